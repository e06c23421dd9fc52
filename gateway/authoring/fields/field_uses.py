"""Every use by which a backend's field is read or written, and who has it.

Whether a user gets a value is found by sending a marker through what cuts their answers.
"""

from collections.abc import Callable, Iterator
from typing import Any, Literal, NamedTuple

from gateway.config.access.hidden_fields import apply_cuts, hidden_in_answer, hidden_in_result
from gateway.config.access.reach import Roles, reaches, viewer_of
from gateway.config.access.things import Thing
from gateway.config.access.visibility import Viewer
from gateway.config.compiled import Table
from gateway.config.conventions import fold
from gateway.config.lineage import BackendField, innermost
from gateway.config.masking import Mask
from gateway.config.openapi.shapes import Shape
from gateway.config.snapshot import Snapshot
from gateway.config.uses import OperationUse, UsedField
from gateway.core.errors import Refusal
from gateway.core.paths import Path, dotted, put, unindexed
from gateway.reads.selections import Selection
from gateway.writes.inputs.form_rules import FormRules

_MARKER = "\0marker"
# How far into an object that is shown whole its members are listed.
_DEPTH = 3


class FieldUse(NamedTuple):
    field: BackendField
    operation: OperationUse
    used: UsedField
    #: Where the field lies inside the value that is used.
    rest: Path
    #: What a user sees it as, such as `column`, `badge` or `result`, and that thing's id.
    kind: str
    id: str

    @property
    def access(self) -> Literal["read", "write"]:
        return self.used.access

    @property
    def path(self) -> Path:
        return unindexed(self.used.path + self.rest)

    @property
    def address(self) -> str:
        """Return the field as `gateway explain --field` takes it."""
        binding = self.used.binding
        service = binding.service.id if binding.service else binding.kind
        return f"{service}:{binding.name}:{dotted(self.path)}"

    def is_open_to(self, snapshot: Snapshot, roles: Roles, tenant: str | None) -> bool:
        viewer, use = viewer_of(snapshot, roles, tenant), self.operation
        if use.role == "step" and self.access == "read":
            # Whoever can act on a step sees the instance, and so what its other steps have read.
            id = use.owner.id
            steps = (Thing("step", f"{id}/{name}") for name in snapshot.workflows[id].steps)
            sees = viewer.may_use(use) or any(reaches(snapshot, roles, tenant, s) for s in steps)
            return sees and not hidden_in_answer(snapshot, viewer.access, use.call).covers(
                self.path
            )
        if not viewer.may_use(use):
            return False
        if use.source:
            return self._is_selected(viewer)
        if self.access == "write":
            return use.role == "step" or self._may_be_sent(viewer)
        command = snapshot.commands[use.owner.id]
        return not hidden_in_result(snapshot, viewer.access, command).covers(self.path)

    def _is_selected(self, viewer: Viewer) -> bool:
        use, name = self.operation, self.used.name
        key = ("selection", use.owner, use.role, id(use), viewer.access)
        projection, derived, _ = viewer.snapshot.remember(
            key, lambda: Selection.of_use(viewer, use)
        )
        cuts = next((cuts for each, _, cuts in projection if each == name), None)
        if cuts is None:
            return False
        if cuts and isinstance(mask := cuts[-1], Mask):  # which only a page can reveal
            return use.owner.kind == "page" and viewer.access.meets(mask.to_reveal)
        if derived and name in derived.values and derived.values[name].program:
            # Unless it has a permission of its own, it is computed from what the user may see.
            cuts = () if name in derived.guarded else derived.cuts[self.used.join]
            return _holds_marker(apply_cuts(_marked(self.used.path + self.rest), cuts))
        return _holds_marker(apply_cuts(_marked(self.rest), cuts))

    def _may_be_sent(self, viewer: Viewer) -> bool:
        forms = viewer.snapshot.forms_sending_to(self.operation.owner)
        rules = FormRules(forms, viewer.access, enforce_required=False)
        try:
            rules.refuse_unwritable(_marked(self.used.input + self.rest))
        except Refusal:
            return False
        return True


def field_uses(
    snapshot: Snapshot, wanted: Callable[[str], bool] = lambda _: True
) -> Iterator[FieldUse]:
    """`wanted` is given a field's folded name, and tells whether it is of interest."""
    for use in snapshot.uses:
        depth = 0 if use.source and use.source.is_flat else _DEPTH
        for used in use.fields:
            for shape, rest in _within(used.record.at(used.record.indexed(used.path)), depth):
                path = unindexed(used.path + rest)
                is_fixed = used.access == "write" and shape.keyword("readOnly")
                if path and wanted(fold(path[-1])) and not is_fixed:
                    field = BackendField.at(used.binding, used.record, path)
                    yield FieldUse(field, use, used, rest, *_seen_as(snapshot, use, used))


def _within(shape: Shape, depth: int) -> list[tuple[Shape, Path]]:
    """List a value and the members inside it, each with its path from that value."""
    found: list[tuple[Shape, Path]] = [(shape, ())]
    for outer, rest in found:
        if len(unindexed(rest)) < depth:
            index = ("0",) * ((inner := innermost(outer)) is not outer)
            found += [(member, (*rest, *index, name)) for name, member in inner.members.items()]
    return found


def _seen_as(snapshot: Snapshot, use: OperationUse, used: UsedField) -> tuple[str, str]:
    if isinstance(use.source, Table):
        kind, names = "column", [column.source.field for column in use.source.columns]
    elif use.role == "record":
        kind, names = "field", [f.source.field for f in snapshot.view(use.owner).fields]
    else:
        return "result" if use.role == "command" and used.access == "read" else use.role, use.id
    return kind if used.name in names else "value", f"{use.id}/{used.name}"


def _marked(path: Path) -> Any:
    return put(None, path, _MARKER)


def _holds_marker(value: Any) -> bool:
    return repr(_MARKER) in repr(value)
