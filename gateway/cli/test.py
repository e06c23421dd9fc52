from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.arguments import Configuration


def run_tests(
    directory: Configuration = Path(),
    only: Annotated[str, typer.Option(help="Run the scenarios whose name holds this.")] = "",
    junit: Annotated[
        Path | None, typer.Option(dir_okay=False, help="Write JUnit XML here.")
    ] = None,
) -> None:
    """Run the *.test.yaml scenarios through the real request path, with canned backends."""
    from gateway.authoring.scenarios.junit import as_junit
    from gateway.cli.output import show
    from gateway.cli.scenarios import run_scenarios

    results = run_scenarios(directory, only)
    if junit:
        junit.parent.mkdir(parents=True, exist_ok=True)
        junit.write_text(as_junit(results), "utf-8")
    failed = sum(result.failure is not None for result in results)
    show(f"{len(results) - failed} passed, {failed} failed")
    if failed or (only and not results):
        raise typer.Exit(1)
