"""Follows a branch or tag. It serves the pinned revision, else the head, else the last good one."""

import asyncio
import re
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from msgspec import Struct

from gateway.config.reading.tree import Tree
from gateway.core.background import Wakeup, repeating
from gateway.core.errors import Conflict, NotFound, SetupError, Unavailable
from gateway.settings import Settings
from gateway.store import audit
from gateway.store.config import revisions
from gateway.store.config.revision_order import Reading
from gateway.store.config.trees import Trees
from gateway.store.engine import DB, DatabaseAway
from gateway.store.notifications import Notifications, announce
from gateway.store.tables import ConfigRevision
from gateway.sync.live import InvalidConfiguration, Live
from gateway.sync.remote import Commit, Remote
from gateway.sync.reporter import Reporter
from gateway.sync.repository import GitError
from gateway.sync.verdicts import Verdicts
from gateway.telemetry.logs import log
from gateway.telemetry.metrics import GIT_FETCHES

# How long a start waits for the remote when it has a stored revision to serve instead.
_PATIENCE_SECONDS = 5


class GitStatus(Struct):
    url: str
    ref: str
    head: str | None = None
    fetched_at: datetime | None = None
    #: Why the last fetch failed. It is tried again, unlike a commit that does not load.
    error: str | None = None
    pinned: str | None = None
    #: Why this process could not report the last commit's status, or call the webhook.
    report_error: str | None = None


@dataclass
class _Head:
    commit: Commit
    tree: Tree
    reading: Reading
    rejected: bool = False
    saved: bool = False


class GitSource:
    def __init__(self, remote: Remote, live: Live, trees: Trees, settings: Settings) -> None:
        self.status = GitStatus(remote.shown_url, settings.git_ref)
        self._remote = remote
        self._live = live
        self._trees = trees
        self._settings = settings
        self._head: _Head | None = None
        self._unusable: set[tuple[str, int]] = set()
        self._deciding = asyncio.Lock()
        self._pushed, self._changed, self._fetched = Wakeup(), Wakeup(), asyncio.Event()
        tell = partial(setattr, self.status, "report_error")
        self._verdicts = Verdicts(settings, remote.shown_url, tell)
        address = [remote.shown_url, settings.git_ref, settings.git_path]
        self._reporter = Reporter(
            address, lambda: None if self.status.pinned else live.revision, self._pushed.set
        )

    @asynccontextmanager
    async def following(self, notifications: Notifications) -> AsyncIterator[None]:
        notifications.subscribe("push", self._pushed.set)
        notifications.subscribe(revisions.TOPIC, self._changed.set)
        self._pushed.set()
        # Two loops, so that a remote that hangs cannot hold up a pin.
        async with (
            self._verdicts.reporting(),
            self._reporter.reporting(self._settings.config_poll),
            repeating(self._fetch, self._settings.git_poll, self._pushed),
            repeating(self._decide, self._settings.config_poll, self._changed),
        ):
            try:
                await self._start()
                yield
            finally:
                self._remote.interrupt()

    async def pushed(self) -> None:
        """Fetch now, here and on every other replica."""
        self._pushed.set()
        with suppress(DatabaseAway):
            await announce("push")

    async def pin(self, prefix: str | None, entry: audit.AuditRecord) -> None:
        """Hold every replica at a revision that has been served, or let go with None."""
        stored = await self._find(prefix) if prefix is not None else None
        async with self._deciding:
            if stored and not await self._serve_stored(stored):
                raise Conflict("That revision no longer loads, or its signer is no longer allowed")
            async with DB.atomically():
                await revisions.pin(stored.id if stored else None)
                await audit.record(entry)
                await announce(revisions.TOPIC)
        await self._decide()

    async def _find(self, prefix: str) -> ConfigRevision:
        is_hash = re.fullmatch("[0-9a-f]{7,64}", prefix)
        found = await revisions.starting_with(prefix) if is_hash else []
        if len(found) != 1:
            raise NotFound("No one revision that has been served starts with that hash")
        return found[0]

    async def _start(self) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(self._fetched.wait(), _PATIENCE_SECONDS)
        await self._decide()
        if self._live.revision is None:
            await self._fetched.wait()
        if self._live.revision is None and self._head:
            raise InvalidConfiguration(self._head.tree, self._live.attempted.diagnostics)
        if self._live.revision is None:
            raise SetupError(f"cannot fetch {self.status.url}: {self.status.error}")

    async def _fetch(self) -> None:
        try:
            await self._fetch_head()
            await self._decide()
        finally:
            self._fetched.set()

    async def _fetch_head(self) -> None:
        try:
            began, commit = time.monotonic(), await asyncio.to_thread(self._remote.fetch)
            if self._head is None or self._head.commit != commit:
                tree = await asyncio.to_thread(self._remote.read, commit)
                ancestors = await asyncio.to_thread(self._remote.ancestors, commit)
                self._head = _Head(commit, tree, Reading(commit.id, began, ancestors))
            else:
                self._head.reading = replace(self._head.reading, began=began)
        except GitError as error:
            GIT_FETCHES.labels("failure").inc()
            if self.status.error != str(error):
                log.warning("git fetch failed", url=self.status.url, cause=str(error))
            self.status.error = str(error)
        else:
            GIT_FETCHES.labels("success").inc()
            self.status.head, self.status.fetched_at = commit.id, datetime.now(UTC)
            self.status.error = None

    async def _decide(self) -> None:
        async with self._deciding:
            with suppress(Unavailable):  # what was last known of the pin then stands
                pinned = await revisions.pinned()
                self.status.pinned = pinned.id if pinned else None
                if pinned and not await self._serve_stored(pinned):
                    self.status.pinned = None
            if self.status.pinned:
                return
            with suppress(Unavailable):
                # A head that is saved but could not be fetched again may be behind the others.
                stale = self.status.error and self._head and self._head.saved
                if self._head and not stale and await self._serve_head(self._head):
                    return
                for stored in await revisions.latest(revisions.FALLBACKS):
                    if await self._serve_stored(stored):
                        return

    async def _serve_head(self, head: _Head) -> bool:
        id = head.commit.id
        if self._live.may_retry:
            head.rejected = self._live.may_retry = False
        if not head.rejected and (self._live.revision != id or not head.saved):
            if problem := await asyncio.to_thread(self._remote.distrust, head.commit):
                self._live.refuse(id, (problem,))
                head.rejected = True
            elif (self._live.revision, self._live.attempted_revision) != (id, id):
                head.rejected = not await self._live.load(id, head.tree)
            errors = (d for d in self._live.attempted.diagnostics if d.severity == "error")
            self._verdicts.reached(head.commit, next(errors) if head.rejected else None)
        if not head.rejected and not head.saved:
            await self._trees.save(head.tree.fingerprint, head.tree.files)
            await revisions.save(id, head.commit.raw, head.tree.fingerprint)
            head.saved = True
        if not head.rejected:
            self._reporter.saw(head.reading)
        return not head.rejected

    async def _serve_stored(self, stored: ConfigRevision) -> bool:
        if stored.id == self._live.revision:
            return True
        if (attempt := (stored.id, self._live.variables_version)) not in self._unusable:
            problem = await asyncio.to_thread(
                self._remote.distrust, Commit(stored.id, stored.commit)
            )
            tree = Tree(await self._trees.load(stored.tree_id))
            if not problem and await self._live.load(stored.id, tree, is_attempt=False):
                return True
            log.warning("stored revision cannot be served", revision=stored.id)
            self._unusable.add(attempt)
        return False


@asynccontextmanager
async def follow_git(
    url: str,
    live: Live,
    trees: Trees,
    notifications: Notifications,
    settings: Settings,
) -> AsyncIterator[GitSource]:
    # Each process has a copy of its own, so there is nothing to lock or to repair after a crash.
    with TemporaryDirectory(prefix="gateway-git-", ignore_cleanup_errors=True) as directory:
        source = GitSource(Remote(url, Path(directory), settings), live, trees, settings)
        async with source.following(notifications):
            yield source
