from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from gateway.cli.arguments import FollowedDirectory, GitPath, GitRef, GitUrl, Port

if TYPE_CHECKING:
    from gateway.settings import Settings


def serve(
    config: FollowedDirectory = None,
    git: GitUrl = None,
    ref: GitRef = None,
    path: GitPath = None,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Port = 8080,
    workers: Annotated[int, typer.Option(min=1, help="The number of processes.")] = 1,
    server: Annotated[
        Literal["uvicorn", "granian"], typer.Option(help="Granian needs the extra `fast`.")
    ] = "uvicorn",
    dev: Annotated[bool, typer.Option("--dev", help="Run unsigned Python extensions.")] = False,
) -> None:
    """Serve a configuration, and each valid change to it."""
    from gateway.cli.servers import run

    settings = settings_with(config, git, ref, path, dev=dev)
    if bool(settings.config) == bool(settings.git_url):
        raise typer.BadParameter("name one source to serve", param_hint="--config or --git")
    if settings.config and (ref or path):
        raise typer.BadParameter("they go with --git", param_hint="--ref and --path")
    run(settings, host, port, workers=workers, server=server)


def settings_with(
    config: Path | None, git: str | None, ref: str | None, path: str | None, *, dev: bool = False
) -> "Settings":
    from gateway.settings import Settings, load

    flags = {"git_ref": ref, "git_path": path, "dev": dev}
    source = {"config": config, "git_url": git} if config or git else {}
    return load(Settings, **source, **{name: value for name, value in flags.items() if value})
