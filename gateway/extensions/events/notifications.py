"""Tells people of events by mail or chat, as the policies' `notifications` say.

A job names its rule by a digest, so the URL and its secret are never stored.
"""

import asyncio
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractAsyncContextManager, suppress
from fnmatch import fnmatchcase

from msgspec import Raw

from gateway.config.extensions.provided import HandlerRef
from gateway.config.format.policies import NotificationDef
from gateway.config.reading.variables import expanded
from gateway.config.snapshot import Snapshot
from gateway.config.subjects import labels_of
from gateway.core import json
from gateway.core.errors import SetupError, Unavailable
from gateway.core.variables import WithFiles, variables
from gateway.extensions.events import apprise_process, dead_letters
from gateway.extensions.events.jobs import NOTIFICATION_QUEUE, NOTIFICATIONS, Delivery, backoff
from gateway.sdk import Event
from gateway.settings import Settings
from gateway.store.jobs import Job, Jobs, Later
from gateway.telemetry.metrics import EVENT_DELIVERIES

_AT_ONCE = 2
_PATIENCE_SECONDS = 30
_INHERITED = ("PATH", "PYTHONPATH", "SSL_CERT_FILE", "SSL_CERT_DIR", "REQUESTS_CA_BUNDLE")


def rules_for(snapshot: Snapshot, tenant: str, event_key: str) -> list[NotificationDef]:
    """Two rules that name one address make one notification."""
    rules = (rule for file in snapshot.policies for rule in file.notifications)
    wanted = (
        r for r in rules if fnmatchcase(event_key, r.on) and tenant in (r.tenants or [tenant])
    )
    return [*{rule.to: rule for rule in wanted}.values()]


def deliveries_of(event: Event, correlation_id: str, snapshot: Snapshot) -> Iterator[Delivery]:
    for rule in rules_for(snapshot, event.tenant_id, event.event_key):
        yield Delivery(
            workspace_id=None,
            tenant=event.tenant_id,
            extension=NOTIFICATIONS,
            target=HandlerRef("event", json.digest(rule.to)[:16]),
            event_id=event.id,
            event_key=event.event_key,
            actor=event.actor,
            correlation_id=correlation_id,
            depth=1,
            published_at=time.time(),
            event=Raw(json.encode(_message(event, snapshot))),
        )


def _message(event: Event, snapshot: Snapshot) -> dict[str, str]:
    """Nothing of an event's payload goes out but what the gateway itself has made for this."""
    key, facts = event.event_key, event.payload
    kind, what = key.partition(".")[0] if "." in key else "", key.rpartition(".")[2]
    if kind == "workflow":
        text = f"{facts['stepName']}: {what.replace('_', ' ')}"
        if what == "waiting":
            text = (
                f"{'Reminder: it still' if facts.get('reminder') else 'It'} waits for a decision."
            )
        elif what == "completed":
            text = f"{facts['stepName']}."
        return {"title": facts["title"], "text": text, "path": facts["path"]}
    title = event.event_key
    if kind == "command":
        title = f"{labels_of(snapshot).get(facts['commandId'], title)}: {what}"
    return {"title": title, "text": "", "path": "/shell/"}


class Notifier:
    def __init__(self, current: Callable[[], Snapshot], settings: Settings) -> None:
        self._current, self._settings = current, settings
        self._jobs = Jobs(self._work, per_queue=4 * _AT_ONCE, batch=_AT_ONCE)
        self._turns = asyncio.Semaphore(_AT_ONCE)

    def working(self) -> AbstractAsyncContextManager[None]:
        return self._jobs.working()

    def follow(self) -> None:
        """A gateway that notifies nobody keeps no connection for it."""
        with suppress(Unavailable):
            if any(file.notifications for file in self._current().policies):
                self._jobs.queues = [NOTIFICATION_QUEUE]

    async def _work(self, job: Job) -> None:
        delivery, attempt = Delivery.decode(job.payload), job.attempts + 1
        rules = rules_for(self._current(), delivery.tenant or "", delivery.event_key)
        rule = next((r for r in rules if json.digest(r.to)[:16] == delivery.target.name), None)
        # A rule that has been mended since takes what was meant for it, if it is the only one.
        if (rule := rule or (rules[0] if len(rules) == 1 else None)) is None:
            message = "No entry of `notifications` has its address any more"
            await dead_letters.add(delivery, "NOT_SUBSCRIBED", message, job.attempts)
            return
        async with self._turns:
            if self._jobs.is_stopping:
                raise Later(0, tried=False)
            status, reason = await self._send(rule, json.decode(bytes(delivery.event)))
        EVENT_DELIVERIES.labels(NOTIFICATIONS, "failed" if status else "delivered").inc()
        if status not in (0, apprise_process.REFUSED) and attempt < self._settings.event_attempts:
            raise Later(backoff(self._settings.event_backoff, attempt))
        if status:
            await dead_letters.add(delivery, "UNREACHABLE", reason or "It was not sent", attempt)

    async def _send(self, rule: NotificationDef, message: dict[str, str]) -> tuple[int, str]:
        try:
            url = expanded(rule.to, WithFiles(variables()))
        except SetupError as error:
            return apprise_process.REFUSED, str(error)
        order = {"url": url, "title": message["title"], "text": message["text"]}
        link, hosts = self._settings.link_to(message["path"]), self._settings.extension_hosts
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", apprise_process.__name__),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.DEVNULL,
            env={name: os.environ[name] for name in _INHERITED if name in os.environ},
        )
        try:
            async with asyncio.timeout(_PATIENCE_SECONDS):
                said, _ = await process.communicate(
                    json.encode(order | {"link": link, "hosts": hosts})
                )
        except TimeoutError:
            return 1, f"It was not sent within {_PATIENCE_SECONDS} s"
        finally:
            if process.returncode is None:
                process.kill()
                await process.wait()
        return process.returncode or 0, said.decode(errors="replace")[:500]
