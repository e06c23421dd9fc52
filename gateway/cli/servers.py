"""Runs the application under uvicorn or Granian."""

import os
import signal
import socket
import sys
from collections.abc import Awaitable, Callable, Sequence
from contextlib import closing
from importlib.util import find_spec
from tempfile import TemporaryDirectory
from typing import Any

import uvicorn
import uvloop
from pydantic import SecretStr

from gateway import process
from gateway.api.edge import Edge
from gateway.api.services import Services
from gateway.app import create_app
from gateway.cli.loading import refuse
from gateway.errors import SetupError
from gateway.identity.personas import Persona
from gateway.keyring import secret_key
from gateway.logs import log
from gateway.settings import Settings
from gateway.store.database import database_url
from gateway.sync.live import InvalidConfiguration

_FACTORY = "gateway.app:create_app"
_DRAIN_SECONDS = 25
_BACKLOG = 2048
# Granian stops accepting at its own default, which open event streams alone could reach.
_MOST_CONNECTIONS = 100_000
_UVICORN: dict[str, Any] = {
    "access_log": False,
    "log_config": None,
    "proxy_headers": False,  # the application reads them, under either server
    "server_header": False,
    "ws": "none",
    "timeout_graceful_shutdown": _DRAIN_SECONDS,
    # Longer than load balancers keep an idle connection, so that they close it and not we.
    "timeout_keep_alive": 75,
}
#: The settings that flags can set, which workers must get through the environment.
_FLAGS = ("config", "git_url", "git_ref", "git_path", "dev")


def run(
    settings: Settings,
    host: str,
    port: int,
    *,
    workers: int = 1,
    server: str = "uvicorn",
    personas: Sequence[Persona] = (),
    on_ready: Callable[[Services], Awaitable[None]] | None = None,
) -> None:
    # Until a server takes over, a signal must unwind, so that the embedded database stops.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    if server == "granian" and find_spec("granian") is None:
        raise SetupError("Granian is not installed; install this package with its extra `fast`")
    try:
        with closing(_listen(host, port)) as listener, database_url(settings) as url:
            shared = {"database_url": SecretStr(url), "secret_key": SecretStr(secret_key(settings))}
            settings = settings.model_copy(update=shared)
            process.share_one_core()
            if server == "uvicorn" and workers == 1:
                uvloop.run(_serve_here(create_app(settings, personas=personas), listener, on_ready))
            else:
                uvloop.run(_rehearse(settings))
                listener.close()
                _serve_in_workers(settings, host, port, workers, server)
    except InvalidConfiguration as error:
        refuse(error.diagnostics, error.tree)


def _listen(host: str, port: int) -> socket.socket:
    """Bind before anything slow starts, but accept nothing until the gateway is ready."""
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((host, port))
    except OSError as error:
        listener.close()
        raise SetupError(f"cannot listen on {host}:{port}: {error.strerror}; try --port") from None
    return listener


async def _serve_here(
    app: Edge, listener: socket.socket, on_ready: Callable[[Services], Awaitable[None]] | None
) -> None:
    class Server(uvicorn.Server):
        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            app.services.changed.close()  # or open event streams would hold up the drain
            await super().shutdown(sockets)

    server = Server(uvicorn.Config(app, lifespan="off", **_UVICORN))
    async with app.running() as services:
        # uvicorn raises the signal again once it has drained. This lets the services close.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, server.handle_exit)
        process.settle()
        listener.listen(_BACKLOG)
        host, port = listener.getsockname()[:2]
        log.info("listening", host=host, port=port)
        if on_ready:
            await on_ready(services)
        await server.serve([listener])


async def _rehearse(settings: Settings) -> None:
    """Start once here, so that a mistake is told once and plainly rather than by every worker."""
    async with create_app(settings).running():
        log.info("starting workers")


def _serve_in_workers(settings: Settings, host: str, port: int, workers: int, server: str) -> None:
    for name in (*_FLAGS, "database_url", "secret_key"):
        value = getattr(settings, name) or ""
        text = value.get_secret_value() if isinstance(value, SecretStr) else str(value)
        os.environ[f"GATEWAY_{name.upper()}"] = text
    with TemporaryDirectory(prefix="gateway-metrics-") as metrics:
        if workers > 1:
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = metrics
        if server == "uvicorn":
            uvicorn.run(_FACTORY, factory=True, host=host, port=port, workers=workers, **_UVICORN)
        else:
            _serve_on_granian(host, port, workers)


def _serve_on_granian(host: str, port: int, workers: int) -> None:
    import multiprocessing

    from granian import Granian
    from granian.constants import Interfaces

    # A forked worker would inherit this process's metrics and its HTTP client's dead threads.
    multiprocessing.set_start_method("spawn", force=True)
    Granian(
        _FACTORY,
        factory=True,
        address=socket.gethostbyname(host) if ":" not in host else host,
        port=port,
        interface=Interfaces.ASGI,
        workers=workers,
        backlog=_BACKLOG,
        backpressure=_MOST_CONNECTIONS,
        respawn_failed_workers=True,
        websockets=False,
        log_enabled=False,
        workers_kill_timeout=_DRAIN_SECONDS,
    ).serve()
