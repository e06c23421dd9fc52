import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.arguments import BaseUrl, Headers, Probe, Reads, ServiceId
from gateway.cli.output import progress_bar, show

if TYPE_CHECKING:
    from gateway.authoring.scaffold.project import Scaffold

_IGNORED = b".gateway/\n.env\n"


def scaffold(
    spec: Annotated[str, typer.Argument(help="An OpenAPI spec: a file or a URL.")],
    service: ServiceId = None,
    base_url: BaseUrl = None,
    out: Annotated[
        Path, typer.Option(file_okay=False, help="The configuration directory.")
    ] = Path(),
    header: Headers = None,
    probe: Probe = False,
    reads: Reads = None,
) -> None:
    """Write a working configuration for a spec. Run again, it adds what is new."""
    from gateway.authoring.scaffold.discovery.fetching import parse_headers
    from gateway.authoring.scaffold.discovery.service import credential_in, variable

    result = write_scaffold(spec, out, service, base_url, header or (), reads or (), probes=probe)
    if result.roles and (name := credential_in(parse_headers(header or ()))):
        show(f"Set {variable(result.service, name)} to the value of {name} where the gateway runs.")
    for note in result.notes:
        show(note)


def write_scaffold(
    spec: str,
    out: Path,
    service: str | None,
    base_url: str | None,
    headers: Sequence[str],
    reads: Sequence[str],
    *,
    probes: bool,
) -> "Scaffold":
    """Write the scaffold and say what was written. The notes are left to the caller."""
    from gateway.authoring.scaffold import project
    from gateway.authoring.scaffold.discovery.fetching import parse_headers
    from gateway.authoring.writing import replace_keeping_copies, write_new
    from gateway.core.limits import Limits
    from gateway.core.urls import is_plain_url
    from gateway.settings import load

    if service and (
        not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,59}", service) or service.startswith("x-")
    ):
        raise typer.BadParameter("use letters, digits and _ . -", param_hint="--service")
    if base_url and "${" not in base_url and not is_plain_url(base_url):
        raise typer.BadParameter("write http(s)://host[:port][/path]", param_hint="--base-url")
    with progress_bar("Probing") as progress:
        given = (spec, out, service, base_url, parse_headers(headers), probes, (*reads,), progress)
        result = project.scaffold(project.ScaffoldOptions(*given), load(Limits))
    is_bare = result.roles and not (out / ".gitignore").exists()
    write_new(out, result.files | ({".gitignore": _IGNORED} if is_bare else {}))
    copies = replace_keeping_copies(out, result.updates) if result.updates else None
    lines = [f"Skipped {route}: {reason}" for route, reason in result.skipped.items()]
    lines += [f"Updated {path}. What it held is in {copies}/" for path in result.updates]
    show("\n".join([*lines, _summary(result, out)]))
    return result


def _summary(result: "Scaffold", out: Path) -> str:
    from gateway.authoring.reports import counted

    if not (result.domains or result.roles):
        return f"The spec has no operation that is new to {result.service}."
    counts = [counted(len(result.domains), "domain")]
    for kind in ("page", "form", "command"):
        counts.append(counted(sum(len(d.get(f"{kind}s", ())) for d in result.domains), kind))
    roles = f" and the roles {' and '.join(result.roles)}" if result.roles else ""
    return f"Wrote {', '.join(counts)}{roles} to {out}/"
