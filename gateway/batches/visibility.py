"""What of a batch's stored rows a user may see, by the permissions and rules that they have now."""

from collections.abc import Iterator
from typing import Any

from msgspec import Struct

from gateway.batches.model import Batch, PlanRow, RowKind, RowOutcome
from gateway.batches.recipes import Recipe
from gateway.config.access.hidden_fields import Cut, apply_cuts
from gateway.config.access.projection import plain_projection
from gateway.config.compile.actions import placeholders
from gateway.config.compiled import Field
from gateway.core import json
from gateway.core.texts import Text
from gateway.request.context import RequestContext
from gateway.request.row_filters import RowFilter

_WITHHELD = "The reason may quote a value that is hidden from you"


class ShownChange(Struct, omit_defaults=True):
    field: str
    before: Any
    after: Any
    #: Whether the caller may not see the values, which are null then.
    hidden: bool = False


class RowRecord(Struct):
    #: Null for a record that is to be made, or that was not found.
    id: Any
    #: What its table's first column says, or else its key.
    name: str | None


class RowView(Struct, omit_defaults=True):
    #: Its row in the file, or else its place in the list.
    number: int
    kind: RowKind | None
    outcome: RowOutcome | None
    #: Null if it is outside the caller's row rules, or was in doubt.
    record: RowRecord | None
    changes: list[ShownChange]
    reason: Text | None
    warned: bool = False
    #: Whether its changes have a `before`. Otherwise they are only what is sent.
    is_edit: bool = False
    #: What its command's `approval` shows of the record, by label.
    shown: dict[str, Any] = {}
    #: The workflow's instance that it has started.
    instance_id: str | None = None


class RowViewer:
    def __init__(
        self, context: RequestContext, batch: Batch, recipe: Recipe | None, *, decides: bool
    ) -> None:
        """Whoever `decides` on it need not be able to open its page or its forms.

        Without a recipe, nothing says any more what is hidden, so everything is.
        """
        self._batch, self._recipe = batch, recipe
        self._viewer = viewer = context.viewer
        page = recipe.page if recipe else None
        self._is_open = recipe is not None and (
            decides or page is None or context.access.meets(page.needs)
        )
        self._filter = recipe.row_filter(context) if recipe else None
        is_as_planned = recipe is not None and recipe.rules_key(context) == batch.rules_key
        if recipe and recipe.block and not is_as_planned:
            self._is_open &= RowFilter.of(recipe.block.parent_rules, context) is None
        self.sees_every_row = self._is_open and (is_as_planned or self._filter is None)
        projection = viewer.table(recipe.table).projection if recipe and recipe.table else ()
        self._named = {name: cuts for name, _, cuts in projection}
        #: The forms' fields, and those of them that are shown, each with what cuts its value.
        self.fields: dict[str, Field] = {}
        self._cuts: dict[str, dict[str, tuple[Cut, ...]]] = {"create": {}, "update": {}}
        sendings = {"update": recipe.update, "create": recipe.create} if recipe else {}
        for kind, sending in sendings.items():
            if sending and (form := sending.form):
                self.fields = {f.source.field: f for f in form.fields} | self.fields
                view = viewer.record(form)
                cuts = {name: own for name, _, own in view.projection}
                shown = (f.source.field for f in view.fields)
                is_open = decides or context.access.meets(form.needs)
                self._cuts[kind] = {name: cuts.get(name, ()) for name in shown if is_open}
        filling = placeholders(*recipe.params.values()) if recipe else []
        self._sees_params = all(
            name in self._named or name in placeholders(page and page.source.route)
            for name in filling
        )

    def admits(self, row: PlanRow) -> bool:
        if self.sees_every_row:
            return True
        return self._is_open and self._filter is not None and self._filter.admits(row.values.ruled)

    def sees(self, name: str, row: PlanRow | None = None) -> bool:
        """An input that no form has comes from `params`, and so from the table's row."""
        if name not in self.fields:
            is_column = any(name == column.field for column in self._batch.columns)
            return name in self._named if is_column else self._sees_params
        is_new = row is not None and row.values.id is None
        return name in self._cuts["update"] or (
            name in self._cuts["create"] and (is_new or row is None)
        )

    def view(self, row: PlanRow) -> RowView:
        values = row.values
        if not self.admits(row):
            return RowView(row.number, row.kind, row.outcome, None, [], None, row.is_warned)
        changes = [
            self._change(row, each.field, each.before, each.after) for each in values.changes
        ]
        sees_all = all(
            self.sees(name, row) for name in (*values.cells, *(c.field for c in changes))
        )
        return RowView(
            row.number,
            row.kind,
            row.outcome,
            RowRecord(values.id, self._name(row)),
            changes,
            values.reason if sees_all or not values.reason else _WITHHELD,
            row.is_warned,
            values.original is not None,
            dict(self._shown(row)),
            str(values.instance_id) if values.instance_id else None,
        )

    def _change(self, row: PlanRow, name: str, *values: Any) -> ShownChange:
        is_filled = self._recipe is not None and "{" in json.as_text(self._recipe.params.get(name))
        if not self.sees(name, row) or (is_filled and not self._sees_params):
            return ShownChange(name, None, None, hidden=True)
        cuts = self._cuts["update"].get(name, ())
        return ShownChange(name, *(apply_cuts(value, cuts) for value in values))

    def _name(self, row: PlanRow) -> str | None:
        names = row.values.names.items()
        texts = [json.as_text(apply_cuts(v, self._named[n])) for n, v in names if n in self._named]
        typed = (cell.text for name, cell in row.values.cells.items() if self.sees(name, row))
        return " · ".join(dict.fromkeys(filter(None, texts))) or next(filter(None, typed), None)

    def _shown(self, row: PlanRow) -> Iterator[tuple[str, Any]]:
        recipe = self._recipe if row.values.sight else None
        workflow = recipe.approval_of(recipe.sending_of(row)) if recipe else None
        if not (workflow and workflow.record and workflow.record.read):
            return
        source, viewer = workflow.record.read, self._viewer
        cuts = {n: own for n, _, own in plain_projection(viewer.snapshot, viewer.access, source)}
        for record in (row.values.sight or {}).values():
            for field in viewer.fields(workflow.steps["review"].shown):
                if (name := field.source.field) in cuts and not field.holds_secret:
                    value = apply_cuts(record.get(name), cuts[name])
                    yield field.source.label, viewer.cut_items(field, value)
