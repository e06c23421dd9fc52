"""A batch and its rows. These structs are stored, so they change only by addition."""

from datetime import datetime
from typing import Any, Literal
from uuid import UUID

from msgspec import Struct

from gateway.batches.files.layout import Cell
from gateway.workflows.instance import Problem, Sight
from gateway.writes.caller import Caller

BatchStatus = Literal["planning", "planned", "waiting", "running", "done", "cancelled", "failed"]
RowKind = Literal["create", "update", "unchanged", "invalid"]
RowOutcome = Literal["done", "refused", "conflict", "unknown"]
ENDED = ("done", "cancelled", "failed")


class Counts(Struct):
    create: int = 0
    update: int = 0
    unchanged: int = 0
    invalid: int = 0
    done: int = 0
    refused: int = 0
    conflict: int = 0
    unknown: int = 0
    #: The valid rows that have no outcome.
    not_run: int = 0
    #: Those of the done rows of which the backend has made something else than was asked.
    warned: int = 0


class BatchOrigin(Struct, frozen=True, kw_only=True):
    """Where the definitions say what a batch does. An undo has that of the batch that it undoes."""

    kind: Literal["import", "action", "schedule"]
    page_id: str | None = None
    block_id: str | None = None
    #: The action's, or the schedule's.
    id: str | None = None


class UsedColumn(Struct, frozen=True, omit_defaults=True):
    header: str
    field: str | None
    #: `key`, `written`, `only_new`, `only_existing`, `read_only` or `ignored`.
    use: str


class Batch(Struct, kw_only=True):
    id: UUID
    origin: BatchOrigin
    title: str
    caller: Caller
    created_at: datetime
    status: BatchStatus = "planning"
    #: Changes with anything in the definitions that would make other requests of its rows.
    wiring: str = ""
    #: Equal for all who have the row rules with which it was planned.
    rules_key: str = ""
    undoes: UUID | None = None
    #: The undos that have put some of its rows back, and how many those rows are.
    undone_by: list[UUID] = []
    undone: int = 0
    columns: list[UsedColumn] = []
    #: How many rows its file has.
    lines: int = 0
    #: Whether an empty cell empties its field.
    clears: bool = False
    #: The commands whose `approval` some row needs, and whether its own is needed.
    held_commands: list[str] = []
    needs_own_approval: bool = False
    #: Whether some row is an edit, which can be undone.
    has_edits: bool = False
    instance_id: UUID | None = None
    is_approved: bool = False
    started_at: datetime | None = None
    ended_at: datetime | None = None
    #: Why it has failed or was not approved, or why it pauses.
    problem: Problem | None = None
    #: How often in a row its backend was not well, since when, and when it is tried again.
    troubles: int = 0
    troubled_since: datetime | None = None
    resumes_at: datetime | None = None
    #: Whether its owner has said that it may go on although its edits change other values too.
    accepts_side_effects: bool = False
    #: Whether its run has looked for records that have got the key of one of its new ones.
    has_checked_keys: bool = False
    #: None while they change.
    counts: Counts | None = None
    #: Not stored here, but in a column that anybody may set at any time.
    is_cancelling: bool = False

    @property
    def is_scheduled(self) -> bool:
        return self.origin.kind == "schedule" and not self.undoes


class Given(Struct, omit_defaults=True):
    """What the owner has sent for all rows. It is sealed."""

    query: dict[str, list[str]] = {}
    ids: list[str] | None = None
    input: dict[str, Any] = {}


class FieldChange(Struct, array_like=True):
    field: str
    before: Any
    after: Any


class RowValues(Struct, omit_defaults=True):
    """All of a row that is data. It is sealed."""

    #: Of a file's line, by field.
    cells: dict[str, Cell] = {}
    line_problem: str | None = None
    id: Any = None
    #: The values of the table's first column and of the import's key, by which people know it.
    names: dict[str, Any] = {}
    route: dict[str, Any] = {}
    input: dict[str, Any] = {}
    #: Present for an edit.
    original: dict[str, Any] | None = None
    changes: list[FieldChange] = []
    #: The parts of its record that row rules read.
    ruled: dict[str, Any] = {}
    needs_approval: bool = False
    #: What its command's approvers see of the record, and the values that find that.
    sight: Sight | None = None
    keys: dict[str, Any] = {}
    reason: str | None = None
    #: The workflow's instance that it has started.
    instance_id: UUID | None = None


class PlanRow(Struct):
    #: Its line in the file, or else its place in the list.
    number: int
    values: RowValues
    kind: RowKind | None = None
    outcome: RowOutcome | None = None
    is_warned: bool = False

    def reset(self) -> None:
        """Forget what an earlier try at planning has made of its line."""
        self.kind, self.values = None, RowValues(self.values.cells, self.values.line_problem)

    def invalid(self, reason: str) -> "PlanRow":
        self.kind, self.values.reason, self.values.needs_approval = "invalid", reason, False
        return self
