"""A backend call: what it is bound to, how it is compiled, and what goes out."""

from collections.abc import Container
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from msgspec import Struct
from msgspec.structs import replace

from gateway.config.format.services import ServiceDef
from gateway.config.mapping.expressions import ObjectTemplate, Scope, Template, references
from gateway.config.mapping.value_templates import ValueTemplate
from gateway.config.openapi.operation import Operation
from gateway.config.openapi.shapes import ANY, Shape
from gateway.config.openapi.spec import Spec
from gateway.config.permissions import Needs, enabled_marker
from gateway.core import json
from gateway.core.errors import BadRequest
from gateway.core.paths import ABSENT, Path, flat, is_within, pick, put
from gateway.core.values import coerce


@dataclass(frozen=True, eq=False)
class Service:
    id: str
    settings: ServiceDef = field(repr=False)
    spec: Spec
    #: The extension that declares it, if git does not.
    owner: str | None = None

    @property
    def title(self) -> str:
        return self.settings.title or self.spec.title or self.id


@dataclass(frozen=True)
class Binding:
    kind: Literal["openapi", "sdk", "capability", "records"]
    #: The operation's id, the handler, the capability, or the table and what to do with it.
    name: str
    domain: str
    service: Service | None = None
    operation: Operation | None = None
    #: The extension whose definition it is in.
    owner: str | None = None

    @cached_property
    def needs(self) -> Needs:
        """Return what a user must have to cause the call."""
        calls = (self.name,) if self.kind == "capability" else ()
        return Needs((), (*calls, enabled_marker(self.owner)) if self.owner else calls, calls)

    @cached_property
    def prerequisites(self) -> Needs:
        """Return what the workspace must have. A workflow's step is not one user's call."""
        return Needs(capabilities=self.needs.capabilities)

    @cached_property
    def honours_keys(self) -> bool:
        """Tell whether a write sent twice with one idempotency key is known to happen once."""
        if not (self.service and self.operation):
            return False
        if declared := self.service.settings.idempotency_keys:
            return declared == "honoured"
        return self.operation.takes_header("Idempotency-Key")

    @cached_property
    def only_reads(self) -> bool:
        """Tell whether the call changes nothing, even where a command or a step makes it."""
        if self.kind == "records":
            return self.name.split(".")[1] in ("list", "get")
        return self.operation is not None and self.operation.method in ("GET", "HEAD", "QUERY")

    @property
    def answer(self) -> Shape:
        return self.operation.answer if self.operation else ANY

    @cached_property
    def base_url(self) -> str:
        return self.service.settings.base_url.rstrip("/") if self.service else ""

    @cached_property
    def usual_headers(self) -> dict[str, str]:
        """Return the headers that are the same in each call. A definition's own replace them."""
        return {"accept": self.operation.accept} if self.operation else {}

    @cached_property
    def title(self) -> str:
        """Return the backend as users are told of it, such as "Payments service"."""
        name = self.service.title if self.service else self.domain
        return name if name.lower().endswith(("service", " api")) else f"{name} service"

    @property
    def table(self) -> str | None:
        """Name the table that the call goes to, if any, as `extension.table`."""
        return f"{self.owner}.{self.name.partition('.')[0]}" if self.kind == "records" else None

    def __str__(self) -> str:
        if self.service and self.operation:
            return f"{self.service.id} {self.operation.route}"
        return f"{self.kind} {self.name}"


class Outgoing(Struct):
    """A request on its way to a backend. Values are still JSON values, not yet text."""

    binding: Binding
    path: dict[str, Any]
    query: dict[str, Any]
    headers: dict[str, Any]
    body: Any = ABSENT
    #: Whether it only reads, whatever its method, and so can be repeated.
    reads: bool = False
    idempotency_key: str | None = None
    #: A next page's path and query, sent as they are in place of the operation's.
    target: str | None = None
    #: The answer's headers that may name a next page, and so must be read whatever they hold.
    link_headers: tuple[str, ...] = ()
    #: Set on the further reads that a list may take: one that only measures the backend's pages,
    #: or one that goes on where the last answer ended.
    extra: Literal["probe", "sequel"] | None = None
    #: Whether a success is a file, to be passed on as it arrives.
    streams: bool = False
    #: Whether it is a read by which the write path checks a write. A scenario need not foresee it.
    is_check: bool = False
    #: Set when a write is handed to its backend, and taken back only if that surely did not act.
    may_have_acted: bool = False
    #: The lists to which a user's filters have added conditions.
    narrowed: tuple[Path, ...] = ()

    @property
    def writes(self) -> bool:
        return not (self.reads or self.binding.only_reads)

    @property
    def values(self) -> tuple[Any, ...]:
        """Return all that the request sends, as JSON values."""
        return self.path, self.query, self.headers, None if self.body is ABSENT else self.body

    def has_header(self, name: str) -> bool:
        return any(own.lower() == name and value for own, value in self.headers.items())

    def copy(self) -> "Outgoing":
        return replace(self, path={**self.path}, query={**self.query}, headers={**self.headers})


class Slot(Struct, frozen=True):
    """The place for a value that the gateway adds, such as an offset or a filter."""

    place: Literal["path", "query", "body"]
    path: Path
    types: frozenset[str] = frozenset()
    item_types: frozenset[str] = frozenset()
    #: Whether the spec has it.
    declared: bool = True
    #: What a user's value is wrapped in.
    template: ValueTemplate | None = None

    def fill(self, outgoing: Outgoing, value: Any) -> None:
        if self.place == "body":
            outgoing.body = put(outgoing.body, self.path, self._typed(value))
        elif self.path[1:]:
            document = put(self._document_in(outgoing), self.path[1:], self._typed(value))
            outgoing.query[self.path[0]] = document
        else:
            (outgoing.path if self.place == "path" else outgoing.query)[self.path[0]] = value

    def narrow(self, outgoing: Outgoing, value: Any) -> None:
        """Fill in a user's filter, but never over what the definition has fixed."""
        if self.path in outgoing.narrowed:
            value = self.template.filled(value) if self.template else value
            self.fill(outgoing, [*self.value_in(outgoing), *flat(value)])
        elif not self.is_set(outgoing):
            value = self.template.filled(value) if self.template else value
            if self.template and "array" in self.types:
                value, outgoing.narrowed = flat(value), (*outgoing.narrowed, self.path)
            self.fill(outgoing, value)

    def displaces(self, other: "Slot") -> bool:
        """Tell whether both need one place, which holds a single value."""
        is_list = all(each.template and "array" in each.types for each in (self, other))
        return (self.place, self.path) == (other.place, other.path) and not is_list

    def is_set(self, outgoing: Outgoing) -> bool:
        if self.place == "body":
            return pick(outgoing.body, self.path) is not ABSENT
        if self.path[1:]:
            return pick(self._document_in(outgoing), self.path[1:]) is not ABSENT
        # An object is spread into the query as its members, or as `name[member]`.
        name = self.path[0]
        for owner, value in outgoing.query.items():
            if isinstance(value, dict) and any(name in (k, f"{owner}[{k}]") for k in value):
                return True
        return name in outgoing.query

    def value_in(self, outgoing: Outgoing) -> Any:
        parts = {"path": outgoing.path, "query": outgoing.query, "body": outgoing.body}
        return pick(parts[self.place], self.path, None)

    def _document_in(self, outgoing: Outgoing) -> Any:
        """Return a JSON parameter's value. A definition may have fixed a part of it, as text."""
        document = outgoing.query.get(self.path[0])
        try:
            return json.decode(document) if isinstance(document, str) else document
        except ValueError:
            raise BadRequest(f'The parameter "{self.path[0]}" must hold JSON') from None

    def _typed(self, value: Any) -> Any:
        if isinstance(value, list) or "array" in self.types:
            items = value if isinstance(value, list) else [value]
            return [coerce(item, self.item_types) for item in items]
        return coerce(value, self.types)


_NOTHING = ObjectTemplate({})


class CompiledCall(Struct, frozen=True):
    binding: Binding
    path: ObjectTemplate = _NOTHING
    query: ObjectTemplate = _NOTHING
    headers: ObjectTemplate = _NOTHING
    body: Template | None = None
    reads: bool = False

    @property
    def template(self) -> ObjectTemplate:
        """Return the whole request, laid out as an operation's validator sees it."""
        parts = {"path": self.path, "query": self.query, "header": self.headers, "body": self.body}
        return ObjectTemplate({name: part for name, part in parts.items() if part is not None})

    def places(self, path: Path, roots: Container[str] = ("input",)) -> list[Path]:
        """Return where the input's value at `path` goes in the request's `template`."""
        return [
            place + path[len(reference.path) :]
            for place, reference in references(self.template)
            if reference.root in roots and is_within(path, reference.path)
        ]

    def build(self, scope: Scope) -> Outgoing:
        body = ABSENT if self.body is None else self.body.evaluate(scope)
        if body is ABSENT and isinstance(self.body, ObjectTemplate):
            body = {}
        path = _members(self.path, scope) if self.path.members else {}
        query = _members(self.query, scope) if self.query.members else {}
        headers = _members(self.headers, scope) if self.headers.members else {}
        return Outgoing(self.binding, path, query, headers, body, self.reads)


def _members(template: ObjectTemplate, scope: Scope) -> dict[str, Any]:
    return {} if (built := template.evaluate(scope)) is ABSENT else built
