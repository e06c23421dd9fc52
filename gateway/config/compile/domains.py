"""Compiles one domain file by itself. What it says of other files is left for `link`."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from gateway.config.compile.approvals import compile_approval
from gateway.config.compile.blocks import compile_page_with_blocks
from gateway.config.compile.commands import compile_command
from gateway.config.compile.context import (
    DeclaredRules,
    DomainContext,
    Environment,
    LoadedServices,
    Mention,
)
from gateway.config.compile.form_bodies import check_form
from gateway.config.compile.lookups import compile_lookup
from gateway.config.compile.pages import compile_form, compile_menu
from gateway.config.compile.row_rules import compile_row_rules, rules_on_tables
from gateway.config.compile.schedules import compile_schedule
from gateway.config.compile.searches import compile_search
from gateway.config.compile.unused_keys import check_keys
from gateway.config.compile.workflows import compile_workflow
from gateway.config.compiled import Form, Kind, Menu, Page
from gateway.config.diagnostics import Locate, Report, Span
from gateway.config.format.domain import DomainDef
from gateway.config.reading.document import Document
from gateway.config.row_rules import RowRule
from gateway.config.subjects import approval_id
from gateway.config.uses import OperationUse, OwnerId


@dataclass(frozen=True, eq=False)
class Domain:
    name: str
    at: Span
    #: Finds a place in its file.
    locate: Locate
    menu: Menu | None
    #: Everything that it defines: the kind, the id, its compiled form and where the id is.
    entries: list[tuple[Kind, str, Any, Span]]
    mentions: list[Mention]
    #: Each permission that it uses, at its first use.
    permissions: Mapping[str, Span]
    #: Each command that it sends to, with the form that does, or None for a bare action.
    callers: list[tuple[str, Form | None]]
    uses: list[OperationUse]
    source: DomainDef
    row_rules: Mapping[str, RowRule]
    #: Each with the extension's table that it holds on.
    table_rules: list[tuple[str, RowRule]]
    report: Report


def compile_domain(
    document: Document[DomainDef],
    backends: LoadedServices,
    environment: Environment,
    rules: DeclaredRules,
) -> Domain | None:
    if (source := document.value) is None:
        return None
    context = DomainContext(document, source, backends, environment, rules)
    check_keys(context)
    row_rules = compile_row_rules(context)
    parts: list[tuple[Kind, Any, Any]] = [
        ("page", source.pages, compile_page_with_blocks),
        ("form", source.forms, compile_form),
        ("command", source.commands, compile_command),
        ("workflow", source.workflows, compile_workflow),
        ("search", source.searches, compile_search),
        ("lookup", source.lookups, compile_lookup),
    ]
    entries = []
    for kind, written, compile_entry in parts:
        for entry in written:
            compile = partial(compile_entry, context, entry)
            compiled = context.compile_as(OwnerId(kind, entry.id), compile)
            entries.append((kind, entry.id, compiled, context.at(entry, "id")))
            if kind == "command" and entry.approval:
                owner = OwnerId("workflow", approval_id(entry.id))
                approval = context.compile_as(owner, partial(compile_approval, context, compiled))
                entries.append(("workflow", owner.id, approval, context.at(entry, "approval")))
    for schedule in source.schedules:
        compile_schedule(context, schedule)
    callers = [caller for _, _, compiled, _ in entries for caller in _callers(compiled)]
    commands = {id: compiled for kind, id, compiled, _ in entries if kind == "command"}
    for id, form in callers:
        if form and id in commands:
            check_form(form, commands[id], context.at, context.report)
    at = context.at(source, "domain")
    entries += [("lookup", lookup.id, lookup, at) for lookup in context.inline_lookups]
    menu = compile_menu(context, source.navigation) if source.navigation else None
    return Domain(
        name=source.domain,
        at=at,
        locate=document.at,
        menu=menu,
        entries=entries,
        mentions=context.mentions,
        permissions=context.permissions,
        callers=callers,
        uses=context.uses,
        source=source,
        row_rules=row_rules,
        table_rules=rules_on_tables(context, row_rules),
        report=context.report,
    )


def _callers(compiled: object) -> list[tuple[str, Form | None]]:
    if not isinstance(compiled, Page | Form):
        return []
    commands = {action.target_of("command") for action in compiled.all_actions} - {""}
    if isinstance(compiled, Page):
        inner = [caller for block in compiled.blocks for caller in _callers(block.page)]
        return [(command, None) for command in commands] + inner
    # A form's other buttons, such as Delete, keep its rules but need no field filled in.
    others = commands - {compiled.source.submit_command} if compiled.source.submit_command else ()
    return [
        *((command, compiled) for command in commands),
        *((command, None) for command in others),
    ]
