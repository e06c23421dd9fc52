"""`init`, `schema` and `translations`."""

import re
from pathlib import Path
from typing import Annotated, Literal

import typer

from gateway.cli.output import show

_PLACEHOLDER = "your-org/gateway"


def init(
    directory: Annotated[Path, typer.Argument(file_okay=False, help="Where to write it.")],
    action: Annotated[
        str, typer.Option(help="The gateway's repository on GitHub, as owner/name@ref.")
    ] = f"{_PLACEHOLDER}@main",
) -> None:
    """Write a new configuration repository, with a CI workflow and editor hints."""
    from gateway.authoring.starter import starter_files
    from gateway.authoring.writing import write_new

    if not (match := re.fullmatch(r"([\w.-]+/[\w.-]+)@([\w./-]+)", action)):
        raise typer.BadParameter("write it as owner/name@ref", param_hint="--action")
    write_new(directory, starter_files(match[1], match[2]))
    show(f"Wrote {directory}. Its README.md says what to do next.")
    if match[1] == _PLACEHOLDER:
        show(f"Replace {_PLACEHOLDER} in .github/workflows/ and .pre-commit-config.yaml.")


def schema(
    name: Annotated[
        Literal["domain", "services", "policy", "scenario", "manifest", "installations", "shell"],
        typer.Argument(help="The kind of file."),
    ] = "domain",
    out: Annotated[
        Path | None, typer.Option(file_okay=False, help="Write all of them here.")
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option(
            exists=True, file_okay=False, help="Also complete this configuration's names."
        ),
    ] = None,
) -> None:
    """Print the JSON Schema of a kind of file, for editors."""
    from gateway.authoring.checking import offline_compiler, read_directory
    from gateway.authoring.schemas import schema_files

    # A draft will do, since completion is wanted most while a file is still wrong.
    files = schema_files(
        offline_compiler().compile(read_directory(config)).draft if config else None
    )
    if out is None:
        print(files[f"{name}.json"], end="")
        return
    out.mkdir(parents=True, exist_ok=True)
    for file, text in files.items():
        (out / file).write_text(text, "utf-8")


def translations(
    language: Annotated[str, typer.Argument(help="Its tag, such as de or pt-BR.")],
    directory: Annotated[
        Path, typer.Argument(exists=True, file_okay=False, help="The configuration.")
    ] = Path(),
    everything: Annotated[
        bool, typer.Option("--all", help="Also list the gateway's own texts, to overrule some.")
    ] = False,
) -> None:
    """Write or update shell/locales/LANGUAGE.po with every text of the definitions."""
    from gateway.authoring.translations import update_catalogue

    show(update_catalogue(directory, language, everything=everything))
