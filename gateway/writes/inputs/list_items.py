"""The items of a list field: which loaded item each one is, and what of it the user may write."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from gateway.config.compiled import Field
from gateway.config.permissions import Access
from gateway.core import json
from gateway.core.errors import FieldError, Forbidden, InvalidFields
from gateway.core.paths import ABSENT, changed, pick, put, without
from gateway.field_types.table import TEXT

#: In an item of an edit: its place in `original`, or null if it is new. No backend gets it.
POSITION = "_index"


def is_loaded(item: dict[str, Any]) -> bool:
    return item.get(POSITION, item.get("id")) is not None


def without_positions(field: Field, input: Any) -> Any:
    for path, part in field.with_children():
        if part.fields:
            input = changed(input, (*path, POSITION), lambda _: ABSENT)
    return input


def without_blank_passwords(field: Field, input: Any) -> Any:
    """A password that was not typed is not sent."""
    for path, part in field.with_children():
        if part.type.is_secret:
            input = changed(input, path, lambda value: ABSENT if value in (None, "") else value)
    return input


def is_unchanged(field: Field, value: Any, before: Any) -> bool:
    """A member that an item leaves out keeps its value."""
    if not (field.fields and isinstance(value, list) and isinstance(before, list)):
        return field.type.same(value, before)
    return len(value) == len(before) and all(
        pick(item, (POSITION,), index) == index and _is_same_item(field, item, old)
        for index, (item, old) in enumerate(zip(value, before, strict=True))
    )


def _is_same_item(field: Field, item: Any, before: Any) -> bool:
    if not (isinstance(item, dict) and isinstance(before, dict)):
        return False
    return (
        TEXT.same(item.get("id"), before.get("id"))
        and not _others(field, item)
        and all(
            (value := pick(item, child.path)) is ABSENT
            or is_unchanged(child, value, pick(before, child.path, None))
            for child in field.fields
        )
    )


def _others(field: Field, item: dict[str, Any]) -> list[str]:
    known = {"id", POSITION, *(child.path[0] for child in field.fields if child.path)}
    return [name for name in item if name not in known]


def barred_in(
    field: Field, items: Any, name: str, is_barred: Callable[[Field], bool]
) -> Iterator[str]:
    """Return the names, such as `lines[2].cost`, of the barred fields that the items hold."""
    for index, item in enumerate(items if field.fields and isinstance(items, list) else ()):
        for child in field.fields:
            if child.path != ("id",) and (value := pick(item, child.path)) is not ABSENT:
                own = f"{name}[{index}].{child.source.field}"
                yield from [own] if is_barred(child) else barred_in(child, value, own, is_barred)


def not_writable(names: list[str]) -> Forbidden:
    details = [FieldError(name, "NOT_WRITABLE", "You cannot change this field") for name in names]
    return Forbidden("You do not have permission to change these fields", details=details[:100])


class Versions(NamedTuple):
    """One list, or one item, in each of the forms that an edit has of it."""

    sent: Any
    #: As the spec takes it.
    converted: Any
    #: What the user may see of it now.
    seen: Any
    #: As the backend would take it back unchanged.
    stored: Any


def merged(field: Field, list_: Versions, name: str, access: Access) -> tuple[list[Any], list[Any]]:
    """Return the list to write, and for each of its items the stored one that it continues.

    A list is written whole, so each item takes along what its form does not show or change.
    """
    seen, stored = (v if isinstance(v, list) else [] for v in (list_.seen, list_.stored))
    items, sources = [], []
    origins = _origins(field, list_.sent, seen[: len(stored)], stored, name)
    for index, (sent, converted) in enumerate(zip(list_.sent, list_.converted, strict=True)):
        at = origins[index]
        item = Versions(sent, converted, *((None, None) if at is None else (seen[at], stored[at])))
        items.append(_merged_item(field, item, f"{name}[{index}]", access))
        sources.append(item.stored)
    return items, sources


def _merged_item(field: Field, item: Versions, name: str, access: Access) -> Any:
    is_new = not isinstance(item.stored, dict)
    result = item.converted
    if not is_new:
        result = item.stored | {key: item.converted[key] for key in _others(field, item.converted)}
    for child in field.fields:
        own = f"{name}.{child.source.field}"
        value = Versions(*(pick(version, child.path) for version in item))
        if value.sent is ABSENT or is_unchanged(child, value.sent, value.seen):
            continue
        if not access.meets(child.to_edit):
            raise not_writable([own])
        written = value.converted
        if child.fields and isinstance(written, list):
            written, _ = merged(child, value, own, access)
        result = (
            without(result, child.path) if written is ABSENT else put(result, child.path, written)
        )
    return result


def _origins(
    field: Field, sent: list[Any], seen: list[Any], stored: list[Any], name: str
) -> list[int | None]:
    """An item is known by its position, or its `id`, or all of its values, or its first field."""
    if any(POSITION in item for item in sent):
        free = dict(enumerate(range(len(seen))))
        return [free.pop(at, None) if type(at := i.get(POSITION)) is int else None for i in sent]
    by_id = {json.as_text(pick(item, ("id",), None)): at for at, item in enumerate(seen)}
    if len(by_id) == len(seen) and "" not in by_id:
        return [by_id.pop(json.as_text(item.get("id")), None) for item in sent]
    origins: list[int | None] = [None] * len(sent)
    paths = [c.path for c in field.fields if any(pick(i, c.path) is not ABSENT for i in sent)]
    for compared in (paths, paths[:1]):
        candidates, takers = defaultdict(list), defaultdict(list)
        for at in sorted(set(range(len(seen))).difference(origins)):
            candidates[_texts(seen[at], compared)].append(at)
        for index in (index for index, at in enumerate(origins) if at is None):
            takers[_texts(sent[index], compared)].append(index)
        for key, indexes in takers.items():
            alike = candidates[key]
            if len(indexes) < len(alike) and any(stored[at] != stored[alike[0]] for at in alike):
                message = f"Several items look the same. Say which is which with {POSITION}."
                raise InvalidFields([FieldError(name, "INVALID_VALUE", message)])
            for index, at in zip(indexes, alike, strict=False):
                origins[index] = at
    return origins


def _texts(item: Any, paths: list[tuple[str, ...]]) -> tuple[str, ...]:
    return tuple(json.as_text(pick(item, path, None)) for path in paths)
