"""Runs a tool through the same code as its route."""

from collections.abc import Iterable
from typing import Any

import msgspec

from gateway.api.mcp.portable import restored
from gateway.api.mcp.tools import START_KEY, Tool
from gateway.api.services import Services
from gateway.core import json
from gateway.core.errors import BadRequest, FieldError, InvalidFields
from gateway.core.paging import Query, read_window
from gateway.core.violations import required
from gateway.request.context import RequestContext
from gateway.store import audit
from gateway.typed.schemas import Schema
from gateway.ui.pages import Data, find_block
from gateway.writes.inputs.form_rules import rules_of
from gateway.writes.orders import CommandRequest

_HISTORY_PAGE = 25


async def call(
    tool: Tool, arguments: dict[str, Any], context: RequestContext, services: Services
) -> Data[Any]:
    arguments = restored(arguments, schema := json.decode(tool.schema))
    if tool.kind == "command":
        return Data(await _run(tool.id, schema, arguments, context, services), [])
    if not schema.get("additionalProperties"):
        _refuse_unknown(arguments, schema["properties"])
    if missing := [
        name for name in schema.get("required", ()) if arguments.get(name) in (None, "")
    ]:
        raise InvalidFields([required().of(name, None) for name in missing])
    if tool.kind == "workflow":
        state, is_key = dict(arguments), schema["properties"]["idempotency_key"] == START_KEY
        key = state.pop("idempotency_key", None) if is_key else None
        return Data(await services.workflows.start(context, tool.id, state, key), [])
    facts = {"kind": tool.kind, "id": tool.id}
    audit.record_soon(audit.AuditRecord(event="tool.read", details=facts, **context.log_fields))
    answer = await _read(tool, _as_query(arguments, schema), context, services)
    return answer if isinstance(answer, Data) else Data(answer, [])


async def _run(
    id: str, schema: Schema, arguments: dict[str, Any], context: RequestContext, services: Services
) -> Any:
    _refuse_unknown(arguments, CommandRequest.__struct_fields__)
    try:
        request = msgspec.convert(arguments, CommandRequest)
    except msgspec.ValidationError as error:
        raise BadRequest(f"The request is malformed: {error}") from None
    input = schema["properties"].get("input", {})
    if not input.get("additionalProperties"):
        # A form's other fields are left to the command, which refuses or converts them.
        rules = rules_of(context.snapshot, context.access, id)
        known = {*input.get("properties", ()), *rules.names, *(request.original or ())}
        _refuse_unknown((name for name in request.input or () if not rules.label(name)), known)
    return await services.ui.commands.execute(context, id, request, {})


async def _read(tool: Tool, query: Query, context: RequestContext, services: Services) -> Any:
    ui, snapshot, (id, _, block) = services.ui, context.snapshot, tool.id.partition("/")
    match tool.kind:
        case "search":
            return await ui.search.search(context, query)
        case "status":
            return await services.workflows.read(context, query["id"][0])
        case "lookup":
            lookup = context.find(snapshot.lookups, tool.id, "lookup")
            return await ui.lookups.options(context, lookup, query)
        case "values":
            return await ui.data.record(context, context.find(snapshot.forms, id, "form"), query)
        case _ if block:
            return await ui.data.of_block(context, find_block(context, id, block), query)
    page = context.find(snapshot.pages, id, "page")
    if tool.kind == "history":
        window = read_window(query, _HISTORY_PAGE, services.settings.limits)
        return await ui.data.history(context, page, query, window)
    return await (ui.data.rows if tool.kind == "rows" else ui.data.record)(context, page, query)


def _refuse_unknown(names: Iterable[str], known: Iterable[str]) -> None:
    """The routes ignore them. An agent would take every row for those that it had asked for."""
    if unknown := sorted(set(names) - set(known))[:100]:
        raise InvalidFields(
            [FieldError(n, "UNKNOWN_FIELD", "There is no such field") for n in unknown]
        )


def _as_query(arguments: dict[str, Any], schema: Schema) -> Query:
    query = {}
    for name, given in arguments.items():
        takes_several = schema["properties"][name].get("type") == "array"
        values = given if takes_several and isinstance(given, list) else [given]
        if any(isinstance(value, dict | list) or "\0" in str(value) for value in values):
            raise InvalidFields([FieldError(name, "INVALID_TYPE", "This takes a plain value")])
        if texts := [text for text in map(json.as_text, values) if text]:
            query[f"{name}[]" if takes_several else name] = texts  # which is not split at commas
    return query
