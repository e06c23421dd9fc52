import os
from functools import partial
from typing import TYPE_CHECKING

from gateway.cli.arguments import Port
from gateway.cli.output import show

if TYPE_CHECKING:
    from gateway.api.services import Services


def demo(port: Port = 8080) -> None:
    """Serve the example configuration with its backends, and print what to try."""
    from gateway.cli.servers import run
    from gateway.demo import example_directory, running_backends
    from gateway.demo.shipping import PORT
    from gateway.demo.tour import PERSONAS
    from gateway.identity.personas import Persona
    from gateway.settings import Settings, load

    settings = load(
        Settings,
        config=example_directory(),
        dev=True,
        local_accounts=True,
        extension_hosts=[f"127.0.0.1:{PORT}"],
    )
    with running_backends(settings.data_dir) as backends:
        os.environ.update({name: server.url for name, server in backends.items()})
        personas, url = [Persona(*each) for each in PERSONAS], f"http://127.0.0.1:{port}"
        run(settings, "127.0.0.1", port, personas=personas, on_ready=partial(_welcome, url))


async def _welcome(url: str, services: "Services") -> None:
    from gateway.demo.tour import tour

    personas, snapshot = services.identity.personas, services.live.snapshot
    tokens = {p.name: await personas.token(p.name, snapshot) for p in personas.offered(snapshot)}
    show(tour(url, str(services.settings.config), tokens))
