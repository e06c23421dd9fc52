"""YAML and JSON as a tree of nodes that know their place and keep their text as typed.

The tree is built from libyaml's events rather than by its composer, so that the limits on depth
and size refuse a file before it has been allocated.
"""

import json
import re
from typing import Any

import yaml
from msgspec import Struct

from gateway.config.diagnostics import Report, Span, Unreadable
from gateway.config.reading.text import decode_text, span_at
from gateway.core import json as exact_json
from gateway.core.limits import Limits

_NULLS = frozenset(["", "~", "null", "Null", "NULL"])
_BOOLEANS = {
    "true": True,
    "True": True,
    "TRUE": True,
    "false": False,
    "False": False,
    "FALSE": False,
}
_TYPED_TAGS = frozenset(f"tag:yaml.org,2002:{name}" for name in ("int", "float", "bool", "null"))
_OTHER_TAGS = frozenset(f"tag:yaml.org,2002:{name}" for name in ("str", "map", "seq", "timestamp"))
_SURROGATE_PAIR = re.compile(r"\\\\|\\u[dD][89abAB]\w\w\\u[dD][c-fC-F]\w\w")
# An alias of a long text costs memory when it is written out, so long texts count as many nodes.
_CHARACTERS_PER_NODE = 100


class Node(Struct, gc=False):
    line: int
    column: int
    length: int

    def span(self, file: str) -> Span:
        return Span(file, self.line, self.column, self.length)

    def plain(self) -> Any:
        """Return the value as YAML 1.2 reads it, except that `007` and `0x1F` stay text."""
        raise NotImplementedError


class Scalar(Node, gc=False):
    text: str
    quoted: bool
    #: What the file says, where `text` came from the environment and may be a secret.
    written: str | None = None

    @property
    def null(self) -> bool:
        return not self.quoted and self.text in _NULLS

    def plain(self) -> Any:
        if self.quoted:
            return self.text
        if self.text in _NULLS:
            return None
        if self.text in _BOOLEANS:
            return _BOOLEANS[self.text]
        number = exact_json.number(self.text)
        return self.text if number is None else number


class Sequence(Node, gc=False):
    items: list[Node]

    def plain(self) -> list[Any]:
        return [item.plain() for item in self.items]


class Mapping(Node, gc=False):
    keys: dict[str, Scalar]
    values: dict[str, Node]

    def plain(self) -> dict[str, Any]:
        return {key: value.plain() for key, value in self.values.items()}


def descend(node: Node, path: tuple[str | int, ...], *, key: bool = False) -> Node:
    """Follow `path` as far as it goes. With `key`, end on the last key rather than its value."""
    for position, step in enumerate(path, 1):
        if isinstance(node, Mapping) and step in node.values:
            name = str(step)
            last = position == len(path)
            on_key = last and (key or not isinstance(node.values[name], Scalar))
            node = node.keys[name] if on_key else node.values[name]
        elif isinstance(node, Sequence) and isinstance(step, int) and step < len(node.items):
            node = node.items[step]
        else:
            break
    return node


def parse_file(file: str, content: bytes, limits: Limits, report: Report) -> Node:
    return parse(file, decode_text(file, content), limits, report)


def parse(file: str, text: str, limits: Limits, report: Report) -> Node:
    """Parse one document. Duplicate keys go to `report`; anything worse raises `Unreadable`."""
    if file.endswith(".json"):
        # libyaml knows all of JSON but for characters written as two escapes.
        text = _SURROGATE_PAIR.sub(_join_surrogates, text).replace("\t", " ")
    try:
        return _Composer(file, text, limits, report).document()
    except yaml.MarkedYAMLError as error:
        if "maximum nesting depth" in str(error.problem):  # libyaml reads ahead of the composer
            raise _too_deep(Span(file, _line_of(error)), limits) from None
        raise _fence(file, text) or _syntax_error(file, text, error) from None
    except yaml.reader.ReaderError as error:
        offset = len(text.encode()[: error.position].decode(errors="ignore"))
        raise Unreadable(
            "syntax",
            f"the file holds the control character U+{error.character:04X}",
            span_at(file, text, offset),
            "remove it; if the file is in another encoding, save it as UTF-8",
        ) from None


def _join_surrogates(match: re.Match[str]) -> str:
    if not re.fullmatch(r"(\\u[0-9a-fA-F]{4}){2}", match[0]):
        return match[0]
    return str(json.loads(f'"{match[0]}"'))


def _line_of(error: yaml.MarkedYAMLError) -> int:
    return error.problem_mark.line + 1 if error.problem_mark else 1


def _too_deep(at: Span, limits: Limits) -> Unreadable:
    message = f"the nesting passes {limits.describe('file_depth')}"
    return Unreadable("too-deep", message, at, "flatten the structure")


def _fence(file: str, text: str) -> Unreadable | None:
    """The parser fails lines away from one. One that is indented may be part of a text."""
    fence = re.search(r"^(```|~~~)", text, re.MULTILINE)
    opening = re.search(r"^ *(```|~~~)+ *(ya?ml|json)\b", text, re.MULTILINE | re.IGNORECASE)
    if opening and not re.search(r"[|>][-+0-9]* *$", text[: opening.start()], re.MULTILINE):
        fence = fence if fence and fence.start() < opening.start() else opening
    if fence is None:
        return None
    hint = "remove the lines of the fence, and any text outside them"
    at = span_at(file, text, fence.start(1))
    return Unreadable("syntax", f"the file holds a Markdown code fence ({fence[1]})", at, hint)


def _syntax_error(file: str, text: str, error: yaml.MarkedYAMLError) -> Unreadable:
    mark = error.problem_mark
    at = Span(file, mark.line + 1, mark.column + 1) if mark else Span(file)
    line = "".join(text.split("\n")[at.line - 1 : at.line])
    if re.match(r" *\t", line):
        return Unreadable("syntax", "the line is indented with a tab", at, "indent with spaces")
    message = str(error.problem)
    if error.context and error.context_mark:
        message += f" ({error.context} that starts on line {error.context_mark.line + 1})"
    hint = "check the indentation, and quote a value that holds `: ` or starts with { [ * & or @"
    near = "\n".join(text.split("\n")[max(0, at.line - 2) : at.line])
    if re.search("[\u00a0\u2000-\u200b\u3000]", near):
        hint = "this line or the one above holds a non-breaking or other special space; replace it"
    elif file.endswith(".json") and re.search(r"^\s*/[/*]", near, re.MULTILINE):
        hint = "JSON has no comments; remove it"
    return Unreadable("syntax", message, at, hint)


class _Composer:
    def __init__(self, file: str, text: str, limits: Limits, report: Report) -> None:
        self._file = file
        self._limits = limits
        self._report = report
        self._next: Any = yaml.CBaseLoader(text).get_event
        self._anchors: dict[str, tuple[Node, int, int]] = {}
        self._size = 0
        self._deepest = 0

    def document(self) -> Node:
        self._next()
        root = None
        while type(start := self._next()) is yaml.DocumentStartEvent:
            node = self._node(self._next(), 1)
            self._next()
            if isinstance(node, Scalar) and node.null:
                continue
            if root is not None:
                hint = "give each document a file of its own"
                raise self._refuse("syntax", "the file holds a second document", start, hint)
            root = node
        if root is None:
            raise Unreadable(
                "empty-file", "the file is empty", Span(self._file), "fill it in or delete it"
            )
        return root

    def _node(self, event: Any, depth: int) -> Node:
        kind = type(event)
        if kind is yaml.AliasEvent:
            return self._alias(event, depth)
        if event.tag and event.tag not in _TYPED_TAGS and event.tag not in _OTHER_TAGS:
            raise self._refuse(
                "syntax", f"the tag {event.tag} is not supported", event, "remove it"
            )
        if event.anchor is None:
            return self._content(event, kind, depth)
        size, deepest, self._deepest = self._size, self._deepest, depth - 1
        node = self._content(event, kind, depth)
        self._anchors[event.anchor] = (node, self._size - size, self._deepest - depth + 1)
        self._deepest = max(self._deepest, deepest)
        return node

    def _content(self, event: Any, kind: type, depth: int) -> Node:
        mark = event.start_mark
        line, column = mark.line + 1, mark.column + 1
        if kind is yaml.ScalarEvent:
            text, end = event.value, event.end_mark
            self._grow(event, 1 + len(text) // _CHARACTERS_PER_NODE, depth - 1)
            quoted = event.tag not in _TYPED_TAGS if event.tag else bool(event.style)
            length = max(1, end.column - mark.column) if end.line == mark.line else 1
            return Scalar(line, column, length, text, quoted)
        self._grow(event, 1, depth)
        if kind is yaml.MappingStartEvent:
            return self._mapping(Mapping(line, column, 1, {}, {}), depth + 1)
        items = []
        while type(event := self._next()) is not yaml.SequenceEndEvent:
            items.append(self._node(event, depth + 1))
        return Sequence(line, column, 1, items)

    def _mapping(self, mapping: Mapping, depth: int) -> Mapping:
        merges: list[Node] = []
        while type(event := self._next()) is not yaml.MappingEndEvent:
            key = self._node(event, depth)
            value = self._node(self._next(), depth)
            if not isinstance(key, Scalar):
                hint = 'quote a value that starts with a brace: "{id}"'
                raise self._refuse("syntax", "a key must be text", event, hint)
            if key.text == "<<" and not key.quoted:
                merges += value.items if isinstance(value, Sequence) else [value]
            elif first := mapping.keys.get(key.text):
                message = f'"{key.text}" is set twice, on lines {first.line} and {key.line}'
                self._report.error("duplicate-key", message, key.span(self._file), "remove one")
            else:
                mapping.keys[key.text] = key
                mapping.values[key.text] = value
        for merged in merges:
            if not isinstance(merged, Mapping):
                at = mapping.span(self._file)
                raise Unreadable("syntax", "<< merges mappings only", at, "write `<<: *anchor`")
            mapping.keys = merged.keys | mapping.keys
            mapping.values = merged.values | mapping.values
        return mapping

    def _alias(self, event: Any, depth: int) -> Node:
        if event.anchor not in self._anchors:
            hint = f"define &{event.anchor} above this line, or quote the value"
            raise self._refuse("syntax", f"*{event.anchor} names no finished anchor", event, hint)
        node, size, height = self._anchors[event.anchor]
        self._grow(event, size, depth - 1 + height)
        return node

    def _grow(self, event: Any, size: int, depth: int) -> None:
        self._size += size
        if self._size > self._limits.file_nodes:
            message = f"with aliases expanded, the nodes pass {self._limits.describe('file_nodes')}"
            raise self._refuse("too-large", message, event, "split the file, or use fewer aliases")
        if depth > self._deepest:
            self._deepest = depth
            if depth > self._limits.file_depth:
                raise _too_deep(Span(self._file, event.start_mark.line + 1), self._limits)

    def _refuse(self, code: str, message: str, event: Any, hint: str) -> Unreadable:
        at = Span(self._file, event.start_mark.line + 1, event.start_mark.column + 1)
        return Unreadable(code, message, at, hint)
