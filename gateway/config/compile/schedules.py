"""Checks schedules. Nobody watches one run, so whatever would make it fail is an error here."""

from collections.abc import Sequence
from datetime import UTC, datetime
from zoneinfo import ZoneInfo, available_timezones

from gateway.config.access.reach import viewer_of
from gateway.config.access.visibility import Viewer
from gateway.config.compile.actions import placeholders
from gateway.config.compile.context import DomainContext
from gateway.config.compiled import Kind
from gateway.config.diagnostics import Diagnostic, Locate, Report, Span
from gateway.config.format.domain import DomainDef
from gateway.config.format.schedules import ScheduleDef
from gateway.config.reading.document import Document
from gateway.config.snapshot import Snapshot
from gateway.core import json
from gateway.core.cron import next_time
from gateway.core.paths import flat
from gateway.core.suggestions import suggest


def compile_schedule(context: DomainContext, source: ScheduleDef) -> None:
    if context.environment.extension:
        message, hint = "an extension cannot bring a schedule", "define it in the configuration"
        context.error("invalid-value", message, context.at(source, "id"), hint)
    if bool(source.command_id) == bool(source.workflow_id):
        message, hint = "it is unclear what it runs", "give it `command_id` or `workflow_id`"
        context.error("missing-key", message, context.at(source, "id"), hint)
    else:
        context.mention(source, "command_id", "command")
        context.mention(source, "workflow_id", "workflow")
    if source.for_each:
        context.mention(source.for_each, "page_id", "page")
        if source.for_each.max_rows > context.environment.limits.batch_rows:
            message = f"the rows pass {context.environment.limits.describe('batch_rows')}"
            context.error("too-large", message, context.at(source.for_each, "max_rows"), "lower it")
    if source.zone not in (zones := available_timezones()):
        message, hint = f'there is no time zone "{source.zone}"', suggest(source.zone, zones)
        context.error("invalid-value", message, context.at(source, "zone"), hint)
        return
    try:
        next_time(source.cron, ZoneInfo(source.zone), datetime(2000, 1, 1, tzinfo=UTC))
    except ValueError as error:
        message, hint = f"this is no schedule: {error}", 'write it as "0 2 * * *"'
        context.error("invalid-value", message, context.at(source, "cron"), hint)


def check_schedules(
    documents: Sequence[Document[DomainDef]], snapshot: Snapshot, report: Report
) -> None:
    first: dict[str, Span] = {}
    for document in documents:
        for source in document.value.schedules if document.value else ():
            at = document.at(source, "id")
            if first.setdefault(source.id, at) is not at:
                message = f'schedule "{source.id}" is already defined at {first[source.id]}'
                report.error("duplicate-id", message, at, "rename or remove one")
            for tenant in source.tenants:
                if obstacle := _obstacle_in(tenant, source, snapshot, document.at):
                    report.append(obstacle)
                    break


def _obstacle_in(
    tenant: str, source: ScheduleDef, snapshot: Snapshot, at: Locate
) -> Diagnostic | None:
    """Return the first thing that keeps it from running for this tenant."""
    if source.role not in (roles := snapshot.policy.names_in(tenant)):
        message, hint = f'{tenant} has no role "{source.role}"', suggest(source.role, roles)
        return Diagnostic.error("unknown-reference", message, at(source, "role"), hint)
    viewer = viewer_of(snapshot, (source.role,), tenant)
    wanted: list[tuple[Kind, str | None]] = [
        ("command", source.command_id),
        ("workflow", source.workflow_id),
        ("page", source.for_each.page_id if source.for_each else None),
    ]
    for kind, id in wanted:
        if id and not snapshot.allows(viewer.access, kind, id):
            message, hint = f"{source.role} may not use the {kind} {id}", "give it the permissions"
            return Diagnostic.error("invalid-value", message, at(source, "role"), hint)
    if source.command_id and snapshot.commands[source.command_id].output.is_file:
        message, hint = "a schedule has nobody to give a file to", "name another command"
        return Diagnostic.error("invalid-value", message, at(source, "command_id"), hint)
    return _obstacle_in_rows(source, viewer, at)


def _obstacle_in_rows(source: ScheduleDef, viewer: Viewer, at: Locate) -> Diagnostic | None:
    fields: list[str] = []
    if each := source.for_each:
        if (table := viewer.snapshot.pages[each.page_id].table) is None:
            message, hint = f"{each.page_id} has no table", "name a page that lists the records"
            return Diagnostic.error("invalid-value", message, at(each, "page_id"), hint)
        view = viewer.table(table)
        fields, known = [name for name, _, _ in view.projection], view.query_names(table)
        if name := next((name for name in each.query if name not in known), None):
            message = f'{each.page_id} has no filter "{name}" for {source.role}'
            hint = suggest(name, known)
            return Diagnostic.error("unknown-reference", message, at(each, "query"), hint)
        for name, given in each.query.items():
            values = [json.as_text(value).strip() for value in flat(given)]
            if not (values and all(values)):
                message, hint = f'"{name}" is empty, so it narrows nothing', "give it a value"
            elif values[1:] and name not in view.multiple_choices:
                message, hint = f'"{name}" takes one value', "write a schedule for each"
            else:
                continue
            return Diagnostic.error("invalid-value", message, at(each, "query"), hint)
    if name := next((n for n in placeholders(*source.params.values()) if n not in fields), None):
        message = f"nothing fills in {{{name}}}"
        hint = suggest(name, fields, "only the rows of `for_each` fill in placeholders")
        return Diagnostic.error("unknown-field", message, at(source, "params"), hint)
    return None
