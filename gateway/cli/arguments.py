"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

Configuration = Annotated[
    Path, typer.Argument(exists=True, file_okay=False, help="The configuration directory.")
]
ConfigOption = Annotated[
    Path, typer.Option(exists=True, file_okay=False, help="The configuration directory.")
]
Roles = Annotated[list[str] | None, typer.Option(help="A role. Repeat for more.")]
Port = Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")]
