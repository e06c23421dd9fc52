"""Puts a write on record: in the audit log around its call, in metrics and as an event."""

import time
from typing import Any

from gateway.backends.answers import Answer
from gateway.config.mapping.calls import Outgoing
from gateway.core import json
from gateway.request.outcomes import Outcome, Publisher
from gateway.store import audit
from gateway.telemetry.metrics import COMMAND_DURATION, COMMANDS, series
from gateway.writes.edits.warnings import EditWarning
from gateway.writes.orders import Order
from gateway.writes.targets import Target, Targets

#: A write gets an entry for each of its records. The last one lists those past this many.
_MOST_ENTRIES = 1000
_UNKNOWN = {"outcome": "unknown"}


class Journal:
    """The record of one order."""

    def __init__(self, order: Order, publisher: Publisher) -> None:
        self._order, self._publisher, self._started = order, publisher, time.perf_counter()
        self._begun: audit.Begun | None = None
        self.targets: list[Target] = []
        #: Names and ids, never what was typed.
        self._facts: dict[str, Any] = {}
        self._result: Any = None
        #: Whether the answer is that of an earlier request with the same key.
        self.is_replay = False
        #: Whether it has become a request for approval, which has entries of its own.
        self.is_held_back = False

    def aim(self, write: Outgoing, changed: list[str] | None) -> None:
        """Note the records that the request goes to, and for an edit the fields that it changes."""
        self.targets = self._finder().named_by(write)
        if changed is not None:
            self._facts["changed"] = changed

    async def begin(self) -> None:
        """Commit the entries as unknown, which is what they stay if this process ends now."""
        self._begun = await audit.begin(self._entries(False, _UNKNOWN))

    def note_done(self, write: Outgoing, answer: Answer, result: Any) -> None:
        self._result = result
        if made := self._finder().made_by(write, answer, names_others=bool(self.targets)):
            self.targets.append(made)

    def note_warnings(self, warnings: list[EditWarning]) -> None:
        if warnings:
            self._facts["warnings"] = [{"field": w.field, "code": w.code} for w in warnings]

    async def close(self, error: str | None = None, *, is_unknown: bool = False) -> None:
        """Record how it went: done, or with the code of an `error`."""
        order, id = self._order, self._order.command.source.id
        if self.is_held_back:
            series(COMMANDS, id, "held_back").inc()
            return
        details = {"error": error, **(_UNKNOWN if is_unknown else {})} if error else {}
        if order.is_command:
            status = "replayed" if self.is_replay else "success"
            status = status if error is None else "unknown" if is_unknown else "failure"
            series(COMMANDS, id, status).inc()
            series(COMMAND_DURATION, id).observe(time.perf_counter() - self._started)
        elif order.command.call.binding.only_reads:
            return
        if error and not is_unknown:
            self._facts.pop("changed", None)
        entries = self._entries(error is None, details)
        await audit.complete(self._begun or audit.Begun([]), entries)
        if order.is_command and self._begun:
            await self._publisher.publish_after(self._event(details))

    def _finder(self) -> Targets:
        command, snapshot = self._order.command, self._order.context.snapshot
        key = ("targets", command.source.id, self._order.step and self._order.step.definition_id)
        return snapshot.remember(key, lambda: Targets(snapshot, command))

    def _entries(self, success: bool, outcome: dict[str, Any]) -> list[audit.AuditRecord]:
        order, step = self._order, self._order.step
        facts: dict[str, Any] = {"command_id": order.command.source.id} if order.is_command else {}
        if step:
            facts |= {"instance_id": step.instance_id, "workflow_id": step.workflow_id}
            facts["step_id"] = step.step_id
        if order.row:
            facts["batch_id"] = order.row.batch_id
        event = audit.COMMAND_EXECUTED if order.is_command else audit.STEP_EXECUTED
        event = event.replace("executed", "replayed") if self.is_replay else event
        targets = self.targets or [Target(self._named())]
        entries = []
        for target in targets[:_MOST_ENTRIES]:
            details = facts | self._facts | outcome
            if len(target.path_ids) > 1:
                details["path_ids"] = target.path_ids
            if target.is_new:
                details["created"] = True
            entries.append(
                audit.AuditRecord(
                    event=event,
                    success=success,
                    resource_id=target.id,
                    details=details,
                    **order.context.log_fields,
                )
            )
        if further := targets[_MOST_ENTRIES:]:
            entries[-1].details["further_ids"] = [target.id for target in further]
        return entries

    def _named(self) -> str | None:
        """Return the record that an order names, if no request was sent that names one."""
        request = self._order.request
        named = (request.route_params or {}).get("id", (request.input or {}).get("id"))
        return json.as_text(named) or None

    def _event(self, failure: dict[str, Any]) -> Outcome:
        """The event leaves out the input, which may hold a secret and would be stored."""
        context, id = self._order.context, self._order.command.source.id
        key = f"command.{id}.{'failed' if failure else 'succeeded'}"
        facts = {"commandId": id} | (_UNKNOWN if "outcome" in failure else {})
        details = {"error": failure["error"]} if failure else {"result": self._result}
        details["routeParams"] = self._order.request.route_params or {}
        return Outcome(context.user.tenant, key, facts, details, context)
