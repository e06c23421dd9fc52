"""Applies manifests/installations.yaml through the same lifecycle as the API.

A replica changes nothing unless it serves the revision that `revision_order` names. Each change
checks that again under its workspace's lock, so no later revision's work can be undone.
"""

import time
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from functools import partial
from math import inf

from gateway.config.extensions.catalog import GitCatalog
from gateway.config.snapshot import Snapshot
from gateway.core.background import Wakeup, repeating
from gateway.core.errors import Conflict, InvalidFields
from gateway.extensions.lifecycle.service import ChangeRequest, Lifecycle, Superseded
from gateway.extensions.lifecycle.transition import Actor
from gateway.extensions.reconciler.drift import (
    Configured,
    Declared,
    Drift,
    EntryStatus,
    drift_of,
    undeclared,
    worded,
)
from gateway.extensions.reconciler.workspace import Applier
from gateway.extensions.storage import Installation
from gateway.identity import workspaces
from gateway.store import audit
from gateway.store.config import revision_order, revisions
from gateway.store.config.revision_order import TargetRevision
from gateway.store.notifications import Notifications

_POLL_SECONDS = 5
_RETRY_SECONDS = 300
_GIT = Actor("git", is_git=True)

#: What tells each installation from itself before a change.
Found = dict[str, tuple[object, ...]]


@dataclass
class _Report:
    """A workspace's status, with all that it was derived from."""

    catalog: GitCatalog
    target: TargetRevision
    acts: bool
    found: Found
    entries: list[EntryStatus]
    retry_at: float
    configured: Configured

    def still_configured(self, catalog: GitCatalog, target: TargetRevision) -> Configured:
        is_same = self.catalog is catalog and self.target == target
        return self.configured if is_same and time.monotonic() < self.retry_at else frozenset()

    def stands(
        self, catalog: GitCatalog, target: TargetRevision, found: Found, *, acts: bool
    ) -> bool:
        # A commit that leaves manifests/ alone can still mend what has failed.
        is_done = acts and self.retry_at == inf
        same_target = (
            self.target.is_pinned == target.is_pinned if is_done else self.target == target
        )
        is_same = self.catalog is catalog and (self.acts, self.found) == (acts, found)
        return is_same and same_target and time.monotonic() < self.retry_at


class Reconciler:
    def __init__(
        self, lifecycle: Lifecycle, current: Callable[[], Snapshot], *, heeds_pin: bool
    ) -> None:
        self._lifecycle, self._registry = lifecycle, lifecycle.registry
        self._current = current
        self._target = partial(revision_order.target, heeds_pin=heeds_pin)
        self._reports: dict[str, _Report] = {}
        self._has_reported = False
        self._due = Wakeup(is_set=True)

    @property
    def status(self) -> list[EntryStatus]:
        """Return the installations' status, which is empty before the first round.

        What has changed since the last one is `pending`.
        """
        catalog, status = self._current().extensions, []
        for name in self._workspaces(catalog) if self._has_reported else ():
            report, found = self._reports.get(name), self._registry.installations(name)
            if report and report.catalog is catalog and report.found == _summary(found):
                status += report.entries
            else:
                declared = _declared(catalog, name)
                keys = [*declared, *undeclared(declared, found)]
                status += [_status(name, k, declared, found, Drift("pending")) for k in keys]
        return status

    @asynccontextmanager
    async def following(self, notifications: Notifications) -> AsyncIterator[None]:
        self._registry.changed.listeners.append(self._due.set)
        notifications.subscribe(revisions.TOPIC, self._due.set)
        async with repeating(self._reconcile, _POLL_SECONDS, self._due):
            yield

    async def _reconcile(self) -> None:
        snapshot, target = self._current(), await self._target()
        catalog, acts = snapshot.extensions, target.revision == snapshot.revision
        names = self._workspaces(catalog)
        for name in names:
            found = _summary(self._registry.installations(name))
            configured: Configured = frozenset()
            if report := self._reports.get(name):
                if report.stands(catalog, target, found, acts=acts):
                    continue
                configured = report.still_configured(catalog, target)
                if (report.acts, report.target.is_pinned) != (acts, target.is_pinned):
                    del self._reports[name]  # it would go on saying `behind` or `kept` meanwhile
            try:
                errors = await self._apply(snapshot, target, name, configured) if acts else {}
            except Superseded:
                self._due.set()
                return
            report = await self._inspect(snapshot, target, name, errors, configured)
            self._reports[name] = report
            if errors and any(
                each and found.get(key) != each for key, each in report.found.items()
            ):
                report.retry_at = 0  # what failed may have lacked what came after it
        self._reports = {name: self._reports[name] for name in names}
        self._has_reported = self._has_reported or target.revision is not None

    def _workspaces(self, catalog: GitCatalog) -> list[str]:
        return sorted(self._registry.managed_workspaces() | catalog.declared.workspaces.keys())

    async def _inspect(
        self,
        snapshot: Snapshot,
        target: TargetRevision,
        name: str,
        errors: Mapping[str, str],
        configured: Configured,
    ) -> _Report:
        await self._registry.refresh()
        declared, found = _declared(snapshot.extensions, name), self._registry.installations(name)
        acts, status = target.revision == snapshot.revision, []
        for key in [*declared, *undeclared(declared, found)]:
            drift = (
                await drift_of(self._lifecycle, key, declared, found, configured)
                if key in declared
                else Drift("pending")
            )
            if drift.state != "synced" and not acts:
                which = "pinned" if target.is_pinned else "newest"
                reason = f"Installations follow the {which} revision, {target.revision}"
                drift = Drift("behind", reason) if target.revision else Drift("pending")
            elif key not in declared and target.is_pinned:
                drift = Drift("kept", "A pin uninstalls nothing")
            elif drift.state == "pending" and key in errors:
                drift = Drift("failed", errors[key])
            status.append(_status(name, key, declared, found, drift))
        states = {entry.state for entry in status}
        # What is still pending was changed by somebody else in the meantime.
        may_pass = "failed" in states or (acts and "behind" in states)
        retry_at = time.monotonic() + (
            0 if "pending" in states else _RETRY_SECONDS if may_pass else inf
        )
        configured |= {found[e.key].id for e in status if acts and e.state == "synced"}
        return _Report(
            snapshot.extensions, target, acts, _summary(found), status, retry_at, configured
        )

    async def _apply(
        self, snapshot: Snapshot, target: TargetRevision, name: str, configured: Configured
    ) -> dict[str, str]:
        """Return why changes failed, by key."""

        async def is_due() -> bool:
            return self._current() is snapshot and await self._target() == target

        catalog, declared = snapshot.extensions, _declared(snapshot.extensions, name)
        try:
            order = ChangeRequest(await _workspace(name), _GIT, is_due=is_due)
        except InvalidFields as refusal:
            return dict.fromkeys(declared, worded(refusal))
        applier = Applier(self._lifecycle, order, declared, configured)
        return await applier.apply(catalog, removes=not target.is_pinned)


async def _workspace(name: str) -> workspaces.Workspace:
    with suppress(Conflict):
        entry = audit.AuditRecord(
            event="workspace.created", tenant_id=name, subject_id="git", resource_id=name
        )
        await workspaces.create(name, name, entry)
    return await workspaces.find(name)


def _declared(catalog: GitCatalog, name: str) -> Declared:
    workspace = catalog.declared.workspaces.get(name)
    return workspace.extensions if workspace else {}


def _summary(found: Mapping[str, Installation]) -> Found:
    """Sum up without what a failure leaves, or each replica's attempt would set off the other's."""
    return {k: (i.id, i.revision, i.managed) if i.tree_id else () for k, i in found.items()}


def _status(
    workspace: str, key: str, declared: Declared, found: Mapping[str, Installation], drift: Drift
) -> EntryStatus:
    wanted = declared[key].version if key in declared else None
    installed = found[key].version if key in found and found[key].tree_id else None
    return EntryStatus(workspace, key, wanted, installed, *drift)
