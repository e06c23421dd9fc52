"""`plan`, `explain` and `diagram`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from gateway.cli.arguments import ConfigOption, Roles
from gateway.cli.output import show
from gateway.core.errors import Refusal, SetupError


def plan(
    base: Annotated[str, typer.Argument(help="A directory or git revision: what is served now.")],
    head: Annotated[str, typer.Argument(help="A directory or git revision: what is proposed.")],
    format: Annotated[
        Literal["text", "markdown", "json"], typer.Option(help="How to print.")
    ] = "text",
    path: Annotated[str, typer.Option(help="The configuration's subdirectory in both.")] = "",
    fail_on_breaking: Annotated[
        bool, typer.Option("--fail-on-breaking", help="Exit 1 if a frontend would break.")
    ] = False,
) -> None:
    """Show who gains or loses what, which backends change, and what would break a frontend."""
    from gateway.authoring.checking import offline_compiler, read_version
    from gateway.authoring.plan import comparison
    from gateway.cli.loading import compiled
    from gateway.config.reading.tree import Tree
    from gateway.core import json
    from gateway.core.limits import Limits
    from gateway.settings import load

    try:
        before, after = read_version(base, path), read_version(head, path)
    except SetupError as error:
        raise typer.BadParameter(str(error)) from None
    compiler, note = offline_compiler(), ""
    if (old := compiler.compile(before).snapshot) is None:
        note = "The base does not load, so everything is shown as new."
        show(note, stderr=True)
        old = compiler.compile(Tree({})).draft
    result = comparison.compare(old, compiled(after, compiler), load(Limits))
    match format:
        case "json":
            print(json.encode(result).decode())
        case "markdown":
            print(comparison.as_markdown(result) + (note and f"\n\n{note}"))
        case "text":
            print(comparison.as_text(result))
    if fail_on_breaking and result.breaking:
        raise typer.Exit(1)


def explain(
    id: Annotated[
        str | None,
        typer.Argument(help="An id, or `owner/part` for a column, field, action or step."),
    ] = None,
    role: Roles = None,
    tenant: Annotated[str | None, typer.Option(help="The user's tenant.")] = None,
    kind: Annotated[
        str | None, typer.Option(help="Which one, if several kinds share the id.")
    ] = None,
    config: ConfigOption = Path(),
    field: Annotated[
        str | None, typer.Option(help="SERVICE:OPERATION:PATH, to list who reads or writes that.")
    ] = None,
) -> None:
    """Say why roles may or may not use something. Exits 1 if they may not."""
    from gateway.authoring import explain as explaining
    from gateway.authoring.checking import read_directory
    from gateway.cli.loading import compiled

    if (id is None) == (field is None):
        raise typer.BadParameter("give one of them", param_hint="ID or --field")
    snapshot, roles = compiled(read_directory(config)), tuple(role or ())
    try:
        if field:
            allowed, lines = True, explaining.explain_field(snapshot, field, roles, tenant)
        else:
            allowed, lines = explaining.explain(snapshot, id or "", roles, tenant, kind)
    except (SetupError, Refusal) as error:
        raise typer.BadParameter(str(error)) from None
    show("\n".join(lines))
    raise typer.Exit(0 if allowed else 1)


def diagram(
    workflow: Annotated[str, typer.Argument(help="The workflow's id.")],
    config: ConfigOption = Path(),
) -> None:
    """Print a workflow as a Mermaid flowchart."""
    from gateway.authoring.checking import read_directory
    from gateway.authoring.diagram import as_mermaid
    from gateway.cli.loading import compiled
    from gateway.core.suggestions import suggest

    workflows = compiled(read_directory(config)).workflows
    if workflow not in workflows:
        raise typer.BadParameter(
            f'there is no workflow "{workflow}"; {suggest(workflow, workflows)}'
        )
    print(as_mermaid(workflows[workflow]))
