"""Which parts of its variables an expression reads, to check them and to see what it reveals."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from gateway.cel.macros import MACROS
from gateway.cel.syntax import Node, literal
from gateway.core.paths import Path

_MACRO_NAMES = {form.removeprefix("_.").partition("(")[0] for form in MACROS}
_COMPARISONS = ("==", "!=", "in", "<", "<=", ">", ">=")
#: The macros' variables, each with the path that it stands for, if it has one.
_Bound = Mapping[str, Path | None]


class Reads:
    """`row.lines.map(l, l.price)` reads `row.lines`, and `row.lines[0].price` for every item."""

    def __init__(self, tree: Node) -> None:
        self.paths: list[Path] = []
        #: Those that are tested for being equal to something that may be text.
        self.matched: set[Path] = set()
        #: The literals that each path is compared with.
        self.compared: defaultdict[Path, list[Any]] = defaultdict(list)
        self._read(tree, {})

    def _read(self, node: Node, bound: _Bound) -> Path | None:
        if path := self._path(node, bound):
            self.paths.append(path)
        return path

    def _path(self, node: Node, bound: _Bound) -> Path | None:
        """Return the path of the value that `node` gives. What it reads besides is noted."""
        nodes = [child for child in node.children if not isinstance(child, str)]
        if node.data == "name":
            return bound.get(name := str(node.children[0]), (name,))
        if node.data == "select" or (node.data == "index" and nodes[1].data == "literal"):
            key = node.children[1] if node.data == "select" else literal(nodes[1].children[0])
            owner = self._path(nodes[0], bound)
            return owner and (*owner, str(key).strip("`"))
        is_macro = node.data == "method" and node.children[1] in _MACRO_NAMES
        if is_macro and len(nodes) > 2 and nodes[1].data == "name":
            items = self._read(nodes[0], bound)
            inner = {**bound, str(nodes[1].children[0]): items and (*items, "0")}
            for part in nodes[2:]:
                self._read(part, inner)
            return items if node.children[1] == "filter" else None
        paths = [self._read(part, bound) for part in nodes]
        if node.data == "binary" and node.children[1] in ("==", "!=", "in"):
            pairs = zip(paths, reversed(nodes), strict=True)
            self.matched |= {path for path, other in pairs if path and not _is_number(other)}
        if node.data == "binary" and node.children[1] in _COMPARISONS:
            # A list on the right stands for its items after `in`, and for itself otherwise.
            if node.children[1] != "in" and "list" in (nodes[0].data, nodes[1].data):
                return None
            if paths[0]:
                self.compared[paths[0]] += _literals(nodes[1])
            if paths[1]:
                item = ("0",) if node.children[1] == "in" else ()
                self.compared[paths[1] + item] += _literals(nodes[0])
        return (*paths[0], "0") if node.data == "index" and paths[0] and paths[0][1:] else None


def _is_number(node: Node) -> bool:
    if node.data == "literal":
        return not isinstance(literal(node.children[0]), str)
    if node.data == "list":
        return all(map(_is_number, node.children))
    return node.data in ("binary", "negate")


def _literals(node: Node) -> list[Any]:
    """Return a literal, or those of a list. A negative number stands as its opposite."""
    if node.data == "literal":
        return [literal(node.children[0])]
    parts = node.children if node.data in ("list", "negate") else ()
    return [value for part in parts if not isinstance(part, str) for value in _literals(part)]
