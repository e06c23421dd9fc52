"""An operation as a step on a path: what it is called, and whether it lists, reads or writes."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from typing import Literal

from gateway.authoring.resources import verbs
from gateway.authoring.resources.envelopes import record_in, rows_in
from gateway.authoring.resources.members import TEXT, SchemaMember, is_scalar
from gateway.authoring.resources.naming import is_plural, singular, snake, words
from gateway.config import conventions
from gateway.config.conventions import named
from gateway.config.openapi.files import BrokenReference
from gateway.config.openapi.media import is_json
from gateway.config.openapi.operation import PLACEHOLDER, Operation
from gateway.config.openapi.shapes import ANY, Shape
from gateway.config.openapi.spec import Spec
from gateway.core.paths import Path

_PREFIX = re.compile(r"api|rest|v[0-9][\w.]*")
_SPEC = re.compile(r"schema|openapi|swagger|api|api_docs")
_SUFFIX = re.compile(r"\.json$")
_PAGING = (*conventions.SIZES, *conventions.OFFSETS, *conventions.PAGES)

Kind = Literal["list", "record", "file", "write"]


@dataclass(frozen=True, eq=False)
class Endpoint:
    operation: Operation
    #: What definitions call it: its id, or its method and path if the id is missing or repeated.
    name: str
    #: Whether its prefix, such as `/v2`, is all that tells its resource from another.
    keeps_prefix: bool = False
    #: The names of a row's members in the list above it, which tell its record from an envelope.
    row_names: frozenset[str] = frozenset()
    #: Whether the author has said that it only reads, though it is a POST.
    is_known_to_read: bool = False

    @cached_property
    def _all_steps(self) -> list[str]:
        """`/books/{id}:lend` has the steps `books`, `{id}` and `lend`."""
        segments = (_SUFFIX.sub("", part) for part in self.operation.path.split("/"))
        parts = (part for segment in segments for part in re.split(r"(\{[^{}]+\})|:", segment))
        return [part for part in parts if part and re.search(r"[^\W_]|\{", part)]

    @cached_property
    def prefix(self) -> tuple[str, ...]:
        return tuple(takewhile(_PREFIX.fullmatch, self._all_steps))

    @cached_property
    def steps(self) -> list[str]:
        return self._all_steps if self.keeps_prefix else self._all_steps[len(self.prefix) :]

    @cached_property
    def nouns(self) -> list[str]:
        found = [s for s in self.steps if not (is_parameter(s) or _PREFIX.fullmatch(s))]
        return (
            found
            or (self.steps and words(str(self.operation.raw.get("operationId", "")))[-1:])
            or ["service"]
        )

    @property
    def is_keyed(self) -> bool:
        return bool(self.steps) and is_parameter(self.steps[-1])

    @property
    def is_on_record(self) -> bool:
        """Tell whether its last step follows a parameter, as in `/leases/{id}/renew`."""
        return len(self.steps) > 1 and is_parameter(self.steps[-2])

    @property
    def tail(self) -> str:
        """Return the path's last step, unless that is a parameter."""
        return "" if self.is_keyed or not self.steps else self.steps[-1]

    @property
    def method(self) -> str:
        return self.operation.method

    @cached_property
    def rows_path(self) -> Path | None:
        if self.method == "GET" and self.operation.answer is ANY and is_plural(self.tail):
            return ()  # the spec does not say, and the name does
        noun = next((n for n in reversed(self.nouns) if n not in verbs.READING), self.nouns[-1])
        return rows_in(self.operation, noun, is_keyed=self.is_keyed)

    @cached_property
    def record_path(self) -> Path:
        return record_in(self.operation.answer, self.nouns[-1], self.row_names)

    @cached_property
    def ids_path(self) -> Path | None:
        """Return where the answer holds its rows' ids, if the rows lack them."""
        if not self.rows_path or "id" in self.operation.answer.at(self.rows_path).item.members:
            return None
        beside = self.operation.answer.at(self.rows_path[:-1])
        name = named(beside.lists(), ["ids"])
        return (*self.rows_path[:-1], name) if name else None

    @cached_property
    def item(self) -> Shape:
        """Return the shape of one of its rows, or else of its record."""
        answer = self.operation.answer
        if not self.is_list:
            return answer.at(self.record_path)
        row = answer.at(self.rows_path or ()).item
        return row.with_member("id", answer.at(self.ids_path).item) if self.ids_path else row

    @property
    def is_list(self) -> bool:
        return self.rows_path is not None

    @cached_property
    def kind(self) -> Kind:
        if self.method == "GET" and answers_with_a_file(self):
            return "write" if acts_on_a_get(self) else "file"
        reads = not acts_on_a_get(self) if self.method == "GET" else reads_by_post(self)
        return "write" if not reads else "list" if self.is_list else "record"

    def unknown_parameters(self, names: Sequence[str], known: int) -> dict[str, SchemaMember]:
        """Return the path's parameters after the first `known`, each named as its route does."""
        members = {}
        for parameter, name in [*zip(self.operation.path_names, names, strict=False)][known:]:
            shape = self.operation.parameter("path", parameter).shape
            path = (snake(parameter) if name == "id" else name,)
            members[parameter] = SchemaMember(name, path, shape if is_scalar(shape) else TEXT, True)
        return members

    @cached_property
    def required_query(self) -> list[SchemaMember]:
        """List the required query parameters, and one that names the record to delete."""
        operation, thing = self.operation, singular(snake(self.nouns[-1]))
        filled = (*conventions.UPDATE_MASKS, *(_PAGING if self.kind == "list" else ()))
        names = [name for name in operation.required_query if not named([name], filled)]
        key = named(operation.parameters["query"], (thing, f"{thing}_id", f"{thing}_name"))
        names += [key] if key and key not in names and self.method == "DELETE" else []
        return [
            SchemaMember(snake(n), (n,), operation.parameter("query", n).shape, True) for n in names
        ]

    @cached_property
    def required_body(self) -> list[SchemaMember]:
        """Return what a read by POST must be told, apart from which page is wanted."""
        shape = self.operation.body_shape
        names = [name for name in shape.required if not named([name], _PAGING)]
        return [SchemaMember(snake(name), (name,), shape.at((name,)), True) for name in names]

    @property
    def required_inputs(self) -> list[SchemaMember]:
        return [*self.required_query, *self.required_body]


def is_parameter(step: str) -> bool:
    return PLACEHOLDER.fullmatch(step) is not None


def answers_with_a_file(endpoint: Endpoint) -> bool:
    operation, answer = endpoint.operation, endpoint.operation.answer
    if "file" in answer.types or answer.keyword("format") == "binary":
        return True
    types = operation.answer_types
    if types and not any(is_json(type) or "*" in type for type in types):
        return True
    # FastAPI declares JSON for whatever it is not told about.
    is_undescribed = not (answer.members or answer.types - {"string"})
    is_the_spec = (
        not answer.members and _SPEC.fullmatch(snake(endpoint.tail)) and not operation.path_names
    )
    return bool(is_the_spec) or (is_undescribed and verbs.says_it_downloads(endpoint.tail))


def acts_on_a_get(endpoint: Endpoint) -> bool:
    """A page would call it whenever a viewer came by."""
    first, last = endpoint.nouns[0], endpoint.nouns[-1]
    if verbs.says_it_destroys(" ".join(words(last)[:1])):
        return True
    # `/archive/{id}` names a thing, and `/books/archive/{id}` an act.
    said = (last, snake(first, last)) if endpoint.tail else (last,) * (first != last)
    return any(map(verbs.says_it_acts, said)) and not endpoint.is_list


def reads_by_post(endpoint: Endpoint) -> bool:
    """Its name and its answer must both say so. In doubt it is a write, and so for editors."""
    operation, body = endpoint.operation, endpoint.operation.body
    if endpoint.method == "QUERY" or endpoint.is_known_to_read:
        return True
    if endpoint.method != "POST" or "201" in operation.responses or answers_with_a_file(endpoint):
        return False
    if body and (body.obstacle or body.shape.types - {"object"}):
        return False
    if not all(is_scalar(member.shape) for member in endpoint.required_body):
        return False
    if words(endpoint.tail) == ["count"]:
        return bool(operation.answer.types)
    return verbs.says_it_reads(endpoint.tail) and endpoint.is_list


def endpoints_of(spec: Spec, reads: Collection[Operation] = ()) -> list[Endpoint]:
    endpoints = [
        Endpoint(
            op, op.id if len(spec.find(op.id)) == 1 else op.route, is_known_to_read=op in reads
        )
        for op in spec.operations
    ]
    lists = {(*e.prefix, *e.steps): e for e in endpoints if e.method == "GET" and not e.is_keyed}
    plainest: dict[tuple[str, ...], tuple[str, ...]] = {}
    for endpoint in sorted(endpoints, key=lambda endpoint: endpoint.prefix):
        plainest.setdefault(tuple(endpoint.steps[:1]), endpoint.prefix)
    return [
        replace(
            e,
            keeps_prefix=e.prefix != plainest[tuple(e.steps[:1])],
            row_names=_row_names(lists.get((*e.prefix, *e.steps[:-1])) if e.is_keyed else None),
        )
        for e in endpoints
    ]


def _row_names(listing: Endpoint | None) -> frozenset[str]:
    with suppress(BrokenReference):
        return frozenset(listing.item.members if listing and listing.is_list else ())
    return frozenset()
