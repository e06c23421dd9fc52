"""What can be reached, by the kinds and ids of `gateway plan`, and the least that each takes."""

from collections.abc import Iterator
from typing import NamedTuple, get_args

from gateway.config.access.visibility import Viewer
from gateway.config.compiled import Command, Form, Kind, Lookup, View, Workflow
from gateway.config.permissions import EVERY_PERMISSION, NOBODY, Needs
from gateway.config.snapshot import Snapshot


class Thing(NamedTuple):
    kind: str
    #: As users write it. A part of something is `owner/part`.
    id: str

    @property
    def owner(self) -> str:
        """Return the page, form or workflow that it is a part of, or else its own id."""
        return self.id.partition("/")[0]

    @property
    def part(self) -> str:
        return self.id.partition("/")[2]


PARTS = (
    "block",
    "column",
    "export",
    "import",
    "field",
    "writable_field",
    "action",
    "history",
    "reveal",
)
#: `all_rows` is a row rule that is lifted, and `permission` one that an `allow_if` asks about.
KINDS = (*get_args(Kind), *PARTS, "step", "all_rows", "permission")


def every_thing(snapshot: Snapshot) -> Iterator[tuple[Thing, Needs]]:
    """Actions that share an id come once each."""
    for kind in get_args(Kind):
        for id, compiled in snapshot.of_kind(kind).items():
            if has_own_id(compiled):
                yield Thing(kind, id), compiled.needs
            if isinstance(compiled, View):
                yield from _of_view(snapshot, compiled)
    for id, workflow in snapshot.workflows.items():
        yield from _steps(id, workflow)
    yield from exemptions(snapshot).items()


def has_own_id(compiled: object) -> bool:
    return not (isinstance(compiled, Lookup) and compiled.is_inline)


def requirements(snapshot: Snapshot, thing: Thing) -> list[Needs]:
    """A user must meet one of these. Empty if there is no such thing."""
    (kind, id), owner = thing, thing.owner
    if kind in get_args(Kind):
        compiled = snapshot.of_kind(kind).get(id)  # type: ignore[arg-type]
        return [compiled.needs] if compiled and has_own_id(compiled) else []
    if kind == "step":
        found = (
            list(_steps(owner, snapshot.workflows[owner])) if owner in snapshot.workflows else []
        )
    elif kind in PARTS:
        view = snapshot.pages.get(owner) or snapshot.forms.get(owner)
        found = snapshot.remember(
            ("parts", owner), lambda: [*_of_view(snapshot, view)] if view else []
        )
    else:
        found = [*exemptions(snapshot).items()]
    return [needs for each, needs in found if each == thing]


def exemptions(snapshot: Snapshot) -> dict[Thing, Needs]:
    def find() -> dict[Thing, Needs]:
        guarded: list[Command | Workflow] = [
            *snapshot.commands.values(),
            *snapshot.workflows.values(),
        ]
        asked = (name for each in guarded if each.guard for name in each.guard.permissions)
        lifted = {id: rule.source.unless for id, rule in snapshot.row_rules.items()}
        return {Thing("permission", name): Needs((name,)) for name in asked} | {
            Thing("all_rows", id): Needs((name,)) if name else NOBODY for id, name in lifted.items()
        }

    return snapshot.remember("exemptions", find)


def _steps(id: str, workflow: Workflow) -> Iterator[tuple[Thing, Needs]]:
    for name, step in workflow.steps.items():
        if step.choices:
            yield Thing("step", f"{id}/{name}"), workflow.to_act(step)


def _of_view(snapshot: Snapshot, view: View) -> Iterator[tuple[Thing, Needs]]:
    for kind, name, needs in _parts(snapshot, view):
        yield Thing(kind, f"{view.source.id}/{name}"), view.needs + needs


def _parts(snapshot: Snapshot, owner: View) -> Iterator[tuple[str, str, Needs]]:
    if table := owner.table:
        yield from (("column", column.source.field, column.needs) for column in table.columns)
        yield from [("export", "export", table.to_export)] if table.to_export is not None else ()
        if (source := table.source.import_) and table.to_import is not None:
            forms = (snapshot.forms.get(id or "") for id in (source.form_id, source.create_form_id))
            yield from (("import", "import", table.to_import + f.needs) for f in forms if f)
    for name, mask in Viewer(snapshot, EVERY_PERMISSION).masks(owner).items():
        yield "reveal", name, mask.to_reveal
    if owner.to_see_history is not None:
        yield "history", "history", owner.to_see_history
    for block in owner.blocks:
        yield "block", block.source.id, block.page.needs
        for kind, name, needs in _parts(snapshot, block.page):
            if block.kind != "stat" or kind == "action":
                yield kind, f"{block.source.id}/{name}", block.page.needs + needs
    for action in owner.all_actions:
        target = snapshot.of_kind(action.target[0]).get(action.target[1]) if action.target else None
        yield "action", action.source.id, action.needs + target.needs if target else action.needs
    for field in owner.fields:
        for path, part in field.with_children():
            name = ".".join((field.source.field, *path[len(field.path) :]))
            yield "field", name, part.to_see
            if isinstance(owner, Form):
                yield "writable_field", name, part.to_edit
