import os
import socket
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.output import show

if TYPE_CHECKING:
    from gateway.api.services import Services

_USUAL_PORTS = range(8080, 8100)


def demo(
    context: typer.Context,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="If the default is taken, the next free one.")
    ] = _USUAL_PORTS[0],
    tour: Annotated[
        bool, typer.Option("--tour", help="Print tokens, and requests to try with curl.")
    ] = False,
) -> None:
    """Serve the example configuration with its backends, and print what to try."""
    from gateway.cli.servers import run
    from gateway.demo import running_example
    from gateway.demo.tour import PERSONAS
    from gateway.identity.personas import Persona
    from gateway.settings import Settings, load

    if (source := context.get_parameter_source("port")) and source.name == "DEFAULT":
        port = _free_port()
    with running_example(load(Settings).data_dir.expanduser().resolve()) as example:
        os.environ.update(example.urls)
        settings = load(
            Settings,
            config=example.directory,
            data_dir=example.data_dir,
            dev=True,
            local_accounts=True,
            log_level=os.environ.get("GATEWAY_LOG_LEVEL") or "warning",
            extension_hosts=[f"127.0.0.1:{example.shipping_port}"],
        )
        personas, url = [Persona(*each) for each in PERSONAS], f"http://127.0.0.1:{port}"
        run(settings, "127.0.0.1", port, personas=personas, on_ready=partial(_welcome, url, tour))


def _free_port() -> int:
    for port in _USUAL_PORTS:
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    return _USUAL_PORTS[0]


async def _welcome(url: str, is_tour: bool, services: "Services") -> None:
    from gateway.demo.tour import tour, welcome

    personas, snapshot = services.identity.personas, services.live.snapshot
    directory = str(services.settings.config)
    if not is_tour:
        return show(welcome(url, directory))
    tokens = {p.name: await personas.token(p.name, snapshot) for p in personas.offered(snapshot)}
    return show(tour(url, directory, tokens))
