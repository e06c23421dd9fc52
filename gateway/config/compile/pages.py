"""Compiles pages, forms and navigation."""

from collections.abc import Iterator
from functools import partial

from gateway.config.compile.actions import compile_actions, names_in_actions, placeholders
from gateway.config.compile.bindings import bind
from gateway.config.compile.context import DomainContext, Mention
from gateway.config.compile.fields import compile_sections, names_of_fields
from gateway.config.compile.inputs import compile_call
from gateway.config.compile.sources import NamedValue, check_children, compile_record
from gateway.config.compile.tables import compile_table
from gateway.config.compile.uses import declare_read
from gateway.config.compiled import Action, Badge, Form, Menu, MenuItem, Page
from gateway.config.format.actions import ActionDef
from gateway.config.format.navigation import BadgeDef, NavigationDef, NavigationItemDef
from gateway.config.format.views import FormDef, PageDef
from gateway.config.permissions import OPEN, Needs
from gateway.config.uses import OwnerId


def compile_page(
    context: DomainContext,
    source: PageDef,
    needs: Needs,
    *,
    whole: bool = False,
    is_figure: bool = False,
) -> Page:
    """Compile a page without its blocks. With `whole`, its table is not paged."""
    has_content = source.blocks or context.document.report.failed
    if source.layout in ("table", "list") and not (source.table or has_content):
        message = f'a page with the layout {source.layout} needs "table"'
        context.error("missing-key", message, context.at(source, "layout"), "add `table:`")
    if source.layout == "detail" and not (source.data_source or source.blocks):
        message = f'the detail page "{source.id}" has no data source'
        context.warning("no-source", message, context.at(source, "layout"), "add `data_source:`")
    # The route's own placeholders come from the URL, so the record need not hold them.
    own = placeholders(source.route)
    captions = [use for use in _names_in_captions(source) if use[0] not in own]
    buttons = [use for use in names_in_actions(source.actions) if use[0] not in own]
    uses = [*names_of_fields(source.sections), *captions, *buttons]
    table = compile_table(context, source.table, source, needs, whole) if source.table else None
    data = source.data_source
    record = compile_record(context, data, uses, is_figure=is_figure) if data else None
    sections = compile_sections(context, source.sections, source.id, needs)
    if record:
        check_children(context, record, (f for section in sections for f in section.fields))
    needs += table.call.binding.needs if table else OPEN
    needs += record.call.binding.needs if record else OPEN
    return Page(
        source=source,
        needs=needs,
        table=table,
        record=record,
        sections=sections,
        actions=compile_actions(context, source.actions),
        title_fields=tuple(name for name, _, _ in captions),
        to_see_history=_history(context, source),
    )


def _history(context: DomainContext, page: PageDef) -> Needs | None:
    if (source := page.history) is None:
        return None
    if page.data_source is None:
        message, at = "a history needs the page's record", context.at(page, "history")
        context.error("missing-key", message, at, "add `data_source:`")
    for index, id in enumerate(source.commands):
        context.mentions.append(Mention(("command",), id, context.at(source, "commands", index)))
    return context.needs(source)


def _names_in_captions(source: PageDef) -> Iterator[NamedValue]:
    for name in placeholders(source.title):
        yield name, source, "title"
    for crumb in source.breadcrumb:
        for name in placeholders(crumb.label, crumb.route):
            yield name, crumb, "label"


def compile_form(context: DomainContext, source: FormDef) -> Form:
    needs = context.guarded(source, "form")
    context.mention(source, "submit_command", "command")
    record = None
    if source.load_source:
        own = ["id", *placeholders(source.route)]
        buttons = [use for use in names_in_actions(source.actions) if use[0] not in own]
        uses = [*names_of_fields(source.sections), *buttons]
        record = compile_record(context, source.load_source, uses, for_form=True)
    implied = tuple(_implied_actions(source))
    for action in source.actions:
        if any(action.id == other.source.id for other in implied):
            message = f'`submit_command` adds another action with the id "{action.id}"'
            hint = f"rename this one, or give it `command_id: {source.submit_command}`"
            context.warning("shared-name", message, context.at(action, "id"), hint)
    sections = compile_sections(context, source.sections, source.id, needs)
    if record:
        check_children(context, record, (f for section in sections for f in section.fields))
    return Form(
        source=source,
        needs=needs + (record.call.binding.needs if record else OPEN),
        record=record,
        sections=sections,
        actions=implied + compile_actions(context, source.actions),
    )


def _implied_actions(form: FormDef) -> Iterator[Action]:
    command = form.submit_command
    if command is None or any(action.command_id == command for action in form.actions):
        return
    label = "Save Changes" if form.load_source else "Submit"
    submit = ActionDef(
        id="submit", label=label, type="command", command_id=command, style="primary"
    )
    yield Action(source=submit, needs=OPEN, target=("command", command), fields=())
    if form.load_source and form.success_route and not form.actions:
        back = ActionDef(
            id="cancel", label="Cancel", type="navigate", navigate_to=form.success_route
        )
        yield Action(source=back, needs=OPEN, target=None, fields=())


def compile_menu(context: DomainContext, source: NavigationDef) -> Menu:
    domain, items = context.domain.domain, []
    for child in sorted(source.children, key=lambda child: child.order):
        owner = OwnerId("menu", domain, child.page_id)
        items.append(context.compile_as(owner, partial(_menu_item, context, child)))
    return Menu(source=source, domain=domain, needs=context.needs(source), items=tuple(items))


def _menu_item(context: DomainContext, source: NavigationItemDef) -> MenuItem:
    context.mention(source, "page_id", "page", "form")
    badge = _badge(context, source.badge) if source.badge else None
    return MenuItem(source=source, needs=context.needs(source), badge=badge)


def _badge(context: DomainContext, source: BadgeDef) -> Badge:
    binding = bind(context, source)
    badge = Badge(
        call=compile_call(context, binding, source, source.input, roots=(), reads=True),
        item=(answer := binding.answer),
        paths={"count": context.path(source.field, source, "field", shape=answer)},
        essential=frozenset({"count"}),
        is_flat=True,
        is_loose=True,
        is_figure=True,
        style=source.style,
    )
    return declare_read(context, "badge", badge, source)
