"""Warns of a command's input that none of its forms, actions or routes supplies."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from gateway.config.compile.actions import placeholders
from gateway.config.compiled import Action, Form, Kind, View
from gateway.config.diagnostics import Report
from gateway.config.snapshot import Snapshot
from gateway.core.suggestions import suggest

#: What leads to a form or a command, and the names that it brings along.
Supply = tuple[tuple[Kind, str], frozenset[str]]


def check_supplies(snapshot: Snapshot, report: Report) -> None:
    """A command that nothing leads to is for programs, which send what they like."""
    supplied: defaultdict[tuple[Kind, str], set[str]] = defaultdict(set)
    for link in (item.source for menu in snapshot.menus for item in menu.items):
        supplied["form", link.page_id].update(placeholders(link.route))
    for view in snapshot.views:
        for target, names in _supplies_of(view):
            supplied[target] |= names
    for id, command in snapshot.commands.items():
        if ("command", id) not in supplied:
            continue
        forms = snapshot.command_forms.get(id, ())
        opened = (supplied.get(("form", form.source.id), ()) for form in forms)
        known = supplied["command", id].union(*opened)
        for name, at in command.inputs.items():
            if name not in known:
                message = f'no form, action or route that leads to "{id}" supplies input.{name}'
                hint = suggest(name, known, "add it to a form, or to an action's `params`")
                report.warning("unsupplied-input", message, at, hint)


def _supplies_of(view: View) -> Iterator[Supply]:
    names = frozenset([*placeholders(view.source.route), *(["id"] if view.record else [])])
    if isinstance(view, Form):
        names |= {field.path[0] for field in view.fields if field.path}
    yield from _of_actions(view.actions, names)
    if table := view.table:
        yield from _of_actions(table.row_actions, names | {"id"})
        edited = [column.source.edit_form for column in table.columns]
        edited += [source.form_id] if (source := table.source.import_) else []
        yield from ((("form", id), names | {"id"}) for id in edited if id)
        for action in table.bulk_actions:
            yield from _of_actions(
                [action], names | {"id" if action.source.each else "selected_ids"}
            )


def _of_actions(actions: Iterable[Action], names: frozenset[str]) -> Iterator[Supply]:
    for action in actions:
        if action.target:
            yield action.target, names.union(action.source.params)
