"""Lists the instances that a user may see, less those whose record is outside their row rules."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Any
from uuid import UUID

from msgspec.structs import replace

from gateway.config.guards import Guard
from gateway.core import json
from gateway.core.errors import Refusal
from gateway.core.paging import Pagination, Window
from gateway.reads.reader import Reader
from gateway.request.context import RequestContext
from gateway.request.row_filters import RowFilter
from gateway.workflows import storage
from gateway.workflows.definitions import DefinitionStore
from gateway.workflows.instance import Instance, Summary, key_names
from gateway.writes.guards import Checkpoint

#: Finds the newest of the instances that the user's permissions reach, up to so many.
Find = Callable[[int], Awaitable[list[UUID]]]

_LOADED_AT_ONCE = 500
#: A list waits this long for one record. After that its service is not asked again.
_PATIENCE_SECONDS = 3


class RowRules:
    """Today's row rules, as they hold for one request. An instance's starter has passed them."""

    def __init__(
        self, context: RequestContext, definitions: DefinitionStore, reader: Reader
    ) -> None:
        self._context, self._definitions = context, definitions
        self._reader, self.limits = reader, reader.limits
        self._guards: dict[tuple[str, str], Guard | None] = {}

    async def guard_of(self, instance: Instance | Summary) -> Guard | None:
        """Return None unless a rule binds the user."""
        # A batch holds each of its rows to the rules by itself.
        if self._context.user.subject == instance.starter or instance.batch_id:
            return None
        if (key := (instance.tree_id, instance.workflow_id)) not in self._guards:
            workflow = self._context.snapshot.workflows.get(instance.workflow_id)
            guard = (workflow or (await self._definitions.find(*key)).workflow).guard
            is_binding = guard and guard.read and RowFilter.of(guard.rules, self._context)
            self._guards[key] = replace(guard, condition=None) if guard and is_binding else None
        return self._guards[key]

    async def admit(self, guard: Guard, state: dict[str, Any]) -> bool:
        """Admit an instance, or raise if the backend has not said whether the user may see it."""
        checkpoint = Checkpoint(guard, self._reader, self._context)
        try:
            await checkpoint.check_records_within_rules(checkpoint.unread({"input": state}))
        except Refusal as refusal:
            if refusal.status >= 429:
                raise
            return False
        return True


class InstancePager:
    """One page of a list. It reads on until the page is full."""

    def __init__(self, rules: RowRules, window: Window) -> None:
        self._rules, self._window = rules, window
        self._shown: list[Summary] = []
        self._verdicts: dict[str, asyncio.Task[bool]] = {}
        #: The operations that have not answered.
        self._away: set[str] = set()
        self._is_incomplete = False

    async def page(self, find: Find) -> tuple[list[Summary], Pagination]:
        window, seen, most = self._window, set[UUID](), self._window.reach
        while True:
            ids = await find(most)
            is_whole = await self._go_through([id for id in ids if id not in seen])
            has_ended = is_whole and len(ids) < most
            if has_ended or not is_whole or self._is_full:
                break
            seen, most = seen | {*ids}, 4 * most
        unknown = Pagination(window.page, window.size, None, None, self._is_full)
        pagination = window.of(len(self._shown)) if has_ended else unknown
        pagination.incomplete = self._is_incomplete
        return self._shown[window.slice], pagination

    @property
    def _is_full(self) -> bool:
        return len(self._shown) > self._window.offset + self._window.size

    async def _go_through(self, ids: list[UUID]) -> bool:
        """Return whether it got to the end, which takes no reads beyond the page's own."""
        at_once = self._rules.limits.join_concurrency
        for start in range(0, len(ids), _LOADED_AT_ONCE):
            summaries = await storage.summaries(ids[start : start + _LOADED_AT_ONCE])
            guards = [await self._rules.guard_of(summary) for summary in summaries]
            for first in range(0, len(summaries), at_once):
                some = [*zip(summaries[first:][:at_once], guards[first:], strict=False)]
                if not any(guard for _, guard in some):
                    self._shown += (summary for summary, _ in some)
                    continue
                is_spent = len(self._verdicts) >= self._rules.limits.inbox_reads
                if self._is_full or is_spent:
                    self._is_incomplete |= not self._is_full
                    return False
                verdicts = await asyncio.gather(*(self._admits(*each) for each in some))
                self._shown += (s for (s, _), admits in zip(some, verdicts, strict=True) if admits)
        return True

    async def _admits(self, summary: Summary, guard: Guard | None) -> bool:
        if guard is None:
            return True
        if not (names := key_names(guard)) <= summary.keys.keys():
            summary = await storage.summarise(summary.id, names) or summary
        assert guard.read
        if (operation := str(guard.read.binding)) in self._away:
            return False
        if (key := json.digest([summary.workflow_id, summary.keys])) not in self._verdicts:
            self._verdicts[key] = asyncio.create_task(self._read(guard, summary.keys, operation))
        return await self._verdicts[key]

    async def _read(self, guard: Guard, keys: dict[str, Any], operation: str) -> bool:
        try:
            async with asyncio.timeout(_PATIENCE_SECONDS):
                return await self._rules.admit(guard, keys)
        except (Refusal, TimeoutError) as error:
            # One record that makes its service fail does not take the others with it.
            if isinstance(error, TimeoutError) or error.status == 504:
                self._away.add(operation)
            self._is_incomplete = True
            return False
