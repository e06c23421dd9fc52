"""What the routes call. `gateway.app` builds it."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from gateway.backends.http import HttpBackends
from gateway.batches.schedules import Scheduler
from gateway.batches.service import Batches
from gateway.extensions.assembly import Extensions
from gateway.identity.assembly import Identity
from gateway.reads.drift import DriftWatch
from gateway.settings import Settings
from gateway.sync.git import GitSource
from gateway.sync.live import Live
from gateway.typed.descriptions import Descriptions
from gateway.ui.assembly import Ui
from gateway.workflows.engine import Engine
from gateway.workflows.service import Workflows

if TYPE_CHECKING:
    from gateway.api.tracing import Tracing
    from gateway.authoring.inspector import Inspector

AsgiCallable = Callable[[Any, Any, Any], Awaitable[None]]


@dataclass(frozen=True, kw_only=True)
class Services:
    settings: Settings
    #: About the settings, as they were at the start.
    warnings: list[str]
    live: Live
    git: GitSource | None
    identity: Identity
    extensions: Extensions
    backends: HttpBackends
    drift: DriftWatch
    ui: Ui
    workflows: Workflows
    workflow_engine: Engine
    batches: Batches
    scheduler: Scheduler
    tracing: "Tracing | None"
    inspector: "Inspector | None"
    descriptions: Descriptions
    mcp: AsgiCallable | None
