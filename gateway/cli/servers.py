"""Runs the application under uvicorn or Granian."""

import json
import math
import os
import signal
import socket
import sys
from collections.abc import Awaitable, Callable
from contextlib import closing
from importlib.util import find_spec
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import uvicorn
import uvloop
from pydantic import HttpUrl, SecretStr

from gateway.api.asgi import AsgiApp
from gateway.api.services import Services
from gateway.app import StandIns, create_app
from gateway.cli.bounded_heads import BoundedHttp
from gateway.cli.loading import refuse
from gateway.core import process
from gateway.core.errors import SetupError
from gateway.identity.personas import Offer
from gateway.settings import Settings, load
from gateway.store.database import database_url, url_warnings
from gateway.store.keyring import secret_key
from gateway.sync.live import InvalidConfiguration
from gateway.telemetry.logs import configure_logging, log

if TYPE_CHECKING:
    from gateway.authoring.inspector import Inspector

_FACTORY = "gateway.cli.servers:create_worker"
_DRAIN_SECONDS = 25
_BACKLOG = 2048
# Granian stops accepting at its own default, which open event streams alone could reach.
_MOST_CONNECTIONS = 100_000
#: What flags and the first process decide, which a worker could not read for itself.
_HANDED_DOWN = (
    "config",
    "git_url",
    "git_ref",
    "git_path",
    "dev",
    "database_url",
    "secret_key",
    "public_url",
)
#: With the prefix, which keeps it from git and from services.yaml.
_HANDOVER = "GATEWAY_WORKER_SETTINGS"


def run(
    settings: Settings,
    host: str,
    port: int,
    *,
    workers: int = 1,
    server: str = "uvicorn",
    personas: Offer = (),
    stand_ins: StandIns | None = None,
    inspector: "Inspector | None" = None,
    on_ready: Callable[[Services], Awaitable[None]] | None = None,
) -> None:
    # Until a server takes over, a signal must unwind, so that the embedded database stops.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    if server == "granian" and find_spec("granian") is None:
        raise SetupError("Granian is not installed; install this package with its extra `fast`")
    try:
        with closing(_listen(host, port)) as listener, database_url(settings) as url:
            shared = {"database_url": SecretStr(url), "secret_key": SecretStr(secret_key(settings))}
            own = HttpUrl(f"http://localhost:{listener.getsockname()[1]}")
            settings = settings.model_copy(
                update={**shared, "public_url": settings.public_url or own}
            )
            configure_logging(settings.log_level)
            for problem in (*settings.warnings, *url_warnings(settings)):
                log.warning("CHECK THE SETTINGS", problem=problem)
            process.share_one_core()
            if server == "uvicorn" and workers == 1:
                app = create_app(settings, stand_ins, personas, inspector)
                app.is_for_loopback = bool(personas)
                uvloop.run(_serve_here(app, settings, listener, on_ready))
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


def _uvicorn_options(settings: Settings) -> dict[str, Any]:
    return {
        "access_log": False,
        "http": BoundedHttp,
        "log_config": None,
        "proxy_headers": False,  # the application reads them, under either server
        "server_header": False,
        "ws": "none",
        "timeout_graceful_shutdown": _DRAIN_SECONDS,
        "timeout_keep_alive": settings.idle_timeout,
    }


async def _serve_here(
    app: AsgiApp,
    settings: Settings,
    listener: socket.socket,
    on_ready: Callable[[Services], Awaitable[None]] | None,
) -> None:
    class DrainingServer(uvicorn.Server):
        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            app.services.live.changed.close()  # or open event streams would hold up the drain
            await super().shutdown(sockets)

    server = DrainingServer(uvicorn.Config(app, lifespan="off", **_uvicorn_options(settings)))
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


def create_worker() -> AsgiApp:
    return create_app(load(Settings, **json.loads(os.environ.pop(_HANDOVER))))


def _serve_in_workers(settings: Settings, host: str, port: int, workers: int, server: str) -> None:
    os.environ[_HANDOVER] = json.dumps(
        {name: getattr(settings, name) for name in _HANDED_DOWN},
        default=lambda value: (
            value.get_secret_value() if isinstance(value, SecretStr) else str(value)
        ),
    )
    with TemporaryDirectory(prefix="gateway-metrics-") as metrics:
        if workers > 1:
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = metrics
        if server == "uvicorn":
            options = _uvicorn_options(settings)
            uvicorn.run(_FACTORY, factory=True, host=host, port=port, workers=workers, **options)
        else:
            _serve_on_granian(settings, host, port, workers)


def _serve_on_granian(settings: Settings, host: str, port: int, workers: int) -> None:
    import multiprocessing

    from granian import Granian
    from granian.constants import Interfaces
    from granian.http import HTTP1Settings, HTTP2Settings

    # A forked worker would inherit this process's metrics and its HTTP client's dead threads.
    multiprocessing.set_start_method("spawn", force=True)
    # Above the limit, so that it is the application that refuses most heads, and names it.
    head = 2 * max(settings.limits.header_size, 8192)
    Granian(
        _FACTORY,
        factory=True,
        address=socket.gethostbyname(host) if ":" not in host else host,
        port=port,
        interface=Interfaces.ASGI,
        workers=workers,
        backlog=_BACKLOG,
        backpressure=_MOST_CONNECTIONS,
        # Its wait for the next request's headers is what ends an idle connection.
        http1_settings=HTTP1Settings(
            header_read_timeout=math.ceil(settings.idle_timeout * 1000), max_buffer_size=head
        ),
        http2_settings=HTTP2Settings(max_headers_size=head),
        respawn_failed_workers=True,
        websockets=False,
        log_enabled=False,
        workers_kill_timeout=_DRAIN_SECONDS,
    ).serve()
