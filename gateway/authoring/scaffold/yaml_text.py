"""Writes YAML as people do: short entries on one line, and what is repeated by its anchor."""

from decimal import Decimal
from itertools import pairwise
from math import inf
from typing import Any

import yaml

from gateway.authoring.resources.naming import Names, identifier, snake
from gateway.core.paths import Path, written

Yaml = dict[str, Any]

_WIDTH = 116
#: The keys whose values are worth an anchor, with the word that this ends in.
_SHARED = {
    "sections": "fields", "actions": "actions", "row_actions": "actions", "lookup": "options",
    "joins": "joins",
}  # fmt: skip
_SHORTEST_SHARED = 60
_ALWAYS_OPEN = ("pages", "forms", "commands", "lookups", "searches", "blocks", "scenarios", "steps")
_LINE_EACH = (*_ALWAYS_OPEN, "fields", "columns", "children", "filters", "actions", "row_actions")


def pruned(**values: Any) -> Yaml:
    return {key: value for key, value in values.items() if value not in (None, [], {})}


def optional_path(path: Path | None) -> str | None:
    """Spell a path for a key that is left out where the path is empty."""
    return written(path) if path else None


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        super().increase_indent(flow, False)

    def serialize(self, node: yaml.Node) -> None:
        self._shared: dict[str, yaml.Node] = {}
        self._names: dict[int, str] = {}
        self._claims = Names()
        self._arrange(node, 0, "", "")
        super().serialize(node)

    def generate_anchor(self, node: yaml.Node) -> str:
        name = self._names[id(node)]
        return self._claims.claim(name, f"more_{name}")

    def _arrange(self, node: yaml.Node, indent: int, key: str, owner: str) -> float:
        """Choose between one line and several. Returns its width, which is endless on several."""
        if isinstance(node, yaml.SequenceNode):
            widths = [self._arrange(item, indent + 2, f"-{key}", owner) for item in node.value]
            is_open = key in _LINE_EACH
        elif isinstance(node, yaml.MappingNode):
            given = {name.value: value.value for name, value in node.value}
            if key in ("-pages", "-forms") or "field" in given:
                owner = given.get("field") or given["id"].partition(".")[0]
            shared = [
                self._share(value, indent + 2, name.value, owner) for name, value in node.value
            ]
            node.value = [(old[0], new[0]) for old, new in zip(node.value, shared, strict=True)]
            widths = [len(name) + 2 + width for name, (_, width) in zip(given, shared, strict=True)]
            is_open = key.lstrip("-") in _ALWAYS_OPEN
        else:
            return len(_flat(node))
        width = sum(widths) + 2 * len(widths)
        start = (
            indent + (0 if key.startswith("-") else len(key)) + len(self._names.get(id(node), ""))
        )
        node.flow_style = not widths or not (is_open or indent <= 2 or start + width > _WIDTH)
        return width if node.flow_style else inf

    def _share(self, node: yaml.Node, indent: int, key: str, owner: str) -> tuple[yaml.Node, float]:
        """Return a node, which is the same as before for a value that has been written already."""
        if len(text := _flat(node) if key in _SHARED else "") < _SHORTEST_SHARED:
            return node, self._arrange(node, indent, key, owner)
        first = self._shared.setdefault(text, node)
        name = self._names.setdefault(id(first), identifier(snake(owner, _SHARED[key])))
        width = self._arrange(node, indent, key, owner) if first is node else 0
        return first, width + len(name) + 2


def _flat(node: yaml.Node) -> str:
    """Estimate the value's text on one line."""
    if isinstance(node, yaml.MappingNode):
        return "{" + ", ".join(f"{_flat(k)}: {_flat(v)}" for k, v in node.value) + "}"
    if isinstance(node, yaml.SequenceNode):
        return "[" + ", ".join(map(_flat, node.value)) + "]"
    is_quoted = node.tag.endswith(":str") and not {*":,{}[]?"}.isdisjoint(node.value)
    return repr(node.value) if is_quoted else f"{node.value}"


def _represent_decimal(dumper: yaml.SafeDumper, value: Decimal) -> yaml.Node:
    text = format(value, "f")
    return dumper.represent_scalar(f"tag:yaml.org,2002:{'float' if '.' in text else 'int'}", text)


_Dumper.add_representer(Decimal, _represent_decimal)


def dump(document: Yaml) -> bytes:
    """Write YAML with an empty line before each part of the file and between its entries."""
    options: Yaml = {"sort_keys": False, "allow_unicode": True, "width": 10_000}
    lines = str(yaml.dump(document, Dumper=_Dumper, **options)).splitlines()
    spaced = lines[:1]
    for before, line in pairwise(lines):
        opens_part = line.endswith(":") and not line.startswith(" ")
        opens_entry = line.startswith("  - ") and before.startswith(" ")
        spaced += ["", line] if opens_part or opens_entry else [line]
    return "\n".join([*spaced, ""]).encode()
