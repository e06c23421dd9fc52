"""Lays changes over a record, and cuts a patch out of the result."""

from collections.abc import Iterable, Iterator, Mapping
from functools import reduce
from typing import Any

from gateway.config.edits import Alignment, reference_source
from gateway.config.openapi.shapes import ANY, Shape
from gateway.core.paths import ABSENT, Path, is_within, pick, put, without

#: Values by their place in the body. ABSENT takes a member away.
Changes = Mapping[Path, Any]


def current_body(document: Any, alignment: Alignment, shape: Shape) -> Any:
    """Return the body that would leave the record as it is."""
    record = _writable(
        pick(document, alignment.read, {}),
        shape.at(alignment.written),
        alignment.shape,
        is_inner=False,
    )
    body = put({}, alignment.written, record if isinstance(record, dict) else {})
    for place, source in alignment.sources.items():
        is_in_line = is_within(source, alignment.read) and (
            place == alignment.written + source[len(alignment.read) :]
        )
        if not is_in_line and (value := pick(document, source)) is not ABSENT:
            body = put(body, place, _writable(value, shape.at(place), ANY))
    return body


def _writable(value: Any, written: Shape, read: Shape, *, is_inner: bool = True) -> Any:
    """Leave out what the spec says cannot be written. What it does not know of is kept.

    So is the id of an object inside the record, without which it would count as a new one.
    """
    if isinstance(value, list):
        return [_writable(item, written.item, read.item) for item in value]
    if not isinstance(value, dict):
        return value
    if written.types and "object" not in written.types:
        # A reference that is read whole and written as its id, if that is what is written.
        kind = {int: "integer", str: "string"}.get(type(value.get("id")))
        return value["id"] if kind in written.types else value
    kept = {}
    for name, member in value.items():
        if name in written.members:
            is_writable = not written.members[name].keyword("readOnly")
        else:
            is_unknown = bool(read.members) and name not in read.members
            is_writable = (written.is_open or is_unknown) and not written.is_closed
            is_writable = is_writable and not read.at((name,)).keyword("readOnly")
        is_key = is_inner and name == "id" and (name in written.members or not written.is_closed)
        if is_writable or is_key:
            kept[name] = _writable(member, written.at((name,)), read.at((name,)))
    for name, shape in written.members.items():
        source = value.get(reference_source(name) or "")
        if (
            name not in value
            and isinstance(source, dict)
            and "id" in source
            and not shape.keyword("readOnly")
        ):
            kept[name] = source["id"]
    return kept


def lay_over(body: Any, changes: Changes) -> Any:
    for place, value in changes.items():
        body = without(body, place) if value is ABSENT else put(body, place, value)
    return body


def patch_of(
    whole: Any, current: Any, places: Iterable[Path], record: Path, shape: Shape, *, merges: bool
) -> Any:
    """Cut a whole body down to what is at `places`, and what the spec requires beside it.

    Unless the backend `merges`, it may replace a nested object, so one that changes is sent whole.
    """
    patch: Any = {}
    for place in places:
        depth = len(record) + 1 if is_within(place, record) else 1
        lists = (i for i, step in enumerate(place) if isinstance(pick(whole, place[:i]), list))
        place = place[: next(lists, len(place))] if merges else place[:depth]
        value = pick(whole, place, None)
        patch = put(patch, place, _merge_patch(pick(current, place), value) if merges else value)
    for name in ("type", "id") if record[-1:] == ("attributes",) else ():  # JSON:API's envelope
        if (value := pick(whole, (*record[:-1], name))) is not ABSENT:
            patch = put(patch, (*record[:-1], name), value)
    return _with_required(patch, whole, shape)


def _merge_patch(before: Any, after: Any) -> Any:
    """Build a merge patch as in RFC 7396, in which null takes a member away."""
    if not (isinstance(before, dict) and isinstance(after, dict)):
        return after
    removed = dict.fromkeys(before.keys() - after.keys())
    return {name: _merge_patch(before.get(name), value) for name, value in after.items()} | removed


def _with_required(patch: Any, whole: Any, shape: Shape) -> Any:
    if not (isinstance(patch, dict) and isinstance(whole, dict)):
        return patch
    inner = {n: _with_required(v, whole.get(n), shape.at((n,))) for n, v in patch.items()}
    return {name: whole[name] for name in shape.required if name in whole} | inner


def less(body: Any, places: Iterable[Path]) -> Any:
    return reduce(without, places, body)


def missing(whole: Any, part: Any, at: Path = ()) -> Iterator[Path]:
    """Return the members of `whole`, at any depth, that were cut out to make `part`."""
    if isinstance(whole, dict | list) and type(whole) is type(part):
        for step in map(str, whole if isinstance(whole, dict) else range(len(whole))):
            if (inner := pick(part, (step,))) is ABSENT:
                yield (*at, step)
            else:
                yield from missing(pick(whole, (step,)), inner, (*at, step))
