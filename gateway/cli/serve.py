from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

Host = Annotated[str, typer.Option(help="The address to listen on.")]
Port = Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")]


class Server(StrEnum):
    UVICORN = "uvicorn"
    GRANIAN = "granian"


def serve(
    config: Annotated[
        Path | None, typer.Option(exists=True, file_okay=False, help="A directory to follow.")
    ] = None,
    host: Host = "127.0.0.1",
    port: Port = 8080,
    workers: Annotated[int, typer.Option(min=1, help="The number of processes.")] = 1,
    server: Annotated[
        Server, typer.Option(help="Granian needs the extra `fast`.")
    ] = Server.UVICORN,
) -> None:
    """Serve a configuration, and each valid change to it."""
    from gateway.cli.servers import run
    from gateway.settings import Settings, load

    flags = {"config": config}
    settings = load(Settings, **{name: value for name, value in flags.items() if value})
    if settings.config is None:
        raise typer.BadParameter("name what to serve", param_hint="--config")
    run(settings, host, port, workers=workers, server=server)
