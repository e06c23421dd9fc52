"""The definitions as plain values, which a fix changes in place, and where each was written."""

from collections.abc import Container, Iterable, Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

from gateway.config.diagnostics import Report, Span
from gateway.config.reading import nodes
from gateway.config.reading.tree import DEFINITIONS, Tree
from gateway.core.limits import Limits
from gateway.field_types.base import FieldType
from gateway.field_types.table import TEXT, TYPES

Yaml = dict[str, Any]
#: New values by key, where a key may be a path such as `mapping.items_path`. None removes one.
Patch = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Part:
    """A page, a block, a form, a command, a lookup or a search."""

    id: str
    data: Yaml
    domain: Yaml
    #: For a block, the page that it is on.
    parent: "Part | None" = None

    @property
    def page(self) -> "Part":
        return self.parent or self


class Definitions:
    """What an anchor shares is written out, so that a fix in one place leaves the others alone."""

    def __init__(self, tree: Tree, limits: Limits, only: Container[str] | None = None) -> None:
        self._places: dict[int, tuple[Yaml, str, nodes.Node]] = {}
        self.domains: dict[str, Yaml] = {}
        for file, content in tree.under(DEFINITIONS):
            root = nodes.parse_file(file, content, limits, Report())
            if isinstance(root, nodes.Mapping) and (only is None or file in only):
                self.domains[file] = self._plain(file, root)
        self.originals = deepcopy(self.domains)
        self.pages, self.forms = self._parts("pages"), self._parts("forms")
        self.commands, self.lookups = self._parts("commands"), self._parts("lookups")
        self.searches = self._parts("searches")

    def _plain(self, file: str, node: nodes.Node) -> Any:
        if isinstance(node, nodes.Sequence):
            return [self._plain(file, item) for item in node.items]
        if not isinstance(node, nodes.Mapping):
            return node.plain()
        mapping = {key: self._plain(file, value) for key, value in node.values.items()}
        self._places[id(mapping)] = mapping, file, node
        return mapping

    def _parts(self, kind: str) -> dict[str, Part]:
        found = ((d, entry) for d in self.domains.values() for entry in items(d, kind))
        return {str(entry["id"]): Part(str(entry["id"]), entry, domain) for domain, entry in found}

    def at(self, mapping: Yaml, *keys: str) -> Span | None:
        """Find where a mapping was written. One that a fix has added has no place."""
        _, file, node = self._places.get(id(mapping), (None, "", None))
        return nodes.descend(node, keys).span(file) if node else None

    @property
    def pages_and_blocks(self) -> list[Part]:
        return [part for page in self.pages.values() for part in parts_of(page)]

    @property
    def changed(self) -> dict[str, Yaml]:
        return {f: domain for f, domain in self.domains.items() if domain != self.originals[f]}


def items(owner: Yaml, key: str) -> list[Yaml]:
    return list(owner.get(key) or ())


def parts_of(page: Part) -> list[Part]:
    blocks = items(page.data, "blocks")
    return [page, *(Part(f"{page.id}/{each['id']}", each, page.domain, page) for each in blocks)]


def fields_of(owner: Yaml) -> Iterator[tuple[Yaml, Yaml]]:
    """Yield each field of a page, a block or a form, with its section."""
    return ((s, field) for s in items(owner, "sections") for field in items(s, "fields"))


def value_at(owner: Any, key: str) -> Any:
    for step in key.split("."):
        owner = owner.get(step) if isinstance(owner, dict) else None
    return owner


def field_map_of(source: Yaml) -> Yaml:
    return value_at(source, "mapping.field_map") or {}


def type_of(shown: Yaml) -> FieldType:
    return TYPES.get(shown.get("type", ""), TEXT)


def subset(mapping: Yaml, keys: Iterable[str]) -> Yaml:
    return {key: mapping[key] for key in keys if key in mapping}


def apply(owner: Yaml, patch: Patch) -> None:
    for key, value in patch.items():
        first, _, rest = key.partition(".")
        if rest:
            inner = owner.get(first) or {}
            apply(inner, {rest: value})
            value = inner or None
        if value is None:
            owner.pop(first, None)
        else:
            owner[first] = value if rest else deepcopy(value)


def patched(owner: Yaml, patch: Patch) -> Yaml:
    apply(copy := deepcopy(owner), patch)
    return copy


def remove(owner: Yaml, key: str, item: Yaml) -> None:
    """Take an item out of a list, and the list away if that empties it."""
    kept = [each for each in items(owner, key) if each is not item]
    owner[key] = kept
    if not kept and key not in ("sections", "columns", "fields", "children"):
        del owner[key]


def in_words(patch: Patch) -> str:
    changes = (
        f"remove `{key}`" if value is None else f"set `{key}: {_flow(value)}`"
        for key, value in patch.items()
    )
    return " and ".join(changes)


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_flow(member)}" for key, member in value.items()) + "}"
    is_plain = isinstance(value, str) and value and {*value}.isdisjoint("{}[],:$|")
    return str(value).lower() if isinstance(value, bool) else value if is_plain else repr(value)
