"""A batch as one user may see it, and its rows as a file to correct and import again."""

from collections.abc import AsyncGenerator, Callable
from datetime import datetime
from typing import Any
from uuid import UUID

from msgspec import Struct

from gateway.batches import storage
from gateway.batches.files.layout import SPOILT, Cell
from gateway.batches.model import ENDED, Batch, BatchStatus, Counts, PlanRow, UsedColumn
from gateway.batches.storage import RowStore
from gateway.batches.visibility import RowView, RowViewer
from gateway.core.paging import Pagination
from gateway.core.texts import Text
from gateway.field_types.table import TEXT
from gateway.ui.descriptors.schema import FieldDescriptor
from gateway.ui.tables import csv_text
from gateway.workflows.instance import Problem


class BatchView(Struct, omit_defaults=True):
    id: UUID
    status: BatchStatus
    counts: Counts
    title: Text
    #: `import`, `action`, `schedule` or `undo`.
    kind: str
    started_by: str
    created_at: datetime
    ended_at: datetime | None = None
    #: Why it has failed or was not approved. While it runs, why it pauses.
    error: Problem | None = None
    is_cancelling: bool = False
    #: Whether running it makes a request first, and the instance of that.
    needs_approval: bool = False
    approval_id: UUID | None = None
    undoes: UUID | None = None
    #: The last undo that has put rows of it back, and how many all of them have.
    undone_by: UUID | None = None
    undone: int = 0
    #: Which of `run`, `cancel` and `undo` the caller may do now.
    actions: list[str] = []
    #: The rest is left out of a list. This is its table's page, if the caller may open that.
    route: str | None = None
    #: Of an import: what becomes of each column, and whether an empty cell empties its field.
    columns: list[UsedColumn] = []
    clears: bool = False
    #: How to show the values of its rows' `changes`.
    fields: list[FieldDescriptor] = []


class BatchViews(Struct):
    items: list[BatchView]
    pagination: Pagination


class RowViews(Struct):
    items: list[RowView]
    pagination: Pagination


async def summary_of(batch: Batch, *, is_own: bool) -> BatchView:
    counts = batch.counts or await storage.count(batch.id)
    return BatchView(
        id=batch.id,
        status=batch.status,
        counts=counts,
        title=batch.title,
        kind="undo" if batch.undoes else batch.origin.kind,
        started_by=batch.caller.email or batch.caller.subject,
        created_at=batch.created_at,
        ended_at=batch.ended_at,
        error=batch.problem,
        is_cancelling=batch.is_cancelling,
        needs_approval=bool(batch.held_commands or batch.needs_own_approval),
        approval_id=batch.instance_id,
        undoes=batch.undoes,
        undone_by=batch.undone_by[-1] if batch.undone_by else None,
        undone=batch.undone,
        actions=actions_on(batch, counts) if is_own else [],
    )


def actions_on(batch: Batch, counts: Counts) -> list[str]:
    has_stopped = batch.problem is not None and batch.problem.code == "ALSO_CHANGED"
    may_run = counts.not_run and (
        batch.status == "planned" or (batch.status == "failed" and has_stopped)
    )
    is_over = batch.status in ENDED
    may_undo = is_over and batch.has_edits and counts.done + counts.unknown > batch.undone
    offered = {"run": may_run, "cancel": not (is_over or batch.is_cancelling), "undo": may_undo}
    return [name for name, is_offered in offered.items() if is_offered]


async def rows_as_csv(
    batch: Batch, rows: RowStore, viewer: RowViewer, only: str | None, say: Callable[[str], str]
) -> AsyncGenerator[bytes, None]:
    """An import's rows keep their cells. Those of another batch are its changes."""
    is_file = bool(batch.columns)
    names = [c.field for c in batch.columns if c.field] if is_file else [*viewer.fields]
    if not is_file:
        changed = {
            c.field async for part in rows.portions(only) for r in part for c in r.values.changes
        }
        names = [*(name for name in names if name in changed), *sorted(changed.difference(names))]
    names = [name for name in names if viewer.sees(name)]
    labels = [viewer.fields[n].source.label if n in viewer.fields else n for n in names]
    key = next((column.field for column in batch.columns if column.use == "key"), None)
    head = [*([] if is_file else ["ID", "Record"]), *labels, "(Row)", "(Outcome)", "(Reason)"]
    yield csv_text.BOM + csv_text.lines([map(say, head)])
    async for portion in rows.portions(only):
        lines = []
        for row in (row for row in portion if row.kind and viewer.admits(row)):
            # Imported again, a new record that has no key would be made a second time.
            is_made = row.kind == "create" and row.outcome in ("done", "unknown")
            if not (is_made and not row.values.cells.get(key or "", Cell()).text):
                view = viewer.view(row)
                cells = _typed(row, names, viewer) if is_file else _changed(view, names)
                lines.append([*cells, row.number, row.outcome or row.kind, say(view.reason or "")])
        yield csv_text.lines(lines)


def _typed(row: PlanRow, names: list[str], viewer: RowViewer) -> list[Any]:
    """What has been read raises no question again, and what was misread is refused again."""

    def text(cell: Cell) -> str:
        if cell.text and (cell.is_spoilt or row.values.line_problem):
            return f"{SPOILT} {cell.text.removeprefix(SPOILT).strip()}"
        return csv_text.unguarded(cell.text if cell.value is None else TEXT.export(cell.value))

    return [text(row.values.cells[name]) if viewer.sees(name, row) else "" for name in names]


def _changed(view: RowView, names: list[str]) -> list[Any]:
    after = {change.field: change.after for change in view.changes}
    assert view.record
    return [view.record.id, view.record.name, *map(after.get, names)]
