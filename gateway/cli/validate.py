from pathlib import Path, PurePosixPath
from typing import Annotated, Literal

import typer

from gateway.cli.arguments import Configuration
from gateway.cli.output import show


def validate(
    directory: Configuration = Path(),
    format: Annotated[
        Literal["text", "json", "github", "gitlab", "sarif"],
        typer.Option(help="How to print the diagnostics."),
    ] = "text",
    strict: Annotated[bool, typer.Option("--strict", help="Fail on warnings too.")] = False,
) -> None:
    """Check that a configuration would load. It needs no database, network or secrets."""
    from gateway.authoring import annotations, reports
    from gateway.authoring.checking import read_directory, validate_tree

    tree = read_directory(directory)
    compilation = validate_tree(tree)
    diagnostics = compilation.diagnostics
    summary = f"{reports.counted(len(tree.files), 'file')}: {reports.summary(diagnostics)}"
    match format:
        case "json":
            print(reports.as_json(diagnostics))
        case "sarif":
            print(annotations.as_sarif(diagnostics, within_repository(directory)))
        case "gitlab":
            print(annotations.as_gitlab(diagnostics, within_repository(directory)))
            show(reports.as_text(diagnostics, tree) + summary, stderr=True)
        case "github":
            print(annotations.as_github(diagnostics, within_repository(directory)) + summary)
        case "text":
            show(reports.as_text(diagnostics, tree) + ("\n" if diagnostics else "") + summary)
    if compilation.snapshot is None or (strict and diagnostics):
        raise typer.Exit(1)


def within_repository(directory: Path) -> PurePosixPath:
    path = directory.resolve()
    roots = [parent for parent in (path, *path.parents) if (parent / ".git").exists()]
    root = next((root for root in (*roots, Path.cwd()) if path.is_relative_to(root)), path)
    return PurePosixPath(path.relative_to(root))
