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
Headers = Annotated[
    list[str] | None,
    typer.Option("--header", help="'Name: value' for the service. It is never written to a file."),
]
ServiceId = Annotated[
    str | None, typer.Option(help="An id for the backend. Defaults to the spec's title.")
]
BaseUrl = Annotated[
    str | None, typer.Option(help="Its address, with any base path. Defaults to the spec's.")
]
Probe = Annotated[
    bool, typer.Option("--probe", help="Read from the service, and keep what is seen to work.")
]
Reads = Annotated[
    list[str] | None,
    typer.Option(help="A POST that only reads, and so can be a table. Repeatable."),
]
FollowedDirectory = Annotated[
    Path | None, typer.Option(exists=True, file_okay=False, help="A directory to follow.")
]
GitUrl = Annotated[str | None, typer.Option(help="A repository to follow, by URL or path.")]
GitRef = Annotated[str | None, typer.Option(help="Its branch or tag. Defaults to HEAD.")]
GitPath = Annotated[str | None, typer.Option(help="The configuration's subdirectory in it.")]
Claims = Annotated[
    list[str] | None,
    typer.Option("--claim", help="NAME=VALUE for row rules. Repeat a name for a list."),
]


def read_claims(given: list[str] | None) -> dict[str, str | list[str]]:
    lists: dict[str, list[str]] = {}
    for name, equals, value in (text.partition("=") for text in given or ()):
        if not (name and equals):
            raise typer.BadParameter("write it as NAME=VALUE", param_hint="--claim")
        if value.startswith("["):
            raise typer.BadParameter(
                f"for a list, repeat it: --claim {name}=A --claim {name}=B", param_hint="--claim"
            )
        lists.setdefault(name, []).append(value)
    return {name: values if values[1:] else values[0] for name, values in lists.items()}
