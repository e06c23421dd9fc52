"""Works out from a schema what a backend takes in one place."""

from typing import Any

from gateway.config.openapi.schemas import acceptor
from gateway.config.openapi.shapes import Shape
from gateway.core.paths import ABSENT
from gateway.core.values import FLAGS
from gateway.field_types.times import SHAPES
from gateway.field_types.wire import WireType

#: Formats of which "" is no value, though the gateway does not check them.
_NEVER_BLANK = ("decimal", "int32", "int64", "double", "float", "time", "duration", "binary")


def wire_type(shape: Shape, *, is_item: bool = False) -> WireType:
    accepts, format = acceptor(shape), shape.keyword("format")
    empties: list[Any] = [None, [], {}] if format in _NEVER_BLANK else [None, "", [], {}]
    has_items = "array" in shape.types and not is_item
    return WireType(
        types=shape.types,
        format=format if isinstance(format, str) else None,
        time=SHAPES.get(format) if isinstance(format, str) else None,
        item=wire_type(shape.item, is_item=True) if has_items else None,
        empty=next((empty for empty in empties if accepts(empty)), ABSENT),
        flags=next((pair for pair in FLAGS if all(map(accepts, pair))), FLAGS[0]),
    )
