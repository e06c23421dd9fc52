"""`*.test.yaml`: as this user, make this request; expect these backend calls and this answer."""

from typing import Annotated, Any

from msgspec import Meta, field

from gateway.config.format.base import Duration, Entry, Value

Status = Annotated[int, Meta(ge=100, le=599)]
RequestLine = Annotated[
    str,
    Meta(
        pattern=r"^(GET|POST|PUT|PATCH|DELETE) /\S*$",
        extra={"hint": "write a method and a path: GET /ui/navigation"},
    ),
]


class ActorDef(Entry, frozen=True, kw_only=True):
    """Who makes a request. A plain name is short for one role."""

    roles: tuple[str, ...] = ()
    """The roles in the token."""
    subject: str = "test-user"
    """The user's id."""
    tenant: str = "test-tenant"
    """The user's tenant."""
    email: str | None = None
    """The user's address."""
    claims: dict[str, Value] = {}
    """Further claims of the token, for row rules."""


class ReceivesDef(Entry, frozen=True, kw_only=True):
    """What a backend must be sent. What is left out here is not compared."""

    path: str | None = None
    """The path after the base URL, such as `/orders/ord-1/cancel`."""
    query: dict[str, Value] | None = None
    """All query parameters."""
    headers: dict[str, str] = {}
    """Some of the headers."""
    body: Any = None
    """The whole body."""


class BackendCallDef(Entry, frozen=True, kw_only=True):
    """A call that must happen, and its canned answer."""

    operation: str
    """The operation's id, `METHOD /path`, or a handler's name."""
    service: str | None = None
    """Needed only if two services have the operation."""
    receives: ReceivesDef = field(default_factory=ReceivesDef)
    status: Status = 200
    """The answer's status."""
    returns: Any = None
    """The answer's body. For a download, text is the file as it is."""
    headers: dict[str, str] = {}
    """The answer's headers."""


class ExpectDef(Entry, frozen=True, kw_only=True):
    """The gateway's answer."""

    status: Status | None = None
    """Defaults to any 2xx."""
    body: Any = None
    """The whole body, less an error's `trace_id`. A download is text, with plain line ends."""
    contains: Any = None
    """A part of the body: objects may have more keys, and lists more items."""
    absent: tuple[str, ...] = ()
    """Paths that the body must not have."""
    headers: dict[str, str] = {}
    """Some of the headers. An empty value stands for one that must not be there."""


class ExchangeDef(Entry, frozen=True, kw_only=True):
    """One request, or some time that passes."""

    request: RequestLine | None = None
    """The method and path. `${name}` stands for a saved value."""
    wait: Duration | None = None
    """In place of a request: lets this much time pass for workflows, keys and rate limits."""
    as_: ActorDef | str | None = field(default=None, name="as")
    """Replaces the scenario's user."""
    headers: dict[str, str] = {}
    """Further headers."""
    body: Any = None
    """The JSON to send."""
    backend: tuple[BackendCallDef, ...] = ()
    """Every backend call that it causes."""
    expect: ExpectDef = field(default_factory=ExpectDef)
    save: dict[str, str] = {}
    """Paths into the answer, by the name that later requests use."""


class ScenarioDef(Entry, frozen=True, kw_only=True):
    """Requests that run in order, starting from an empty database."""

    name: str
    """What it shows."""
    as_: ActorDef | str = field(name="as")
    """Who makes the requests."""
    steps: Annotated[tuple[ExchangeDef, ...], Meta(min_length=1)]
    """The requests."""


class ScenarioFile(Entry, frozen=True, kw_only=True):
    """Tests of a configuration."""

    scenarios: tuple[ScenarioDef, ...]
    """The scenarios."""
