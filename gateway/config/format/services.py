"""`openapi-specs/services.yaml`: the backends."""

from typing import Annotated, Any, Literal

from msgspec import Meta, field

from gateway.config.format.base import Count, Duration, Entry, Id


class Auth(Entry, frozen=True, kw_only=True):
    """How the gateway identifies itself to a backend."""

    type: Literal["forward", "none", "header", "query", "basic", "client_credentials"] = "forward"
    """`forward` passes the user's token on."""
    name: str | None = None
    """For `header` and `query`: the name of the header or parameter."""
    value: str | None = None
    """For `header` and `query`: its value, usually `${A_VARIABLE}`."""
    username: str | None = None
    """For `basic`: the user's name."""
    password: str | None = None
    """For `basic`: the password, usually `${A_VARIABLE}`."""
    token_url: str | None = None
    """For `client_credentials`: the OAuth 2 token endpoint."""
    client_id: str | None = None
    """For `client_credentials`: the client's id."""
    client_secret: str | None = None
    """For `client_credentials`: the client's secret, usually `${A_VARIABLE}`."""
    scopes: tuple[str, ...] = ()
    """For `client_credentials`: the scopes to ask for."""
    audience: str | None = None
    """For `client_credentials`: the audience to ask for."""

    def __repr__(self) -> str:
        return f"Auth(type={self.type!r})"

    @property
    def query_parameter(self) -> str | None:
        """Return the parameter that the gateway fills in every call."""
        return self.name if self.type == "query" else None


class Tls(Entry, frozen=True, kw_only=True):
    """PEM texts for a backend with a private CA or mutual TLS. Each is usually `${A_VARIABLE}`."""

    ca: str | None = None
    """Certificates to trust for this service, besides the system's."""
    certificate: str | None = None
    """The gateway's own certificate, followed by any intermediate ones."""
    key: str | None = None
    """Its private key, without a passphrase."""

    def __repr__(self) -> str:
        return "Tls()"


class PaginationDef(Entry, frozen=True, kw_only=True):
    """How a backend pages and sorts. A data source's keys override its service's one by one."""

    style: Literal["offset", "page", "cursor", "link", "none"] | None = None
    """With `none`, the default, the gateway pages the whole answer itself."""
    page_param: str | None = None
    """Carries the offset or page number. Defaults to `offset` or `page`."""
    size_param: str | None = None
    """Carries the page size. Defaults to `page_size` for the `page` style, else `limit`."""
    first_page: Annotated[int, Meta(ge=0, le=1)] | None = None
    """The number of the first page. Defaults to 1."""
    first_offset: Annotated[int, Meta(ge=0, le=1)] | None = None
    """The offset of the first row. Defaults to the spec's `minimum`, or else 0."""
    trust_size: bool | None = None
    """Shows the backend's numbered pages as they come, for one that drops rows after paging."""
    cursor_param: str | None = None
    """Carries the cursor. Defaults to `cursor`."""
    next_path: str | None = None
    """Where the answer holds the next page's cursor or URL. The usual places are recognised."""
    next_cursor_path: str | None = None
    """The same as `next_path`."""
    next_header: str | None = None
    """The header that holds it instead."""
    public_url: str | None = None
    """What the service calls its `base_url` in the next page's URL, as behind a proxy."""
    total_path: str | None = None
    """Where the answer holds the number of rows on all pages. The usual places are recognised."""
    total_header: str | None = None
    """The header that holds it instead."""
    total_header_path: str | None = None
    """Where it lies in that header, if the header holds JSON."""
    ids_path: str | None = None
    """Where the answer holds the rows' ids, if in a list beside them. Each row gets its `id`."""
    sort_param: str | None = None
    """Carries the field to sort by. It may hold the field itself, as `order[{field}]` does."""
    sort_asc: str | None = None
    """Its value for ascending order, such as `{field},asc`. Defaults to `{field}`."""
    sort_desc: str | None = None
    """Its value for descending order, such as `{FIELD}_DESC`. Defaults to `-{field}`."""
    sort_dir_param: str | None = None
    """Carries `asc` or `desc`, if the backend takes the direction apart from the field."""
    search_param: str | None = None
    """Carries the free text of `q=`. Defaults to `q` if the operation has it. `""` for none."""
    search_send: Any = None
    """What that parameter is sent, with `{value}` for the text, as under a filter's `send`."""


class ErrorFormat(Entry, frozen=True, kw_only=True):
    """Where a backend's refusal gives its reasons, if not in one of the usual places."""

    message_path: str | None = None
    """Where it holds the message about the whole request."""
    fields_path: str | None = None
    """Where it holds the fields' errors: a list of entries, or messages by field."""
    field_key: str | None = None
    """The path of the field's name in an entry."""
    message_key: str | None = None
    """The path of the message in an entry."""


class CircuitBreaker(Entry, frozen=True, kw_only=True):
    """Stops calling a backend that keeps failing."""

    failure_threshold: Count = 5
    """Failed calls in a row that open the breaker."""
    success_threshold: Count = 1
    """Successful probes that close it again."""
    timeout: Duration = 30
    """How long it stays open before a probe."""


class RetryDef(Entry, frozen=True, kw_only=True):
    """Repeats a call after a lost connection, or a 500, 502, 503 or 504."""

    max_attempts: Annotated[int, Meta(ge=1, le=10)] = 3
    """Attempts in all, within the service's `timeout`."""
    backoff_initial: Duration = 0.1
    """The wait before the second attempt."""
    backoff_multiplier: Annotated[float, Meta(ge=1, le=100)] = 2
    """What each further wait is multiplied by."""
    backoff_max: Duration = 5
    """The longest wait."""
    idempotent_only: bool = True
    """If false, writes are repeated even where the backend may then carry them out twice."""


class ServiceDef(Entry, frozen=True, kw_only=True):
    """One backend."""

    spec: str
    """Its OpenAPI or Swagger file, relative to this one."""
    spec_url: str | None = None
    """Where the service publishes it, as a URL or a path. `gateway verify` compares the two."""
    overlays: tuple[str, ...] = ()
    """OpenAPI Overlays that correct it, in order, relative to this file."""
    base_url: str
    """Replaces the spec's `servers`, `host` and `basePath`."""
    title: str | None = None
    """What users are told when it is away, as in "The Payments service". Defaults to the spec's."""
    timeout: Duration = 10
    """The time that a call may take, with its retries."""
    max_concurrency: Count = 128
    """Calls in flight per worker. As many again may wait; the rest get 503."""
    auth: Auth = field(default_factory=Auth)
    tls: Tls | None = None
    pagination: PaginationDef = field(default_factory=PaginationDef)
    error_messages: Literal["show", "hide"] = "hide"
    """Whether users read its own messages for 400, 409 and 422."""
    errors: ErrorFormat = field(default_factory=ErrorFormat)
    circuit_breaker: CircuitBreaker = field(default_factory=CircuitBreaker)
    retry: RetryDef | None = None
    idempotency_keys: Literal["honoured", "ignored"] | None = None
    """Whether it acts once for each `Idempotency-Key`. By default, where its spec lists that."""


class ServicesFile(Entry, frozen=True, kw_only=True):
    """The backends. Any value may hold `${NAME}` or `${NAME:-default}`."""

    services: dict[Id, ServiceDef]
    """Each backend by its id."""
