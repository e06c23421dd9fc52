"""A model's records in one workspace. Whoever opens a table has checked the caller's rights."""

import asyncio
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from msgspec import Struct

from gateway.backends.answers import Answer
from gateway.config.extensions.models import Model
from gateway.config.extensions.provided import target
from gateway.config.mapping.calls import Outgoing
from gateway.core import json
from gateway.core.errors import BackendTimeout, BadRequest, Forbidden, NotFound
from gateway.core.paging import Pagination, Query, read_window
from gateway.core.paths import ABSENT
from gateway.extensions.database.sandbox import Sandbox
from gateway.extensions.deployments import CallChain, Deployment
from gateway.extensions.errors import SqlFailure
from gateway.extensions.handlers import Handlers
from gateway.extensions.records import constraints
from gateway.extensions.records.statements import Statement, TableRules, no_rules
from gateway.extensions.records.values import read_action_input, read_key, read_record
from gateway.extensions.routing.registry import Registry
from gateway.request.context import RequestContext
from gateway.request.row_filters import RowFilter
from gateway.sdk import ActionRequest
from gateway.settings import Settings
from gateway.store import audit
from gateway.store.engine import DB

Record = dict[str, Any]

_PAGE_SIZE = 25


class RecordRows(Struct):
    items: list[Record]
    pagination: Pagination


class Records:
    def __init__(self, registry: Registry, handlers: Handlers, settings: Settings) -> None:
        self._registry = registry
        self._handlers = handlers
        self._settings = settings

    def table(
        self,
        deployment: Deployment,
        name: str,
        caller: CallChain,
        user: RequestContext | None,
        *,
        labels: bool = False,
    ) -> "OpenTable":
        """`user` is None for the extension itself, which no row rule holds."""
        if (model := deployment.package.models.get(name)) is None:
            raise NotFound("The extension has no such table")
        rules: TableRules = no_rules
        if user and user.snapshot.table_rules:
            rules = partial(_rules_on, deployment.key, user)
        return OpenTable(deployment, model, caller, self._handlers, self._settings, labels, rules)

    async def __call__(self, outgoing: Outgoing, context: RequestContext) -> Answer:
        """Serve as the `Invoke` of an extension's definitions that are bound to its records."""
        binding, tenant = outgoing.binding, context.user.tenant
        name, verb, action = (*binding.name.split(".", 2), "")[:3]
        deployment = self._registry.of_member(tenant, tenant).deployment(binding.owner or "")
        table = self.table(deployment, name, CallChain.of(context), context, labels=outgoing.reads)
        id = outgoing.path.get("id", outgoing.query.get("id"))
        if id is None and verb not in ("list", "create"):
            raise BadRequest('The parameter "id" is required')
        if not isinstance(input := {} if outgoing.body is ABSENT else outgoing.body, dict):
            raise BadRequest("The input must be an object")
        outgoing.may_have_acted = outgoing.writes
        match verb:
            case "list":
                rows = await table.list(_as_query(outgoing.query))
                total = {"x-total-count": str(rows.pagination.total_items)}
                return Answer(200, json.encode(rows), total)
            case "get":
                return Answer(200, json.encode(await table.get(id)))
            case "create":
                return Answer(200, json.encode(await table.create(input)))
            case "update":
                return Answer(200, json.encode(await table.update(id, input)))
            case "delete":
                await table.delete(id)
                return Answer(204)
        return Answer(200, await table.act(id, action, input))


def _rules_on(extension: str, context: RequestContext, table: str) -> RowFilter | None:
    return RowFilter.of_table(f"{extension}.{table}", context)


def _as_query(values: Mapping[str, Any]) -> Query:
    lists = {name: v if isinstance(v, list) else [v] for name, v in values.items() if v is not None}
    return {name: [json.as_text(item) for item in items] for name, items in lists.items() if items}


@dataclass(frozen=True)
class OpenTable:
    deployment: Deployment
    model: Model
    caller: CallChain
    handlers: Handlers
    settings: Settings
    #: Whether a record holds the titles of those that it refers to, under `_labels`.
    labels: bool
    rules: TableRules

    async def list(self, query: Query) -> RecordRows:
        window, statement = read_window(query, _PAGE_SIZE, self.settings.limits), self._statement()
        sql = statement.page(query, window)
        async with self._transaction() as (sandbox, _):
            [found] = await sandbox.read(sql, *statement.arguments)
        return RecordRows(
            [self._record([row]) for row in found["items"] or ()], window.of(found["total"])
        )

    async def get(self, id: Any) -> Record:
        sql = (statement := self._statement()).select(read_key(self.model, id))
        async with self._transaction() as (sandbox, _):
            return self._record(await sandbox.read(sql, *statement.arguments))

    async def create(self, input: Mapping[str, Any]) -> Record:
        values, statement = read_record(self.model, input, None), self._statement()
        sql = statement.insert(values, self.deployment.workspace_id)
        async with self._changing("created") as (sandbox, change):
            await constraints.require_living_targets(sandbox, self.model, values)
            change["record"] = record = self._record(await sandbox.query(sql, *statement.arguments))
        return record

    async def update(self, id: Any, input: Mapping[str, Any]) -> Record:
        """Columns that `input` leaves out stay as they are."""
        key, reading, writing = read_key(self.model, id), self._statement(), self._statement()
        if not (values := read_record(self.model, input, key)):
            return await self.get(id)
        select, update = reading.select(key, lock=True), writing.update(key, values)
        async with self._changing("updated") as (sandbox, change):
            before = self._record(await sandbox.query(select, *reading.arguments))
            moved = {n: v for n, v in values.items() if v != json.as_text(before[n])}
            await constraints.require_living_targets(sandbox, self.model, moved)
            record = self._record(await sandbox.query(update, *writing.arguments))
            changed = [name for name in self.model.columns if record[name] != before[name]]
            change |= {
                "record": record,
                "changed": changed,
                "previous": {n: before[n] for n in changed},
            }
        return record

    async def delete(self, id: Any) -> None:
        sql = (statement := self._statement()).delete(read_key(self.model, id))
        async with self._changing("deleted") as (sandbox, change):
            change["record"] = record = self._record(await sandbox.query(sql, *statement.arguments))
            await constraints.require_unneeded(sandbox, self.deployment, self.model, record)

    async def act(self, id: Any, key: str, input: Mapping[str, Any]) -> bytes:
        if (action := self.model.actions.get(key)) is None:
            raise NotFound("The model has no such action")
        values, record = read_action_input(action, input), await self.get(id)
        request = ActionRequest(
            key, self.model.source.key, record[self.model.id_name], record, values
        )
        answer = await self.handlers.run(
            self.deployment, target(action), json.encode(request), self.caller
        )
        await audit.record_after(self._entry("action", record, action=key))
        return answer

    def _statement(self) -> Statement:
        return Statement(self.model, labels=self.labels, rules=self.rules)

    def _record(self, rows: Any) -> Record:
        if not rows:
            raise NotFound("The record was not found")
        parts = [rows[0][name] for name in self.model.key]
        return {self.model.id_name: parts[0] if len(parts) == 1 else json.as_text(parts), **rows[0]}

    def _entry(self, verb: str, record: Record, **details: Any) -> audit.AuditRecord:
        return audit.AuditRecord(
            event=f"record.{verb}",
            tenant_id=self.deployment.workspace.key,
            subject_id=self.caller.actor,
            resource_id=json.as_text(record[self.model.id_name]),
            correlation_id=self.caller.correlation_id,
            via=self.caller.via,
            details={"model": self.model.name, **details},
        )

    @asynccontextmanager
    async def _transaction(self, verb: str = "read") -> AsyncIterator[tuple[Sandbox, Any]]:
        deployment, seconds = self.deployment, self.settings.handler_timeout
        try:
            async with (
                asyncio.timeout(seconds),
                self.handlers.transactions.open(deployment) as opened,
            ):
                try:
                    yield opened
                except SqlFailure as failure:
                    raise await constraints.explain(
                        failure, deployment, self.model, opened[1], deleting=verb == "deleted"
                    ) from None
        except TimeoutError:
            message = (
                f"The table {self.model.table} took over {seconds:g} s (GATEWAY_HANDLER_TIMEOUT)"
            )
            raise BackendTimeout(message) from None

    @asynccontextmanager
    async def _changing(self, verb: str) -> AsyncIterator[tuple[Sandbox, Record]]:
        """What the caller puts into the change is published and audited in the same transaction."""
        events, change = self.handlers.events, dict[str, Any]()
        async with events.publishing() as add, self._transaction(verb) as (sandbox, connection):
            yield sandbox, change
            record, tenant = change["record"], self.deployment.workspace.key
            if (rows := self.rules(self.model.table)) and not rows.admits(record):
                raise Forbidden("The record would be outside those that you may work on")
            facts = {"id": record[self.model.id_name], "model": self.model.source.key}
            with DB.using(connection):
                await add(
                    events.outbox.report(
                        tenant, f"{self.model.name}.{verb}", facts, change, self.caller
                    )
                )
                names = {"changed": change["changed"]} if "changed" in change else {}
                await audit.record(self._entry(verb, record, **names))
