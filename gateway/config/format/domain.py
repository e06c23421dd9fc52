"""`definitions/**/*.yaml`: one domain a file."""

from typing import Annotated, Literal

from msgspec import Meta

from gateway.config.format.approvals import ApprovalDef
from gateway.config.format.base import Count, Duration, Entry, Id, Permissions, RuleIds
from gateway.config.format.fields import OptionDef
from gateway.config.format.navigation import NavigationDef
from gateway.config.format.operations import CacheDef, InputDef, OperationDef, OutputDef, Reach
from gateway.config.format.row_rules import RecordDef, RowRuleDef
from gateway.config.format.schedules import ScheduleDef
from gateway.config.format.services import PaginationDef
from gateway.config.format.views import FormDef, PageDef
from gateway.config.format.workflows import WorkflowDef


class IdempotencyDef(Entry, frozen=True, kw_only=True):
    """Answers a repeated request from the first one's result."""

    ttl: Duration = 86400
    """How long a result is kept."""
    key_source: str | None = None
    """A further place for the key: `header:Name` or `input.field`."""


class RateLimitDef(Entry, frozen=True, kw_only=True):
    """Bounds how often a command reaches its backend, over all replicas."""

    max_requests: Count
    """Calls in one window."""
    window: Duration
    """The window's length, from its first call."""
    scope: Reach = "user"
    """Who shares the quota."""


class CommandDef(Entry, frozen=True, kw_only=True):
    """A change that users can ask for."""

    id: Id
    """Unique among all commands."""
    operation: OperationDef
    capabilities: Permissions = ()
    input: InputDef | None = None
    output: OutputDef | None = None
    edit: Literal["patch", "put", "none"] | None = None
    """What an edit sends: its changes, the whole record, or its input. Follows from the method."""
    idempotency: IdempotencyDef | None = None
    rate_limit: RateLimitDef | None = None
    record: RecordDef | None = None
    rules: RuleIds = None
    allow_if: str | None = None
    """CEL over `record`, `input` and `context`, with `can(permission)`. If false, it is a 403."""
    approval: ApprovalDef | None = None
    agents: bool = False
    """Whether it is offered as a tool under `GATEWAY_MCP`."""


class ResultMappingDef(Entry, frozen=True, kw_only=True):
    """Turns a backend's hits into search results."""

    id_field: str
    """The path of the value that fills `{id}` in the route."""
    title_field: str
    """The path of the first line."""
    route: str
    """Where a result leads. Other placeholders are paths into the hit."""
    items_path: str | None = None
    """Without it, the hits are the answer itself or its only list."""
    subtitle_field: str | None = None
    """The path of the second line."""
    category_field: str | None = None
    """The path of the badge's text. The domain's `status_map`s give its style."""
    icon_field: str | None = None
    """The path of an icon's name. Defaults to the domain's icon."""
    score_field: str | None = None
    """The path of the relevance. Defaults to the spec's `score`, or else to the hit's rank."""


class SearchDef(Entry, frozen=True, kw_only=True):
    """A provider for the global search."""

    id: Id
    """Unique among all searches."""
    operation: OperationDef
    result_mapping: ResultMappingDef
    domain: str | None = None
    """What its results are grouped under. Defaults to this domain."""
    capabilities: Permissions = ()
    query_param: str = "q"
    """The parameter that carries the search term."""
    input: InputDef | None = None
    rules: RuleIds = None
    weight: Annotated[float, Meta(ge=0, le=1_000_000)] = 1
    """Multiplies its scores."""
    max_results: Count = 10
    """The most results that it adds."""


class LookupDef(Entry, frozen=True, kw_only=True):
    """Choices for selects and references."""

    id: Id
    """Unique among all lookups."""
    capabilities: Permissions = ()
    operation: OperationDef | None = None
    static: tuple[OptionDef, ...] | None = None
    """A fixed list, instead of an operation."""
    items_path: str | None = None
    """Without it, the choices are the answer itself or its only list."""
    label_field: str | None = None
    """The path of each choice's label."""
    value_field: str | None = None
    """The path of each choice's value."""
    search_field: str | None = None
    """The parameter that carries `q`. Without one the gateway filters by label."""
    ids_param: str | None = None
    """The parameter that takes several values, by which their labels are found in one call."""
    by_id: OperationDef | None = None
    """Or else an operation that reads one choice. With neither, the list is read through."""
    input: InputDef | None = None
    pagination: PaginationDef | None = None
    rules: RuleIds = None
    cache: CacheDef | None = None


class DomainDef(Entry, frozen=True, kw_only=True):
    """One part of the back office."""

    domain: Id
    """Unique among all files."""
    version: str
    """Free text for the file's readers."""
    default_service: Id | None = None
    """The service of every operation that names none."""
    navigation: NavigationDef | None = None
    pages: tuple[PageDef, ...] = ()
    """Its pages."""
    forms: tuple[FormDef, ...] = ()
    """Its forms."""
    commands: tuple[CommandDef, ...] = ()
    """Its commands."""
    workflows: tuple[WorkflowDef, ...] = ()
    """Its workflows."""
    searches: tuple[SearchDef, ...] = ()
    """Its search providers."""
    lookups: tuple[LookupDef, ...] = ()
    """Its lookups."""
    row_rules: tuple[RowRuleDef, ...] = ()
    """Its row rules."""
    schedules: tuple[ScheduleDef, ...] = ()
    """Its schedules."""
