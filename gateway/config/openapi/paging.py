"""Recognises how an operation pages from the names of its parameters."""

from msgspec.structs import replace

from gateway.config import conventions
from gateway.config.conventions import named
from gateway.config.format.services import PaginationDef
from gateway.config.openapi.operation import Operation
from gateway.config.openapi.shapes import Shape
from gateway.core.paths import Path, written

# A member by one of these names is a cursor if the operation takes one.
_ECHOED = (("next_page",), ("cursor",), ("after",))


def infer_paging(operation: Operation) -> PaginationDef:
    """The style is None if nothing looks like paging."""
    fields = operation.body_shape.members | operation.query_fields
    if (found := _among(fields, operation)).style:
        return found
    for outer, shape in operation.json_parameters.items():
        if (inner := _among(shape.members, operation)).style:
            keys = ("page_param", "size_param", "cursor_param")
            names = {key: name for key in keys if (name := getattr(inner, key))}
            return replace(inner, **{key: f"{outer}.{name}" for key, name in names.items()})
    return found


def _among(fields: dict[str, Shape], operation: Operation) -> PaginationDef:
    counts = [
        name
        for name, shape in fields.items()
        if shape.types <= {"integer", "number"} or name in ("offset", "page")
    ]
    sized = PaginationDef(size_param=named(counts, conventions.SIZES))
    offset = named(counts, conventions.OFFSETS)
    if offset == "first" and "max" not in fields:  # Keycloak's offset, but Relay's size
        offset = None
    if offset:
        return replace(sized, style="offset", page_param=offset)
    if page := named(counts, conventions.PAGES):
        starts = [fields[page].keyword(keyword) for keyword in ("default", "minimum")]
        first = next((int(start) for start in starts if start in (0, 1)), None)
        is_spring = operation.answer.names(("totalElements",)) or operation.answer.names(
            ("page", "totalElements")
        )
        first = 0 if first is None and is_spring else first
        return replace(sized, style="page", page_param=page, first_page=first)
    if cursor := named(fields, conventions.CURSORS):
        if path := _next_cursor(operation.answer):
            return replace(sized, style="cursor", cursor_param=cursor, next_path=written(path))
        if named([cursor], conventions.ID_CURSORS) and named(
            operation.answer.members, ["has_more"]
        ):
            return replace(sized, style="cursor", cursor_param=cursor)
        return replace(sized, style="link")  # a cursor that is not in the answer comes in a URL
    return PaginationDef()


def _next_cursor(answer: Shape) -> Path | None:
    """Find the next cursor in any spelling, at the top of the answer or in an object there."""
    names = [path[-1] for path in (*conventions.NEXT_CURSOR_PATHS, *_ECHOED)]
    owners: list[tuple[Path, Shape]] = [
        ((), answer),
        *(((n,), m) for n, m in answer.members.items()),
    ]
    return next(
        ((*at, name) for at, shape in owners if (name := named(shape.members, names))), None
    )
