"""The expressions of an `input` mapping, and the templates that are built from them."""

import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from msgspec import Struct

from gateway.core import json
from gateway.core.errors import BadRequest, FieldError, InvalidFields
from gateway.core.paths import ABSENT, Path, dotted, parse_path, pick, up_to_list
from gateway.core.suggestions import suggest
from gateway.core.values import coerce

#: The values that expressions can name, by root: `input`, `route`, `workflow` and `context`.
Scope = Mapping[str, Any]

ROOTS = ("input", "route", "workflow", "context")
#: A scope's key for the route's values that stand in for absent inputs.
FALLBACK = "fallback"
#: In a scope that only stands for a request: the key of what a failed computation gives.
UNDECIDED = "undecided"
CONTEXT_KEYS = ("subject_id", "tenant_id", "partition_id", "email", "locale")

_WORDS = {"true": True, "false": False, "null": None}


class Constant(Struct, frozen=True):
    value: Any

    def evaluate(self, scope: Scope) -> Any:
        return self.value


class Reference(Struct, frozen=True):
    """`input.address.city`, as the root and the steps below it."""

    root: str
    path: Path
    #: The JSON types that the spec wants here. Text from a URL is converted to one of them.
    types: frozenset[str] = frozenset()
    #: Whether the value is bound for a URL or comes from one. Any other keeps its type.
    is_text: bool = True

    def evaluate(self, scope: Scope) -> Any:
        value = pick(scope.get(self.root, ABSENT), self.path)
        # An object comes whole from one of the two, which is how conditions and approvers read it.
        if (
            value is ABSENT
            and self.root == "input"
            and pick(scope.get("input"), self.path[:1]) is ABSENT
        ):
            return coerce(pick(scope.get(FALLBACK, ABSENT), self.path), self.types)
        return coerce(value, self.types if self.is_text else self.types & {"array"})


class Computed(Struct, frozen=True):
    """`= input.price * 100`."""

    #: A compiled CEL program.
    program: Any
    #: The JSON types that the spec wants here.
    types: frozenset[str] = frozenset()

    @property
    def reads(self) -> list[Reference]:
        """Return the paths that are read, each cut off at its first list."""
        paths = dict.fromkeys(map(up_to_list, self.program.reads))
        return [Reference(path[0], path[1:]) for path in paths]

    def evaluate(self, scope: Scope) -> Any:
        """Compute the value. It is absent or null if it fails because all of its inputs are."""
        input = scope.get("input", {})
        values = {**scope, "input": {**scope.get(FALLBACK, {}), **input}}
        try:
            return self._typed(self.program.compute(values))
        except ValueError as error:
            if UNDECIDED in scope:
                return scope[UNDECIDED]
            reason = f"cannot be used: {error}"
        inputs = {dotted(r.path): r.evaluate(values) for r in self.reads if r.root == "input"}
        if not inputs:
            raise BadRequest(f"The request {reason}")
        if all(value in (ABSENT, None, "") for value in inputs.values()):
            return ABSENT if all(value is ABSENT for value in inputs.values()) else None
        raise InvalidFields([FieldError(n, "INVALID_VALUE", f"This {reason}") for n in inputs])

    def _typed(self, value: Any) -> Any:
        if isinstance(value, Decimal) and self.types == {"string"}:
            return format(value, "f")
        if isinstance(value, Decimal) and self.types == {"integer"} and value == int(value):
            return int(value)
        return coerce(value, self.types)


class ObjectTemplate(Struct, frozen=True):
    members: dict[str, "Template"]

    def evaluate(self, scope: Scope) -> Any:
        """Build the object, which is itself absent if all of its members are."""
        built = {
            key: value
            for key, member in self.members.items()
            if (value := member.evaluate(scope)) is not ABSENT
        }
        return built if built or not self.members else ABSENT


class ListTemplate(Struct, frozen=True):
    items: tuple["Template", ...]

    def evaluate(self, scope: Scope) -> Any:
        built = [value for item in self.items if (value := item.evaluate(scope)) is not ABSENT]
        return built if built or not self.items else ABSENT


Template = Constant | Reference | Computed | ObjectTemplate | ListTemplate


def parse_expression(text: str) -> Constant | Reference:
    """Parse one expression, or raise `ValueError` with a hint."""
    text = text.strip()
    if len(text) >= 2 and text[0] == text[-1] == "'":
        return Constant(text[1:-1].replace("''", "'"))
    if text in _WORDS:
        return Constant(_WORDS[text])
    if (number := json.number(text)) is not None:
        return Constant(number)
    root = re.split(r"[.\[]", text, maxsplit=1)[0]
    if root not in ROOTS:
        as_text = f"start with input., route., workflow. or context., or write text as \"'{text}'\""
        raise ValueError(suggest(root, ROOTS, as_text) if root != text else as_text)
    path = parse_path(text)[1:]
    if root == "context" and (len(path) != 1 or path[0] not in CONTEXT_KEYS):
        raise ValueError(suggest(".".join(path), CONTEXT_KEYS))
    return Reference(root, path)


def leaves(template: Template, target: Path = ()) -> Iterator[tuple[Path, Template]]:
    """Yield each part of `template` that has no parts, with the place that it fills."""
    match template:
        case ObjectTemplate(members) if members:
            for key, member in members.items():
                yield from leaves(member, (*target, key))
        case ListTemplate(items) if items:
            for index, item in enumerate(items):
                yield from leaves(item, (*target, str(index)))
        case _:
            yield target, template


def references(template: Template) -> Iterator[tuple[Path, Reference]]:
    return ((place, leaf) for place, leaf in leaves(template) if isinstance(leaf, Reference))


def readings(template: Template) -> Iterator[tuple[Path, Reference]]:
    """Return the references and what computed values read, each with the place that it affects."""
    for place, leaf in leaves(template):
        if isinstance(leaf, Reference | Computed):
            yield from ((place, r) for r in (leaf.reads if isinstance(leaf, Computed) else [leaf]))
