"""Warns of a command's input that none of its forms, actions or routes supplies."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from gateway.config.compile.actions import placeholders
from gateway.config.compiled import Action, Command, Form, Kind, Menu, Page
from gateway.config.diagnostics import Report
from gateway.core.suggestions import suggest

#: What leads to a form or a command, and the names that it brings along.
Supply = tuple[tuple[Kind, str], frozenset[str]]


def supplies_of(compiled: object) -> Iterator[Supply]:
    if isinstance(compiled, Menu):
        for link in (item.source for item in compiled.items):
            yield ("form", link.page_id), _route_names(link.route, False)
    if not isinstance(compiled, Page | Form):
        return
    names = _route_names(compiled.source.route, compiled.record is not None)
    if isinstance(compiled, Form):
        names |= {field.path[0] for field in compiled.fields if field.path}
    yield from _of_actions(compiled.actions, names)
    if isinstance(compiled, Page) and compiled.table:
        yield from _of_actions(compiled.table.row_actions, names | {"id"})
        edited = [column.source.edit_form for column in compiled.table.columns]
        edited += [source.form_id] if (source := compiled.table.source.import_) else []
        yield from ((("form", id), names | {"id"}) for id in edited if id)
        for action in compiled.table.bulk_actions:
            yield from _of_actions(
                [action], names | {"id" if action.source.each else "selected_ids"}
            )
    for block in compiled.blocks if isinstance(compiled, Page) else ():
        yield from supplies_of(block.page)


def _route_names(route: str | None, has_record: bool) -> frozenset[str]:
    return frozenset([*placeholders(route), *(["id"] if has_record else [])])


def _of_actions(actions: Iterable[Action], names: frozenset[str]) -> Iterator[Supply]:
    for action in actions:
        if action.target:
            yield action.target, names.union(action.source.params)


def check_supplies(
    supplies: Iterable[Supply],
    commands: Mapping[str, Command],
    command_forms: Mapping[str, list[Form]],
    report: Report,
) -> None:
    """A command that nothing leads to is for programs, which send what they like."""
    supplied: defaultdict[tuple[Kind, str], set[str]] = defaultdict(set)
    for target, names in supplies:
        supplied[target] |= names
    for id, command in commands.items():
        if ("command", id) not in supplied:
            continue
        opened = (supplied.get(("form", form.source.id), ()) for form in command_forms.get(id, ()))
        known = supplied["command", id].union(*opened)
        for name, at in command.inputs.items():
            if name not in known:
                message = f'no form, action or route that leads to "{id}" supplies input.{name}'
                hint = suggest(name, known, "add it to a form, or to an action's `params`")
                report.warning("unsupplied-input", message, at, hint)
