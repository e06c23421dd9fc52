"""A gateway on a thread of the test's process, where a debugger and coverage see its handlers."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx
from anyio.from_thread import BlockingPortal, start_blocking_portal

from gateway.api.services import Services
from gateway.app import create_app
from gateway.settings import Settings, load

#: The role that holds every permission.
EVERYTHING = "tester"


@dataclass(frozen=True)
class RunningGateway:
    portal: BlockingPortal
    services: Services
    client: httpx.AsyncClient


@contextmanager
def running(directory: Path) -> Iterator[RunningGateway]:
    (policies := directory / "config" / "policies").mkdir(parents=True)
    (policies / "roles.yaml").write_text(f'roles: {{{EVERYTHING}: ["*"]}}')
    settings = load(
        Settings,
        _env_file=None,
        config=policies.parent,
        data_dir=directory / "data",
        database_url=None,
        database_direct_url=None,
        extension_hosts=["127.0.0.1", "localhost"],
        event_attempts=1,
        log_level="warning",
    )
    app = create_app(settings)
    client = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://gateway")
    with (
        start_blocking_portal() as portal,
        portal.wrap_async_context_manager(app.running()) as services,
        portal.wrap_async_context_manager(client),
    ):
        yield RunningGateway(portal, services, client)
