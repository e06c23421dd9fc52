"""Answers "does this value have that member?" through `$ref`, `allOf`, `oneOf` and `anyOf`."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

from gateway.config.openapi.files import BrokenReference, SpecFiles, listing, mapping
from gateway.core.paths import Path, is_index


class Miss(NamedTuple):
    """The step at which a path leaves the schema, and the names that were possible there."""

    step: str
    known: list[str]


class Shape:
    """All that some schemas allow, merged. A shape without schemas allows anything."""

    def __init__(self, files: SpecFiles | None = None, schemas: Iterable[Any] = ()) -> None:
        self.files = files
        self.schemas = list(schemas)

    def _flatten(self, keywords: tuple[str, ...]) -> list[dict[str, Any]]:
        found: dict[int, dict[str, Any]] = {}
        waiting = self.schemas[::-1]
        while waiting:
            schema = waiting.pop()
            if not isinstance(schema, dict) or id(schema) in found:
                continue
            found[id(schema)] = schema
            for keyword in keywords:
                waiting += listing(schema.get(keyword))[::-1]
            if self.files and isinstance(schema.get("$ref"), str):
                with suppress(BrokenReference):
                    waiting.append(self.files.target(schema["$ref"]))
        return list(found.values())

    @cached_property
    def _parts(self) -> list[dict[str, Any]]:
        return self._flatten(("anyOf", "oneOf", "allOf"))

    def keyword(self, name: str) -> Any:
        """Return the first value that any part gives for `name`."""
        return next((part[name] for part in self._parts if name in part), None)

    def keywords(self, name: str) -> list[Any]:
        return [part[name] for part in self._parts if name in part]

    @cached_property
    def types(self) -> frozenset[str]:
        """Return the JSON types that it may have; none if the spec does not say."""
        types: set[str] = set()
        for part in self._parts:
            declared = part.get("type")
            types.update(map(str, [declared] if isinstance(declared, str) else listing(declared)))
            if declared is None and "properties" in part:
                types.add("object")
            if declared is None and "items" in part:
                types.add("array")
        return frozenset(types - {"null"})

    @cached_property
    def members(self) -> dict[str, "Shape"]:
        schemas: dict[str, list[Any]] = {}
        for part in self._parts:
            for name, schema in mapping(part.get("properties")).items():
                schemas.setdefault(name, []).append(schema)
        return {name: Shape(self.files, parts) for name, parts in schemas.items()}

    @cached_property
    def item(self) -> "Shape":
        return Shape(self.files, self.keywords("items"))

    @cached_property
    def required(self) -> list[str]:
        """Return the members that a request must hold, whichever alternative it takes."""
        names = self.required_in_answers
        return [name for name in names if not self.members.get(name, ANY).keyword("readOnly")]

    @cached_property
    def required_in_answers(self) -> list[str]:
        parts = self._flatten(("allOf",))
        return [*dict.fromkeys(str(n) for part in parts for n in listing(part.get("required")))]

    @cached_property
    def alternatives(self) -> list["Shape"]:
        """Return the cases of its `oneOf` or `anyOf`, less null, with their own cases in turn."""
        cases = (
            Shape(self.files, [case])
            for part in self._flatten(("allOf",))
            for case in (*listing(part.get("oneOf")), *listing(part.get("anyOf")))
        )
        found = [case for case in cases if case.types or case.options]
        # A subtype that refers back to its base has all of its siblings as cases again.
        is_own = {id(part) for part in self._flatten(("allOf",))}.isdisjoint
        return [
            inner
            for case in found
            for inner in (case.alternatives if is_own(map(id, case._parts)) else []) or [case]
        ]

    @cached_property
    def options(self) -> dict[str | int, str | None]:
        """Return the values that it lists, with their titles. None at all if it takes any other."""
        values = [value for part in self._parts for value in _listed(part)]
        if not values:
            return {}
        cases = [c for p in self._parts for key in ("anyOf", "oneOf") for c in listing(p.get(key))]
        others = (Shape(self.files, [case]) for case in cases)
        if any(other.types and not any(map(_lists, other._parts)) for other in others):
            return {}
        # Any other title is that of the member, as Pydantic's are.
        titled = (case for case in map(mapping, cases) if isinstance(case.get("title"), str))
        titles = {_listed(c)[0]: c["title"] for c in titled if len(_listed(c)) == 1}
        return {value: titles.get(value) for value in values}

    @property
    def narrowest_options(self) -> list[str | int]:
        """Return the values that every part allows, as where a subtype fixes its base's `type`."""
        return [v for v in self.options if all(v in _listed(p) for p in self._parts if _lists(p))]

    @property
    def is_nullable(self) -> bool:
        return any(
            True in (part.get("nullable"), part.get("x-nullable"))
            or "null" in (part.get("type"), *listing(part.get("type")))
            or ("type" not in part and None in (part.get("const", 0), *listing(part.get("enum"))))
            for part in self._parts
        )

    @cached_property
    def nesting(self) -> int | None:
        """Count how many lists, maps and objects deep it is, up to three.

        None if it has no type.
        """
        shape, depth = self, 0
        while depth < 3 and shape.types & {"array", "object"}:
            inner = shape.item if "array" in shape.types else shape._others
            shape, depth = inner or ANY, depth + 1
        return depth if self.types else None

    @cached_property
    def is_open(self) -> bool:
        """Tell whether the spec expects members that it does not list."""
        return self._others is not None

    @property
    def is_closed(self) -> bool:
        """Tell whether the spec forbids them."""
        return self.keyword("additionalProperties") is False

    @cached_property
    def _others(self) -> "Shape | None":
        """Return the shape of members that are not listed, if the spec expects any."""
        extra = [part.get("additionalProperties") for part in self._parts]
        if any(schema is True or isinstance(schema, dict) for schema in extra):
            return Shape(self.files, extra)
        # A discriminator without alternatives means that subtypes elsewhere add members.
        subtyped = self.keyword("discriminator") and not (
            self.keyword("oneOf") or self.keyword("anyOf")
        )
        unlisted = not self.members and (not self.types or "object" in self.types)
        return ANY if subtyped or unlisted or self.keyword("patternProperties") else None

    def find(self, path: Path) -> "Shape | Miss":
        shape = self
        for step in path:
            if step in shape.members:
                shape = shape.members[step]
            elif "array" in shape.types and is_index(step):
                shape = shape.item
            elif shape._others is not None:
                shape = shape._others
            else:
                return Miss(step, list(shape.members))
        return shape

    def at(self, path: Path) -> "Shape":
        found = self.find(path)
        return found if isinstance(found, Shape) else ANY

    def indexed(self, path: Path) -> Path:
        """Return the path with an index wherever it leads through a list, as `lines.sku` does."""
        if not path:
            return ()
        if "array" in self.types and not self.members and not is_index(path[0]):
            return ("0", *(self.item.indexed(path) if self.item.members else path))
        return (path[0], *self.at(path[:1]).indexed(path[1:]))

    def names(self, path: Path) -> bool:
        """Tell whether the spec names what is at `path`, rather than only allowing it."""
        return not path or (path[0] in self.members and self.members[path[0]].names(path[1:]))

    def with_member(self, name: str, member: "Shape") -> "Shape":
        added = {"properties": {name: {"allOf": member.schemas}}}
        return Shape(self.files, [*self.schemas, added]) if self.members else self

    def lists(self) -> list[str]:
        """Return the members that are lists."""
        return [name for name, member in self.members.items() if "array" in member.types]


def _lists(schema: dict[str, Any]) -> bool:
    return "const" in schema or "enum" in schema


def _listed(schema: dict[str, Any]) -> list[str | int]:
    values = [schema["const"]] if "const" in schema else listing(schema.get("enum"))
    return [value for value in values if type(value) in (str, int) and value != ""]


ANY = Shape()
