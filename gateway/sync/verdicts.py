"""Tells whoever pushed whether their commit is served: as its status, and by a signed webhook.

Every replica reaches a verdict, and the first to store it queues the calls. A refusal can turn into
"served", as when a missing variable is set, but never the other way round.
"""

import posixpath
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta
from typing import Any

import httpx
import msgspec
from msgspec import Struct
from msgspec.structs import replace

from gateway.config.diagnostics import Diagnostic
from gateway.core import json
from gateway.core.background import Wakeup, repeating
from gateway.core.webhooks import signed_headers
from gateway.settings import Settings
from gateway.store import jobs
from gateway.store.engine import DB
from gateway.store.jobs import Job, Jobs, Later
from gateway.sync.git_hosts import Call, GitHost
from gateway.sync.remote import Commit
from gateway.telemetry.logs import log

_STATUS, _WEBHOOK = "commit_status", "commit_webhook"
_ATTEMPTS = 20
_LONGEST_WAIT = 600
_CALL_SECONDS = 10
_STORE = """
INSERT INTO commit_verdict VALUES ($1, $2)
ON CONFLICT (revision) DO UPDATE SET served = true WHERE $2 AND NOT commit_verdict.served
RETURNING 1
"""
_IS_SERVED = "SELECT FROM commit_verdict WHERE revision = $1 AND served"


class Verdict(Struct, frozen=True):
    revision: str
    subject: str
    author: str
    at: datetime
    #: The first error, with its path from the repository's root. Null if it is served.
    diagnostic: Diagnostic | None
    #: The branch or tag that it was fetched from, by its short name.
    branch: str | None = None


class Verdicts:
    def __init__(self, settings: Settings, url: str, tell: Callable[[str | None], object]) -> None:
        """`tell` learns why a call failed, or with None that all have gone through since."""
        self._settings, self._url, self._tell = settings, url, tell
        self._host = GitHost.of(settings)
        wanted = {_STATUS: self._host, _WEBHOOK: settings.git_notify_url}
        self._queues = [queue for queue, receiver in wanted.items() if receiver]
        self._last: tuple[str, bool] | None = None
        self._waiting: list[Verdict] = []
        self._errors: dict[str, str] = {}
        self._due = Wakeup()

    def reached(self, commit: Commit, error: Diagnostic | None) -> None:
        if self._queues and self._last != (key := (commit.id, error is None)):
            if error and error.file != commit.id:  # which stands there for the commit as a whole
                error = replace(error, file=posixpath.join(self._settings.git_path, error.file))
            now, self._last = datetime.now(UTC), key
            self._waiting.append(
                Verdict(commit.id, commit.subject, commit.author, now, error, commit.branch)
            )
            self._due.set()

    @asynccontextmanager
    async def reporting(self) -> AsyncIterator[None]:
        if not self._queues:
            yield
            return
        async with (
            httpx.AsyncClient(timeout=_CALL_SECONDS) as self._http,
            Jobs(self._send, self._queues, per_queue=1).working(),
            repeating(self._queue, self._settings.config_poll, self._due),
        ):
            yield

    async def _queue(self) -> None:
        while self._waiting:
            verdict, count = self._waiting[0], len(self._queues)
            async with DB.atomically():
                if await DB.fetch(_STORE, verdict.revision, verdict.diagnostic is None):
                    payloads = [msgspec.json.encode(verdict)] * count
                    await jobs.enqueue_all(self._queues, payloads, [timedelta()] * count)
            del self._waiting[0]

    async def _send(self, job: Job) -> None:
        verdict = msgspec.json.decode(job.payload, type=Verdict)
        if verdict.diagnostic and await DB.fetch(_IS_SERVED, verdict.revision):
            return
        call = self._status(verdict) if job.queue == _STATUS else self._webhook(verdict)
        try:
            headers = call.headers | {"content-type": "application/json"}
            answer = await self._http.post(
                call.url, headers=headers, content=json.encode(call.body)
            )
            cause = None if answer.is_success else f"it answered {answer.status_code}"
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            cause = type(error).__name__
        self._note(job.queue, cause)
        if cause and job.attempts + 1 < _ATTEMPTS:
            raise Later(min(2**job.attempts, _LONGEST_WAIT))

    def _note(self, queue: str, cause: str | None) -> None:
        self._errors.pop(queue, None)
        if cause:
            what = "The commit status" if queue == _STATUS else "The call to GATEWAY_GIT_NOTIFY_URL"
            self._errors[queue] = f"{what} failed: {cause}"
            log.warning("verdict could not be reported", cause=self._errors[queue])
        self._tell(". ".join(self._errors.values()) or None)

    def _status(self, verdict: Verdict) -> Call:
        assert self._host
        is_served = not verdict.diagnostic
        return self._host.status(
            verdict.revision, _words(verdict), served=is_served, ref=verdict.branch
        )

    def _webhook(self, verdict: Verdict) -> Call:
        settings, kind = self._settings, "refused" if verdict.diagnostic else "served"
        assert settings.git_notify_url
        assert settings.git_notify_secret
        data: dict[str, Any] = msgspec.to_builtins(verdict)
        del data["branch"]
        at = data.pop("at")
        data |= {"gateway": settings.git_status_name, "url": self._url, "ref": settings.git_ref}
        body = {"type": f"commit.{kind}", "timestamp": at, "data": data}
        id = json.digest(f"{settings.git_status_name}_{verdict.revision}_{kind}")[:32]
        secret = settings.git_notify_secret.get_secret_value()
        headers = signed_headers(secret, f"msg_{id}", json.encode(body))
        return Call(settings.git_notify_url.get_secret_value(), headers, body)


def _words(verdict: Verdict) -> str:
    return f"Refused: {verdict.diagnostic.summary}" if verdict.diagnostic else "Served"
