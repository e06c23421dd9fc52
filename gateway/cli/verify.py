"""`verify`: runs a configuration against its live services."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from gateway.cli.arguments import Configuration, Headers
from gateway.cli.output import fail, progress_bar, show
from gateway.core.errors import SetupError

if TYPE_CHECKING:
    from gateway.authoring.verify.engine import Verification
    from gateway.config.reading.tree import Tree
    from gateway.config.snapshot import Snapshot

_FOUND, _UNREACHED, _INTERRUPTED = 1, 2, 130


def verify(
    directory: Configuration = Path(),
    service: Annotated[str | None, typer.Option(help="Check only this service.")] = None,
    header: Headers = None,
    write: Annotated[
        bool, typer.Option("--write", help="Also create, edit and delete records of its own.")
    ] = False,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask before writing.")] = False,
    fix: Annotated[
        bool, typer.Option("--fix", help="Write the alternative that passes into the files.")
    ] = False,
    format: Annotated[
        Literal["text", "json", "github"], typer.Option(help="How to print the findings.")
    ] = "text",
    tenant: Annotated[str, typer.Option(help="The workspace to act in.")] = "verify",
) -> None:
    """Run a configuration against its live services, and say where it is wrong about them."""
    import asyncio

    from gateway.authoring.checking import read_directory
    from gateway.authoring.scaffold.discovery.fetching import parse_headers
    from gateway.authoring.verify import engine, reports
    from gateway.cli.loading import compiled
    from gateway.cli.validate import within_repository
    from gateway.core.limits import Limits
    from gateway.settings import load
    from gateway.telemetry.logs import silenced

    tree, headers = read_directory(directory), parse_headers(header or ())
    snapshot = compiled(tree)
    service = _chosen(snapshot, service, has_headers=bool(headers))
    if write and not yes:
        _ask(snapshot, service)
    with silenced(), _stop_on_signal() as stop, progress_bar("Checking") as progress:
        options = engine.VerifyOptions(
            service=service,
            headers=headers,
            tenant=tenant,
            writes=write,
            fixes=fix,
            progress=progress,
            announce=lambda text: show(text, stderr=True),
            is_stopped=stop.is_set,
        )
        result = asyncio.run(engine.verify(tree, options, load(Limits)))
    if stop.is_set():
        show(reports.left_over(result), stderr=True)
        fail("interrupted; no file was changed")
        raise typer.Exit(_INTERRUPTED)
    match format:
        case "json":
            print(reports.as_json(result))
        case "github":
            print(reports.as_github(result, within_repository(directory)))
        case "text":
            show(reports.as_text(result, tree))
    _write_fixes(directory, tree, result)
    if result.findings.open or result.findings.left_over:
        raise typer.Exit(_FOUND)
    if result.obstacles:
        raise typer.Exit(_UNREACHED)


def _chosen(snapshot: "Snapshot", service: str | None, *, has_headers: bool) -> str | None:
    from gateway.core.suggestions import suggest

    if service and service not in snapshot.services:
        raise SetupError(f'there is no service "{service}"; {suggest(service, snapshot.services)}')
    if has_headers and not service and len(snapshot.services) != 1:
        raise SetupError("there are several services; say whose --header it is with --service")
    return service or (next(iter(snapshot.services)) if has_headers else None)


def _ask(snapshot: "Snapshot", service: str | None) -> None:
    from gateway.authoring.verify.live_services import address_of

    chosen = (each for id, each in snapshot.services.items() if service in (None, id))
    places = "".join(f"\n  {each.id} at {address_of(snapshot, each.id)}" for each in chosen)
    show(f"This creates, edits and deletes marked records of its own in:{places}", stderr=True)
    show("A service may act on them, as by sending mail. Go on? [y/N]", stderr=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise SetupError("nothing was written; give --yes to write without being asked")


@contextmanager
def _stop_on_signal() -> Iterator[Event]:
    """A signal lets the requests under way end, so that what they have made can be removed."""
    stop = Event()

    def note(*_: object) -> None:
        stop.set()
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        sys.stderr.write("\nStopping, and removing what was made. Ctrl-C again would leave it.\n")

    earlier = {each: signal.signal(each, note) for each in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop
    finally:
        for each, handler in earlier.items():
            signal.signal(each, handler)


def _write_fixes(directory: Path, tree: "Tree", result: "Verification") -> None:
    from gateway.authoring.checking import offline_compiler, read_directory
    from gateway.authoring.verify.rewriting import rewritten
    from gateway.authoring.writing import replace_keeping_copies
    from gateway.config.reading.tree import Tree
    from gateway.core.limits import Limits
    from gateway.settings import load

    definitions = result.definitions
    if not (result.findings.fixed and definitions.changed):
        return
    files = {
        file: rewritten(file, tree.files[file], definitions.originals[file], new, load(Limits))
        for file, new in definitions.changed.items()
    }
    found = offline_compiler().compile(Tree({**tree.files, **files})).diagnostics
    if error := next((each for each in found if each.severity == "error"), None):
        raise SetupError(f"no file was changed, since the fixes would break {error.summary}")
    now = read_directory(directory).files
    if edited := next((file for file in files if now.get(file) != tree.files[file]), None):
        raise SetupError(f"no file was changed, since {edited} was edited meanwhile")
    copies = replace_keeping_copies(directory, files)
    show(f"Changed {', '.join(files)}. What they held is in {copies}/", stderr=True)
