import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateway.cli.arguments import BaseUrl, Claims, Headers, Port, Reads, ServiceId, read_claims
from gateway.cli.output import show, warn
from gateway.core.errors import SetupError

if TYPE_CHECKING:
    from gateway.api.services import Services
    from gateway.settings import Settings


def dev(
    directory: Annotated[
        Path, typer.Argument(file_okay=False, help="The configuration directory.")
    ] = Path(),
    port: Port = 8080,
    mock: Annotated[
        bool, typer.Option("--mock", help="Call no backend, and make up the data.")
    ] = False,
    spec: Annotated[
        str | None, typer.Option(help="A file or URL to scaffold, if there are no definitions.")
    ] = None,
    service: ServiceId = None,
    base_url: BaseUrl = None,
    header: Headers = None,
    probe: Annotated[
        bool | None,
        typer.Option(help="Read from the service first. The default where --spec is a URL."),
    ] = None,
    reads: Reads = None,
    claim: Claims = None,
) -> None:
    """Serve a configuration on this machine only, with a persona for each role."""
    from gateway.authoring.checking import read_directory
    from gateway.authoring.dev_headers import variables_for
    from gateway.authoring.scaffold.discovery.fetching import parse_headers
    from gateway.authoring.scaffold.probe import ProbeFailed
    from gateway.authoring.writing import make_private
    from gateway.cli.scaffold import write_scaffold
    from gateway.config.reading.tree import DEFINITIONS, SUFFIXES

    headers, claims = parse_headers(header or ()), read_claims(claim)
    is_empty = not any(path.suffix in SUFFIXES for path in (directory / DEFINITIONS).rglob("*"))
    if is_empty and not spec:
        raise SetupError(f"{directory}/ has no definitions; name a spec to start from with --spec")
    if mock and probe:
        raise typer.BadParameter("it would call the service", param_hint="--probe with --mock")
    if spec and is_empty:
        write = partial(
            write_scaffold, spec, directory, service, base_url, header or (), reads or ()
        )
        try:
            result = write(probes=probe if probe is not None else "://" in spec and not mock)
        except ProbeFailed as failure:
            if probe:
                raise
            warn(f"{failure}. The scaffold follows the spec alone.")
            result = write(probes=False)
        service = result.service
        for note in result.notes:
            show(note)
    elif spec:
        show(
            f"{directory}/ has definitions already. `gateway scaffold` adds what is new in a spec."
        )
    if headers and not mock:
        url = base_url or (spec if spec and "://" in spec else None)
        os.environ.update(variables_for(headers, read_directory(directory), service, url))
    make_private(directory / ".gateway")
    _serve(_settings(directory, mock), port, mock, claims)


def _settings(directory: Path, mock: bool) -> "Settings":
    """Its database and key are its own, since anybody here can sign in and it installs extensions.

    A workflow that began on made-up data must not go on against real backends.
    """
    from gateway.settings import Settings, load

    data = directory / ".gateway"
    return load(
        Settings,
        config=directory,
        data_dir=data / "mock" if mock else data,
        dev=True,
        local_accounts=False,
        access_log=False,
        log_level=os.environ.get("GATEWAY_LOG_LEVEL") or "warning",
        **dict.fromkeys(["database_url", "secret_key", "git_url", "oidc_issuer", "jwks_url"]),
        database_direct_url=None,
        previous_secret_keys=(),
        extra_issuers=(),
        base_path="",
    )


def _serve(settings: "Settings", port: int, mock: bool, claims: dict[str, Any]) -> None:
    from gateway.store.postgres.embedded import embedded_database

    with ExitStack() as stack:
        # A new database takes about as long as the imports.
        with ThreadPoolExecutor(1) as pool:
            pool.submit(stack.enter_context, embedded_database(settings.data_dir))
            from gateway.app import StandIns
            from gateway.authoring.inspector import Inspector
            from gateway.backends.assembly import Network
            from gateway.cli.servers import run
            from gateway.identity.personas import one_for_each_role
        stand_ins = None
        if mock:
            from gateway.authoring.mock.backends import MockBackends

            backends = MockBackends()
            stand_ins = StandIns(None, Network(backends, backends, backends))
        ready = partial(_welcome, f"http://127.0.0.1:{port}", mock)
        run(
            settings,
            "127.0.0.1",
            port,
            personas=partial(one_for_each_role, claims=claims),
            stand_ins=stand_ins,
            inspector=Inspector(settings.config or Path()),
            on_ready=ready,
        )


async def _welcome(url: str, mock: bool, services: "Services") -> None:
    names = [persona.name for persona in services.identity.personas.offered(services.live.snapshot)]
    lines = [
        f"\nOpen {url}/shell/ and pick a role: {', '.join(names)}.",
        f"Saved changes in {services.settings.config}/ are served at once.",
    ]
    lines += [
        "No backend is called. The data is made up, and edits last until you stop this."
    ] * mock
    show("\n".join(lines))
