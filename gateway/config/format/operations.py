"""How a definition names a backend operation and maps values into and out of it."""

from typing import Any, Literal

from msgspec import field

from gateway.config.format.base import DurationOrZero, Entry, Id, RuleIds
from gateway.config.format.services import ErrorFormat, PaginationDef
from gateway.core.texts import Text

Reach = Literal["user", "tenant", "global"]


class OperationDef(Entry, frozen=True, kw_only=True):
    """What to call: an operation of a spec, a Python handler, or an extension's capability."""

    type: Literal["openapi", "sdk", "capability", "records"] | None = None
    """Follows from the other keys if left out."""
    operation_id: str | None = None
    """The spec's `operationId`, or `METHOD /path`."""
    service_id: str | None = None
    """Defaults to the domain's `default_service`, then to the one service with the operation."""
    handler: str | None = None
    """A name in the `gateway.handlers` entry-point group."""
    capability: str | None = None
    """A capability that an extension provides."""
    records: str | None = None
    """In an extension's own files: `<table>.list`, `.get`, `.create`, `.update` or `.delete`."""


class InputDef(Entry, frozen=True, kw_only=True):
    """Builds the backend's request from expressions such as `input.reason` or `route.id`."""

    path_params: dict[str, Any] = {}
    """An expression for each parameter in the operation's path."""
    query_params: dict[str, Any] = {}
    """Expressions by query parameter."""
    header_params: dict[str, Any] = {}
    """Expressions by header."""
    body_mapping: Literal["passthrough", "template", "projection"] | None = None
    """Follows from the other keys if left out. `passthrough` sends the input as it is."""
    body_template: Any = None
    """The body, with expressions in place of values. It may nest maps and lists."""
    field_projection: dict[str, Any] | None = None
    """Expressions by body path."""


class OutputDef(Entry, frozen=True, kw_only=True):
    """What the caller gets of the backend's answer."""

    type: Literal["full", "passthrough", "project", "envelope", "file"] | None = None
    """`project` if there are `fields`, else `envelope`, with no result. `file` is a download."""
    fields: dict[str, str] = {}
    """Paths into the answer, `$location` or `$location.id`, by the name to return them under."""
    error_map: dict[str, Text] = {}
    """Messages for the user, by the backend's error code or HTTP status."""
    errors: ErrorFormat | None = None
    """Replaces the service's `errors` for this operation."""
    success_message: Text | None = None
    """Shown after success."""


class MappingDef(Entry, frozen=True, kw_only=True):
    """Where the rows or the record lie in the answer."""

    items_path: str | None = None
    """Without it, the rows are the answer itself or its only list."""
    total_path: str | None = None
    """The number of rows on all pages. It overrides `pagination.total_path`."""
    field_map: dict[str, str] = {}
    """Backend paths by UI name, for the fields whose names differ. `= ...` computes a value."""


class CacheDef(Entry, frozen=True, kw_only=True):
    """Keeps a lookup's choices or a join's records in memory, until the next reload at most."""

    ttl: DurationOrZero
    """For how long."""
    scope: Reach = "tenant"
    """Who shares an entry."""


class JoinDef(OperationDef, frozen=True, kw_only=True):
    """Adds the record that a row refers to, from any service."""

    key: str
    """The path of the id in the row, or in another join. A list of ids gives a list of records."""
    ids_param: str | None = None
    """The parameter that takes all of a page's ids. Without it, each record is read by itself."""
    match: str = "id"
    """With `ids_param`: where a record holds its id."""
    items_path: str | None = None
    """Where the answer holds the records, or the one record."""
    input: InputDef | None = None
    pagination: PaginationDef | None = None
    cache: CacheDef | None = None
    rules: RuleIds = None
    required: bool = False
    """Whether the request fails with it. Otherwise its fields are null, and marked incomplete."""


class DataSourceDef(OperationDef, frozen=True, kw_only=True):
    """Where a table's rows or a record come from."""

    input: InputDef | None = None
    pagination: PaginationDef | None = None
    mapping: MappingDef = field(default_factory=MappingDef)
    rules: RuleIds = None
    joins: dict[Id, JoinDef] = {}
    """Further records, by the member under which `field_map` finds them."""
