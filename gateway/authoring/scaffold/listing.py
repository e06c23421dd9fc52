"""Recognises a list operation, and how it pages, sorts and searches."""

from collections.abc import Iterable
from typing import Any

from gateway.authoring.scaffold.members import Member, members_of
from gateway.authoring.scaffold.naming import snake
from gateway.config.openapi.operation import Operation
from gateway.config.openapi.shapes import Shape

_SIZES = ("limit", "page_size", "per_page", "size", "max_results", "top", "take", "count")
_OFFSETS = ("offset", "skip", "start", "start_index")
_PAGES = ("page", "page_number", "page_no")
_CURSORS = ("cursor", "page_token", "next_token", "continuation_token", "after", "starting_after")
_NEXT = (
    "next_cursor",
    "next_page_token",
    "next_token",
    "continuation_token",
    "end_cursor",
    "cursor",
)
_TOTALS = ("total", "total_count", "total_items", "total_elements", "total_size", "count")
_SORTS = ("ordering", "sort_by", "order_by", "sort")
_DIRECTIONS = ("sort_dir", "sort_order", "direction", "order", "dir")
_SEARCHES = ("q", "search", "keyword")
_ENVELOPES = ("items", "results", "data", "records", "content", "value", "result")


def items_of(operation: Operation) -> tuple[Member | None, Shape] | None:
    """Where the answer holds its list, and one item's shape. None if it is not a list."""
    answer = operation.answer
    if "array" in answer.types:
        return None, answer.item
    members = members_of(answer)
    lists = [member for member in members if "array" in member.shape.types]
    named = [
        m
        for m in lists
        if snake(m.path[-1]) in (*_ENVELOPES, snake(operation.path.rstrip("/").rpartition("/")[2]))
    ]
    # A record with one list among many members is still a record.
    is_envelope = len(answer.members) <= 3 and "id" not in answer.members
    found = named or (lists if len(lists) == 1 and is_envelope else [])
    if not found or (operation.path.rstrip("/").endswith("}") and "id" in answer.members):
        return None
    return found[0], found[0].shape.item


def _pick(names: Iterable[str], wanted: tuple[str, ...]) -> str | None:
    known = {snake(name): name for name in names}
    return next((known[name] for name in wanted if name in known), None)


def _answer_path(operation: Operation, wanted: tuple[str, ...]) -> str | None:
    scalars = {m.path[-1]: m.written_path for m in members_of(operation.answer) if m.is_scalar}
    return scalars.get(_pick(scalars, wanted) or "")


def total_path(operation: Operation) -> str | None:
    return _answer_path(operation, _TOTALS)


def pagination(operation: Operation) -> dict[str, Any]:
    query = operation.parameters["query"]
    found: dict[str, Any] = {}
    if offset := _pick(query, _OFFSETS):
        found = {"style": "offset", "page_param": offset}
    elif page := _pick(query, _PAGES):
        starts_at_zero = 0 in (query[page].shape.keyword(k) for k in ("default", "minimum"))
        found = {"style": "page", "page_param": page, "first_page": 0 if starts_at_zero else None}
    elif cursor := _pick(query, _CURSORS):
        # A cursor that is nowhere in the answer comes in the Link header.
        path = _answer_path(operation, _NEXT)
        found = (
            {"style": "cursor", "cursor_param": cursor, "next_cursor_path": path}
            if path
            else {"style": "link"}
        )
    if found:
        found["size_param"] = _pick(query, _SIZES)
    if sort := _pick(query, _SORTS):
        found |= {"sort_param": sort, "sort_dir_param": _pick(query, _DIRECTIONS)}
    found["search_param"] = _pick(query, _SEARCHES)
    return {key: value for key, value in found.items() if value is not None}
