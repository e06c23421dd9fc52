import os
from functools import partial
from typing import TYPE_CHECKING

from gateway.cli.arguments import Port
from gateway.cli.output import show

if TYPE_CHECKING:
    from gateway.api.services import Services

_TOKEN_SECONDS = 12 * 3600


def demo(port: Port = 8080) -> None:
    """Serve the example configuration with its backends, and print what to try."""
    from gateway.cli.servers import run
    from gateway.demo import example_directory, running_backends
    from gateway.demo.shipping import PORT
    from gateway.settings import Settings, load

    settings = load(
        Settings, config=example_directory(), dev=True, extension_hosts=[f"127.0.0.1:{PORT}"]
    )
    with running_backends() as backends:
        os.environ.update({name: server.url for name, server in backends.items()})
        run(settings, "127.0.0.1", port, on_ready=partial(_welcome, f"http://127.0.0.1:{port}"))


def _welcome(url: str, services: "Services") -> None:
    from gateway.call import User
    from gateway.demo.tour import PERSONAS, TENANT, tour

    tokens = {
        persona.name: services.signer.user_token(
            User(
                subject=f"user-{persona.name}",
                tenant=TENANT,
                roles=persona.roles,
                email=f"{persona.name}@example.com",
                admin=persona.admin,
            ),
            _TOKEN_SECONDS,
        )
        for persona in PERSONAS
    }
    show(tour(url, str(services.settings.config), tokens))
