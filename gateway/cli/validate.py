from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.output import show


class Format(StrEnum):
    TEXT = "text"
    JSON = "json"


def validate(
    directory: Annotated[
        Path, typer.Argument(exists=True, file_okay=False, help="The configuration directory.")
    ] = Path(),
    format: Annotated[Format, typer.Option(help="How to print the diagnostics.")] = Format.TEXT,
    strict: Annotated[bool, typer.Option("--strict", help="Fail on warnings too.")] = False,
) -> None:
    """Check that a configuration would load. It needs no database, network or secrets."""
    from gateway.authoring import reports
    from gateway.authoring.checking import check_directory

    tree, compilation = check_directory(directory)
    diagnostics = compilation.diagnostics
    if format is Format.JSON:
        print(reports.as_json(diagnostics))
    else:
        if diagnostics:
            show(reports.as_text(diagnostics, tree))
        show(f"{reports.counted(len(tree.files), 'file')}: {reports.summary(diagnostics)}")
    if compilation.snapshot is None or (strict and diagnostics):
        raise typer.Exit(1)
