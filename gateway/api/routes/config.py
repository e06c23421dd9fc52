"""What is being served and why, pinning it, and the git host's webhook."""

from datetime import datetime

from litestar import Router, delete, get, post, put
from litestar.params import JSONBody
from msgspec import Struct

from gateway.api.openapi import PAGING, parameters
from gateway.api.requests import ApiRequest
from gateway.backends.breaker import State
from gateway.core.errors import Conflict, NotFound, Unauthorized
from gateway.core.paging import Pagination
from gateway.extensions.reconciler.drift import EntryStatus
from gateway.reads.drift import FieldDrift
from gateway.store.config import revisions
from gateway.sync.git import GitSource, GitStatus
from gateway.sync.live import Attempt, Serving
from gateway.sync.remote import Commit
from gateway.sync.webhooks import is_authentic


class ConfigStatus(Struct):
    serving: Serving
    attempted: Attempt
    #: Null when a directory is served.
    git: GitStatus | None
    #: The breaker of each service and each capability in use, in the process that answers.
    breakers: dict[str, State]
    #: Why the last call to a service got no answer, such as a certificate that is not trusted.
    backend_errors: dict[str, str]
    #: How each entry of installations.yaml stands.
    installations: list[EntryStatus]
    #: What is probably wrong with the settings, such as a weak secret key.
    warnings: list[str]
    #: Shown fields that the spec requires, and that the answering process has missed in answers.
    drift: list[FieldDrift]


class Revision(Struct):
    revision: str
    subject: str
    author: str
    committed_at: datetime
    served_at: datetime
    serving: bool
    pinned: bool


class Revisions(Struct):
    items: list[Revision]
    pagination: Pagination


class Pin(Struct, forbid_unknown_fields=True):
    revision: str


class Accepted(Struct):
    accepted: bool


def _status(request: ApiRequest) -> ConfigStatus:
    live, backends, git = request.services.live, request.services.backends, request.services.git
    breakers = {id: backends.breaker_state(s) for id, s in live.snapshot.services.items()}
    return ConfigStatus(
        live.serving,
        live.attempted,
        git.status if git else None,
        breakers | request.services.extensions.handlers.capabilities.breaker_states(),
        {id: e for id, s in live.snapshot.services.items() if (e := backends.last_error(s))},
        request.services.extensions.reconciler.status,
        [*request.services.warnings, *live.warnings],
        request.services.drift.found(live.snapshot),
    )


def _git(request: ApiRequest) -> GitSource:
    if request.services.git is None:
        raise Conflict("Revisions are kept only when serving from git")
    return request.services.git


@get("/")
async def get_config(request: ApiRequest) -> ConfigStatus:
    """Get the revision being served, and the last one tried with its diagnostics."""
    return _status(request)


@get("/revisions", operation_class=parameters(PAGING))
async def list_revisions(request: ApiRequest) -> Revisions:
    """Get the commits that have been served, the latest first."""
    window, items = request.window, []
    for row in await revisions.latest(window.size, window.offset):
        commit, serving = Commit(row.id, row.commit), row.id == request.context.snapshot.revision
        facts = (commit.subject, commit.author, commit.committed_at, row.served_at)
        items.append(Revision(row.id, *facts, serving, row.pinned))
    return Revisions(items, window.of(await revisions.total()))


@put("/pin")
async def pin_revision(request: ApiRequest, data: JSONBody[Pin]) -> ConfigStatus:
    """Serve an earlier revision on every replica, whatever is pushed, until it is unpinned."""
    await _git(request).pin(data.revision, request.audit_entry("config.pinned", data.revision))
    return _status(request)


@delete("/pin", status_code=200)
async def unpin_revision(request: ApiRequest) -> ConfigStatus:
    """Follow the branch or tag again."""
    await _git(request).pin(None, request.audit_entry("config.unpinned"))
    return _status(request)


@post("/hooks/git", status_code=202, tags=["Operations"])
async def git_hook(request: ApiRequest) -> Accepted:
    """Fetch now. The request must prove `GATEWAY_WEBHOOK_SECRET`, and says no more."""
    git, secret = request.services.git, request.services.settings.webhook_secret
    if git is None or secret is None:
        raise NotFound("The webhook needs a git source and GATEWAY_WEBHOOK_SECRET")
    if not is_authentic(
        request.request_state.headers, await request.body(), secret.get_secret_value()
    ):
        raise Unauthorized("The webhook's signature is missing or wrong")
    await git.pushed()
    return Accepted(True)


router = Router(
    "/config", route_handlers=[get_config, list_revisions, pin_revision, unpin_revision]
)
