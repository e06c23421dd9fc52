"""Finds the rows or the record in an answer or a body."""

from collections.abc import Iterator

from gateway.authoring.resources.naming import singular, snake
from gateway.config import conventions
from gateway.config.conventions import fold, named
from gateway.config.openapi.operation import Operation
from gateway.config.openapi.paging import infer_paging
from gateway.config.openapi.shapes import Shape
from gateway.core.paths import Path

_AROUND_ROWS = (
    "items", "results", "data", "records", "content", "value", "result", "hits", "rows", "list",
    "entries", "resources", "hydra:member", "values",
)  # fmt: skip
_AROUND_RECORD = ("data", "result", "item", "record", "payload", "response", "_embedded")
#: What an envelope says of the answer, rather than of the record.
_REMARKS = frozenset(
    ["code", "error", "errors", "included", "jsonapi", "links", "message", "meta", "metadata",
     "msg", "ok", "requestid", "status", "success", "time", "timestamp", "usage", "warnings"]
)  # fmt: skip
_PAGING = frozenset(
    fold(name)
    for name in (
        *conventions.SIZES, *conventions.OFFSETS, *conventions.PAGES, "pages", "previous", "prev",
        *(path[0] for path in (*conventions.TOTAL_PATHS, *conventions.NEXT_URL_PATHS)),
        *(path[0] for path in conventions.NEXT_CURSOR_PATHS),
        *(path[0] for path, _ in conventions.MORE_PATHS),
    )
)  # fmt: skip


def is_remark(name: str) -> bool:
    return fold(name) in _REMARKS


def rows_in(operation: Operation, noun: str, *, is_keyed: bool) -> Path | None:
    """Return where the answer holds its list, or None if it is no list.

    `is_keyed` says that the path ends in a parameter, and so is likelier to name a record.
    """
    answer = operation.answer
    if answer.types == {"array"} or ("array" in answer.types and not answer.members):
        return ()
    is_paged = infer_paging(operation).style is not None
    for at, shape in _wrappings(answer):
        lists = [name for name in shape.lists() if not is_remark(name)]
        others = [n for n in shape.members if fold(n) not in _REMARKS | _PAGING and n not in lists]
        found = named(lists, (*_AROUND_ROWS, noun))
        # A record with one list among many members is still a record.
        is_bare = len(others) <= (0 if is_keyed else 2) or is_paged
        if named(shape.members, ["id"]) and not (found and is_paged):
            return None
        is_lone = len(lists) == 1 and is_bare and (is_paged or not is_keyed)
        if is_lone or (found and (is_bare or not is_keyed)):
            return (*at, found or lists[0])
    return None


def _wrappings(answer: Shape) -> Iterator[tuple[Path, Shape]]:
    yield (), answer
    if name := named(answer.members, (*_AROUND_RECORD, "hits")):
        yield (name,), answer.members[name]


def record_in(shape: Shape, noun: str, row_names: frozenset[str] = frozenset()) -> Path:
    """Return where an answer or a body holds the record's own members.

    A member that is much more like the list's rows than the answer itself is, is the record.
    """
    likeness = {name: len(row_names & each.members.keys()) for name, each in shape.members.items()}
    best, own = (
        max(likeness, key=likeness.__getitem__, default=""),
        row_names & shape.members.keys(),
    )
    if best and 2 * likeness[best] >= len(row_names) and not own - {"id"} and likeness[best]:
        return (best,)
    if named(shape.members, ["id"]) or len([n for n in shape.members if not is_remark(n)]) > 2:
        return ()
    objects = [name for name, member in shape.members.items() if member.types == {"object"}]
    name = named(objects, (*_AROUND_RECORD, singular(snake(noun))))
    return (name,) if name else ()


def attributes_in(record: Shape) -> Path:
    """JSON:API keeps a record's id and type apart from the rest."""
    is_split = "attributes" in record.members and record.members["attributes"].members
    own = {"id", "type", "attributes", "relationships", "links", "meta"}
    return ("attributes",) if is_split and record.members.keys() <= own else ()
