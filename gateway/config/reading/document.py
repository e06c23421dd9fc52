"""Reads nodes into the structs of `format/`, reporting every mismatch with its place.

`msgspec.convert` would stop at the first problem and know no line, and it would see `1.10` only
after YAML had made a number of it. Here the expected type decides how a scalar is read.
"""

import re
from collections.abc import Callable, Hashable
from decimal import Decimal
from functools import cache, partial
from typing import Any, Generic, TypeVar, cast

from msgspec import inspect

from gateway.config.diagnostics import Report, Span, Unreadable
from gateway.config.reading.nodes import Mapping, Node, Scalar, Sequence, descend, parse
from gateway.config.reading.text import decode_text
from gateway.core import json
from gateway.core.durations import parse_duration
from gateway.core.limits import Limits
from gateway.core.suggestions import suggest

T = TypeVar("T")

_ID_LINE = re.compile(r"""\bid["']?\s*:\s*["']?([\w.:-]+)""")


class Document(Generic[T]):
    """One file, read as far as it could be. What was invalid is reported and left out."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.value: T | None = None
        self.report = Report()
        #: Ids written in a file with errors. References to them are not reported as dangling.
        self.lost_ids: frozenset[str] = frozenset()
        self._nodes: dict[int, tuple[object, Node]] = {}

    def at(self, struct: object, *path: str | int, key: bool = False) -> Span:
        """Find where `struct` was written, or the value at `path` below it."""
        _, node = self._nodes[id(struct)]
        return descend(node, path, key=key).span(self.file)

    def is_unset(self, struct: object, key: str) -> bool:
        """Tell whether `key` has its default only because it names a variable that is not set."""
        node = descend(self._nodes[id(struct)][1], (key,)) if id(struct) in self._nodes else None
        return isinstance(node, Scalar) and node.null and node.written is not None

    def written(self, struct: object, *path: str) -> str | None:
        """Return the text as the file has it, if it names a variable."""
        node = descend(self._nodes[id(struct)][1], path)
        return node.written if isinstance(node, Scalar) else None

    def remember(self, struct: object, node: Node) -> None:
        # Holding the struct keeps its id from being reused.
        self._nodes[id(struct)] = (struct, node)


def read_document(
    file: str,
    data: bytes,
    kind: type[T],
    limits: Limits,
    rewrite: Callable[[Node, Report], Node] | None = None,
) -> Document[T]:
    document: Document[T] = Document(file)
    text = ""
    try:
        if len(data) > limits.file_size:
            message = f"the file's size passes {limits.describe('file_size')}"
            raise Unreadable("too-large", message, Span(file), "split it")
        text = decode_text(file, data)
        root = parse(file, text, limits, document.report)
        if rewrite:
            root = rewrite(root, document.report)
        value = _attempt(_reader_of(cast(Hashable, kind)), root, "the file", document)
        document.value = None if value is _SKIP else value
    except Unreadable as error:
        document.report.append(error.diagnostic)
    if document.report.failed:
        document.lost_ids = frozenset(_ID_LINE.findall(text or data[:100_000].decode("latin-1")))
    return document


Reader = Callable[[Node, Document[Any]], Any]

_SKIP: Any = object()


class _Mismatch(Exception):
    def __init__(self, expected: str, hint: str) -> None:
        self.expected = expected
        self.hint = hint


def _attempt(read: Reader, node: Node, name: str, document: Document[Any]) -> Any:
    try:
        return read(node, document)
    except _Mismatch as mismatch:
        message = f"{name} must be {mismatch.expected}, not {_describe(node)}"
        document.report.error("invalid-value", message, node.span(document.file), mismatch.hint)
        return _SKIP


def _describe(node: Node) -> str:
    if isinstance(node, Scalar):
        return "empty" if node.null else f'"{node.written or node.text[:80]}"'
    return "a list" if isinstance(node, Sequence) else "a mapping"


@cache
def _reader_of(kind: Hashable) -> Reader:
    return _reader(inspect.type_info(kind))


def _reader(info: inspect.Type) -> Reader:
    match info:
        case inspect.Metadata(extra={"read_as": "duration", **options}):
            return partial(_read_duration, may_be_zero="may_be_zero" in options)
        case inspect.Metadata(extra={"read_as": "label"}):
            return lambda node, _: _as_typed(node.plain())
        case inspect.Metadata():
            return _with_hint(_reader(info.type), (info.extra or {}).get("hint"))
        case inspect.StrType():
            return _text_reader(info.pattern)
        case inspect.IntType() | inspect.FloatType() | inspect.DecimalType():
            return _number_reader(info)
        case inspect.BoolType():
            return _read_boolean
        case inspect.LiteralType():
            return _choice_reader([str(value) for value in info.values])
        case inspect.VarTupleType():
            return _list_reader(_reader(info.item_type))
        case inspect.DictType():
            return _dict_reader(info)
        case inspect.StructType():
            return _struct_reader(info)
        case inspect.UnionType():
            return _union_reader(info)
        case inspect.AnyType():
            return lambda node, _: node.plain()
    raise TypeError(f"no reader for {info}")


def _with_hint(read: Reader, hint: str | None) -> Reader:
    def read_with_hint(node: Node, document: Document[Any]) -> Any:
        try:
            return read(node, document)
        except _Mismatch as mismatch:
            raise _Mismatch(mismatch.expected, hint or mismatch.hint) from None

    return read_with_hint if hint else read


def _as_typed(value: Any) -> Any:
    """Keep a number as text if reading it as one would change its spelling, as with `1.10`."""
    if isinstance(value, list):
        return [_as_typed(item) for item in value]
    if isinstance(value, Decimal) and str(float(value)) != str(value):
        return str(value)
    return value


def _scalar(node: Node, expected: str, hint: str) -> Scalar:
    if not isinstance(node, Scalar) or node.null:
        raise _Mismatch(expected, hint)
    return node


def _text_reader(pattern: str | None) -> Reader:
    matches = re.compile(pattern).fullmatch if pattern else None

    def read_text(node: Node, _: Document[Any]) -> str:
        text = _scalar(node, "text", "write a value, in quotes if it starts with { [ or #").text
        if matches and not matches(text):
            raise _Mismatch("well formed", f"it must match {pattern}")
        return text

    return read_text


def _number_reader(info: inspect.IntType | inspect.FloatType | inspect.DecimalType) -> Reader:
    whole = isinstance(info, inspect.IntType)
    low, high = getattr(info, "ge", None), getattr(info, "le", None)
    expected = "a whole number" if whole else "a number"
    if low is not None:
        expected += f" of at least {low}" if high is None else f" from {low} to {high}"

    def read_number(node: Node, _: Document[Any]) -> Any:
        hint = "write digits only, with a point before any decimals and no leading zero"
        number = json.number(_scalar(node, expected, hint).text)
        if number is None or (whole and not isinstance(number, int)):
            raise _Mismatch(expected, hint)
        if (low is not None and number < low) or (high is not None and number > high):
            raise _Mismatch(expected, "choose a value in that range")
        return float(Decimal(number)) if isinstance(info, inspect.FloatType) else number

    return read_number


def _read_boolean(node: Node, _: Document[Any]) -> bool:
    hint = "yes, no, on and off are text in YAML 1.2"
    text = _scalar(node, "true or false", hint).text.lower()
    if text not in ("true", "false"):
        raise _Mismatch("true or false", hint)
    return text == "true"


def _read_duration(node: Node, _: Document[Any], *, may_be_zero: bool) -> float:
    try:
        return parse_duration(
            node.text if isinstance(node, Scalar) else "", may_be_zero=may_be_zero
        )
    except ValueError as error:
        raise _Mismatch("a duration", str(error)) from None


def _choice_reader(choices: list[str]) -> Reader:
    def read_choice(node: Node, _: Document[Any]) -> str:
        text = node.text.replace("-", "_") if isinstance(node, Scalar) else ""
        if text not in choices:
            raise _Mismatch("a known name", suggest(text, choices))
        return text

    return read_choice


def _list_reader(read_item: Reader) -> Reader:
    def read_list(node: Node, document: Document[Any]) -> tuple[Any, ...]:
        if not isinstance(node, Sequence):
            raise _Mismatch("a list", "write [a, b], or start each line with `- `")
        items = [_attempt(read_item, item, "the item", document) for item in node.items]
        return tuple(item for item in items if item is not _SKIP)

    return read_list


def _mapping(node: Node) -> Mapping:
    if not isinstance(node, Mapping):
        raise _Mismatch("a mapping", "write `key: value` lines, with a space after the colon")
    return node


def _dict_reader(info: inspect.DictType) -> Reader:
    read_key, read_value = _reader(info.key_type), _reader(info.value_type)
    # Among headers and fields `x-id` is a name. Among services or roles it is a note or an anchor.
    skips_notes = isinstance(info.value_type, inspect.StructType | inspect.UnionType)

    def read_dict(node: Node, document: Document[Any]) -> dict[str, Any]:
        mapping = _mapping(node)
        entries = {
            _attempt(read_key, mapping.keys[name], "the key", document): _attempt(
                read_value, value, f'"{name}"', document
            )
            for name, value in mapping.values.items()
            if not (skips_notes and name.startswith("x-"))
        }
        return {key: value for key, value in entries.items() if _SKIP not in (key, value)}

    return read_dict


#: Released files may have these empty, so that is only a warning.
_RESTRICTING = (
    "assignee",
    "deny",
    "exclude_starter",
    "guard",
    "read_only",
    "visibility",
    "visible",
)


def _marks(field: inspect.Field) -> dict[str, Any]:
    return (field.type.extra or {}) if isinstance(field.type, inspect.Metadata) else {}


def _struct_reader(info: inspect.StructType) -> Reader:
    # These are written under another field's key, which changes its meaning beside a third.
    variants = [field for field in info.fields if "written_as" in _marks(field)]

    @cache  # made on first use, since a struct may hold its own kind
    def readers() -> dict[str, tuple[str, Reader]]:
        own = (field for field in info.fields if field not in variants)
        return {field.encode_name: (field.name, _reader(field.type)) for field in own}

    def readers_for(mapping: Mapping) -> dict[str, tuple[str, Reader]]:
        found = readers()
        for field in variants:
            if (marks := _marks(field))["beside"] in mapping.values:
                found = found | {marks["written_as"]: (field.name, _reader(field.type))}
        return found

    required = [field for field in info.fields if field.required]
    # An empty key is taken as absent, but for these, where that would let everybody in.
    lenient = {field.encode_name for field in info.fields if not field.required} - {
        "capabilities",
        "roles",
        "workspaces",
        "rules",
        "allow_if",
    }

    def read_struct(node: Node, document: Document[Any]) -> Any:
        fields = readers_for(mapping := _mapping(node))
        values = {}
        for key, child in mapping.values.items():
            if key not in fields:
                if not key.startswith("x-"):
                    at = mapping.keys[key].span(document.file)
                    hint = suggest(key, fields)
                    document.report.error("unknown-key", f'unknown key "{key}"', at, hint)
            elif not (key in lenient and isinstance(child, Scalar) and child.null):
                name, read = fields[key]
                if (value := _attempt(read, child, f'"{key}"', document)) is not _SKIP:
                    values[name] = value
            elif key in _RESTRICTING:
                at, hint = mapping.keys[key].span(document.file), "give it a value, or remove it"
                document.report.warning(
                    "ignored-key", f'an empty "{key}" restricts nothing', at, hint
                )
        missing = [field.encode_name for field in required if field.name not in values]
        for key in missing:
            if key not in mapping.values:
                at = mapping.span(document.file)
                document.report.error(
                    "missing-key", f'"{key}" is missing', at, f"add `{key}:` here"
                )
        if missing:
            return _SKIP
        struct = info.cls(**values)
        document.remember(struct, node)
        return struct

    return read_struct


def _union_reader(info: inspect.UnionType) -> Reader:
    """Choose by the node's kind. A union holds at most one scalar, list and mapping type."""
    readers: dict[type[Node], Reader] = {}
    for member in info.types:
        bare = member.type if isinstance(member, inspect.Metadata) else member
        if isinstance(bare, inspect.VarTupleType):
            readers[Sequence] = _reader(member)
        elif isinstance(bare, inspect.StructType | inspect.DictType):
            readers[Mapping] = _reader(member)
        elif not isinstance(bare, inspect.NoneType):
            readers[Scalar] = _reader(member)
    first = next(iter(readers.values()))
    return lambda node, document: readers.get(type(node), first)(node, document)
