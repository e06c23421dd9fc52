"""What the compiler decides ahead of time. A request looks it up and runs it.

A compiled thing's `source` is the definition as it was written.
"""

import re
from collections.abc import Container, Iterator, Mapping
from typing import Any, Literal

import jsonschema_rs
from msgspec import Struct

from gateway.config.diagnostics import Span
from gateway.config.format.actions import ActionDef
from gateway.config.format.domain import CommandDef, SearchDef
from gateway.config.format.fields import FieldDef, OptionDef, SectionDef
from gateway.config.format.navigation import NavigationDef, NavigationItemDef
from gateway.config.format.services import ErrorFormat
from gateway.config.format.tables import ColumnDef, FilterDef, TableDef
from gateway.config.format.views import BlockDef, FormDef, PageDef
from gateway.config.format.workflows import StepDef, TransitionDef, WorkflowDef
from gateway.config.guards import Guard
from gateway.config.mapping.calls import CompiledCall, Slot
from gateway.config.mapping.expressions import ObjectTemplate
from gateway.config.masking import Mask
from gateway.config.permissions import Access, Needs
from gateway.config.row_rules import Rules
from gateway.config.sources import Source
from gateway.core.paths import Path
from gateway.field_types.base import FieldType
from gateway.field_types.table import TYPES
from gateway.field_types.wire import WireType

Kind = Literal["page", "form", "command", "workflow", "search", "lookup"]

#: The query parameters that page and sort a table, which no filter can be named after.
PAGING_NAMES = ("page", "page_size", "sort", "sort_dir", "cursor")

_REMARK = re.compile(r"(comment|note|reason|remark)s?$", re.IGNORECASE)


class Choices(Struct, frozen=True, kw_only=True):
    """A fixed list, or the lookup that supplies one."""

    static: tuple[OptionDef, ...] | None = None
    lookup_id: str | None = None


class Action(Struct, frozen=True, kw_only=True):
    source: ActionDef
    needs: Needs
    #: What it leads to, unless it only navigates.
    target: tuple[Kind, str] | None
    #: The row's fields that its route, params, confirmation and conditions name.
    fields: tuple[str, ...]
    #: For one that runs for each selected row, the most rows.
    most_rows: int | None = None

    @property
    def is_batch(self) -> bool:
        """Tell whether it needs a plan. A frontend may run a plain `each` by itself."""
        source = self.source
        return source.each and bool(source.all_matching or source.approval or source.type == "form")

    def target_of(self, kind: Kind) -> str:
        """Return the id of what it leads to, or "" if that is of another kind."""
        return self.target[1] if self.target and self.target[0] == kind else ""


class Field(Struct, frozen=True, kw_only=True):
    source: FieldDef
    #: Its place in a command's input.
    path: Path
    #: These include the section's.
    to_see: Needs
    to_edit: Needs
    choices: Choices | None
    rules: jsonschema_rs.Validator | None
    #: For a list of objects, the fields of each. Their paths start at the item.
    fields: "tuple[Field, ...]" = ()
    #: For any other list, and for a map, each value.
    item: "Field | None" = None
    #: For a list or a map: the most items, and that limit in words.
    limit: tuple[int, str] | None = None
    mask: Mask | None = None

    @property
    def type(self) -> FieldType:
        return TYPES[self.source.type]

    @property
    def is_required(self) -> bool:
        """A list that must have items must be there."""
        rules = self.source.validation if self.type.container == "list" else None
        return self.source.required or bool(rules and rules.min_length)

    @property
    def is_remark(self) -> bool:
        """Tell whether it holds a person's own words, which the next one does not take over."""
        return self.source.type in ("text", "textarea") and bool(_REMARK.search(self.source.field))

    @property
    def holds_secret(self) -> bool:
        """Tell whether it is a secret, or a list or map of them."""
        return self.type.is_secret or bool(self.item and self.item.holds_secret)

    @property
    def fits_a_cell(self) -> bool:
        """Tell whether a spreadsheet's cell can hold its value, and a batch may keep that."""
        is_structured = self.fields or self.type.container == "map"
        return self.type.is_read_back and not (is_structured or self.holds_secret)

    def with_children(self, at: Path = ()) -> "Iterator[tuple[Path, Field]]":
        """Return the field and those of its items, each with its path less the lists' indexes."""
        yield at + self.path, self
        for child in self.fields:
            yield from child.with_children(at + self.path)


class Section(Struct, frozen=True, kw_only=True):
    source: SectionDef
    fields: tuple[Field, ...]


class RecordSource(Source, frozen=True, kw_only=True):
    #: The route parameters that the call's path needs.
    route_names: tuple[str, ...]


class Column(Struct, frozen=True, kw_only=True):
    source: ColumnDef
    needs: Needs
    sortable: bool
    #: The row's fields that its link and its `currency_field` name.
    fields: tuple[str, ...]
    choices: Choices | None = None
    mask: Mask | None = None

    @property
    def type(self) -> FieldType:
        return TYPES[self.source.type]


class Criterion(Struct, frozen=True, kw_only=True):
    """One query parameter that narrows a table."""

    name: str
    operator: Literal["eq", "neq", "contains", "gte", "lte", "in"]
    #: Where the backend takes it. None if the gateway applies it to the whole answer.
    slot: Slot | None
    #: What the backend takes there.
    wanted: WireType = WireType()


class Filter(Struct, frozen=True, kw_only=True):
    source: FilterDef
    choices: Choices | None
    criteria: tuple[Criterion, ...]
    #: For days of a column of times: whether the backend decides where a day begins.
    has_backends_days: bool = False

    @property
    def type(self) -> FieldType:
        return TYPES[self.source.type]


class Table(Source, frozen=True, kw_only=True):
    source: TableDef
    route_names: tuple[str, ...]
    #: Every route parameter that the call reads.
    route_inputs: frozenset[str]
    #: What a user needs to search it by free text.
    to_search: Needs
    columns: tuple[Column, ...]
    filters: tuple[Filter, ...]
    row_actions: tuple[Action, ...]
    bulk_actions: tuple[Action, ...]
    #: What a user needs to export it. None if nobody can.
    to_export: Needs | None = None
    #: The same for an import, beside what its forms need.
    to_import: Needs | None = None
    #: What the backend calls a column when it sorts, where that differs from its path.
    sort_words: Mapping[str, Path] = {}

    @property
    def actions(self) -> tuple[Action, ...]:
        return self.row_actions + self.bulk_actions

    def sort_word(self, name: str) -> Path:
        return self.sort_words.get(name) or self.paths[name]


class View(Struct, frozen=True, kw_only=True):
    """A page, a block or a form. A form has no table, blocks or history."""

    source: PageDef | FormDef
    needs: Needs
    record: RecordSource | None
    sections: tuple[Section, ...]
    actions: tuple[Action, ...]
    table: Table | None = None
    blocks: "tuple[Block, ...]" = ()
    #: What a user needs to see its record's history. None if nobody can.
    to_see_history: Needs | None = None

    @property
    def fields(self) -> list[Field]:
        return [field for section in self.sections for field in section.fields]

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.table.columns if self.table else ()

    @property
    def all_actions(self) -> tuple[Action, ...]:
        """Return its own actions, then its table's.

        An id is unique only within each of the three lists.
        """
        return self.actions + (self.table.actions if self.table else ())


class Page(View, frozen=True, kw_only=True):
    source: PageDef
    #: The record's fields that its title and breadcrumb name.
    title_fields: tuple[str, ...]

    @property
    def with_blocks(self) -> "tuple[Page, ...]":
        return (self, *(block.page for block in self.blocks))


class Block(Struct, frozen=True, kw_only=True):
    source: BlockDef
    kind: Literal["table", "record", "stat", "chart"]
    #: What it shows, as a page with the id `page/block`. A figure is a record with one field, and
    #: a chart is a table. Its needs include those of the page that it is on.
    page: Page
    #: The page that it is on.
    parent_id: str
    #: The rules of the record that it belongs to, which its own data is not held to.
    parent_rules: Rules = ()
    #: The extension's table that this record is in. Its rules depend on the workspace.
    parent_table: str | None = None


class Form(View, frozen=True, kw_only=True):
    source: FormDef

    @property
    def submit(self) -> Action | None:
        """Return the button that saves it, unless it has several and names none."""
        sending = [a for a in self.actions if a.target_of("command")]
        if named := self.source.submit_command:
            return next((a for a in sending if a.source.command_id == named), None)
        return sending[0] if len(sending) == 1 else None


#: In `output.fields`: the answer's `Location` header, and the last segment of its path.
LOCATION, LOCATION_ID = ("$location",), ("$location", "id")


class Output(Struct, frozen=True, kw_only=True):
    whole: bool = False
    is_file: bool = False
    fields: Mapping[str, Path] | None = None
    errors: Mapping[str, str] = {}
    error_format: ErrorFormat | None = None
    message: str | None = None


class Command(Struct, frozen=True, kw_only=True):
    source: CommandDef
    needs: Needs
    call: CompiledCall
    output: Output
    #: What it sends when it is given `original`. None if it sends its input all the same.
    edit: Literal["patch", "put"] | None = None
    #: Where the names of the changed members go.
    update_mask: Slot | None = None
    #: The inputs that its mapping names, and where.
    inputs: Mapping[str, Span] = {}
    guard: Guard | None = None


class Search(Source, frozen=True, kw_only=True):
    """Its values are named by role, such as `title`, and its route's by placeholder, as `{x}`."""

    source: SearchDef
    needs: Needs
    term: Slot
    size: Slot | None
    domain: str
    domain_label: str
    icon: str | None
    styles: Mapping[str, str]


class Lookup(Struct, frozen=True, kw_only=True):
    id: str
    needs: Needs
    static: tuple[OptionDef, ...] = ()
    #: Gives each choice's `value` and `label`.
    data: Source | None = None
    term: Slot | None = None
    #: Whether a field or a filter declares it. Its id is then made up.
    is_inline: bool = False


class Badge(Source, frozen=True, kw_only=True):
    """Its one value is named `count`."""

    style: str | None


class MenuItem(Struct, frozen=True, kw_only=True):
    source: NavigationItemDef
    needs: Needs
    badge: Badge | None


class Menu(Struct, frozen=True, kw_only=True):
    source: NavigationDef
    domain: str
    needs: Needs
    items: tuple[MenuItem, ...]


class Transition(Struct, frozen=True, kw_only=True):
    source: TransitionDef
    event: str
    guard: Needs
    #: A compiled CEL program.
    condition: Any
    #: Where the input holds each field that it requires.
    required: tuple[Path, ...] = ()


class Step(Struct, frozen=True, kw_only=True):
    source: StepDef
    needs: Needs
    #: Whether it runs without waiting for anybody.
    automatic: bool
    #: For a step that names a command, this is the command's call as it reads the state. It tells
    #: what the step sends and reveals. What runs is the command itself, given `arguments`.
    call: CompiledCall | None
    output: Output
    transitions: tuple[Transition, ...]
    #: Where the instance's state names the assignee, if it does.
    assignee_path: Path | None
    #: Where its id is written.
    at: Span
    #: Builds the `input` and the `route` of its command from the state.
    arguments: ObjectTemplate | None = None
    #: The fields of that command's forms, each at the place in the state that fills it.
    fields: tuple[Field, ...] = ()
    #: What it shows of the workflow's record.
    shown: tuple[Field, ...] = ()
    #: The form of an approval's step, which no definition has.
    form: Form | None = None

    @property
    def writes(self) -> bool:
        return self.is_held_write or (self.call is not None and not self.call.binding.only_reads)

    @property
    def changes_records(self) -> bool:
        return self.writes and self.source.type != "notification"

    @property
    def is_held_write(self) -> bool:
        """Tell whether it sends the command that an approval has held back."""
        return self.automatic and self.source.command is not None and self.arguments is None

    @property
    def choices(self) -> tuple[Transition, ...]:
        """Return the transitions that a user can ask for."""
        return tuple(t for t in self.transitions if self.waits and t.event != "timeout")

    @property
    def waits(self) -> bool:
        """Tell whether an instance stays here until somebody acts or its time is up."""
        return not self.automatic and self.source.type != "terminal"


class Workflow(Struct, frozen=True, kw_only=True):
    source: WorkflowDef
    needs: Needs
    steps: Mapping[str, Step]
    guard: Guard | None = None
    #: Finds the record that its title and its steps show. The source has the shown values' paths.
    record: Guard | None = None
    #: What each placeholder of its title reads, as `record` or `workflow` and a path.
    title: Mapping[str, tuple[str, Path]] = {}
    #: Where the state holds the id of its `subject`.
    subject_path: Path | None = None
    #: The command of whose `approval` it was made, if it was not written by hand.
    command: CommandDef | None = None

    @property
    def quorum(self) -> int:
        """Return how many people must approve."""
        return self.command.approval.count if self.command and self.command.approval else 1

    @property
    def recorded(self) -> set[str]:
        """Return the names in the state under which the gateway notes who acted."""
        return {f"{transition.event}_by" for transition in self.source.transitions}

    def to_act(self, step: Step) -> Needs:
        """A step with neither permissions nor an assignee is for those who may start it."""
        return step.needs if step.needs.permissions or step.source.assignee else self.needs

    def admits(self, step: Step, access: Access, roles: Container[str]) -> bool:
        """Tell whether such a user can act on the step of some instance."""
        assignee = step.source.assignee
        by_role = assignee and assignee.type == "role" and step.assignee_path is None
        is_assigned = not assignee or not by_role or assignee.value in roles
        return (
            any(access.meets(choice.guard) for choice in step.choices)
            and is_assigned
            and access.meets(self.to_act(step))
        )
