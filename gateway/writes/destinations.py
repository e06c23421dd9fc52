"""Finds what a write would put into a rule's field, under any name that a backend may take."""

from collections.abc import Iterable, Iterator
from typing import Any

from gateway.config.conventions import fold
from gateway.config.mapping.calls import Outgoing
from gateway.config.openapi.media import MERGE_PATCH
from gateway.core.paths import ABSENT, Path, is_within, overlap, pick

#: A place in the request, and its value. None if the field would be left without one.
Written = tuple[Path, Any]


def written_to(
    path: Path, outgoing: Outgoing, envelopes: Iterable[Path], aliases: Iterable[Path]
) -> Iterator[Written]:
    """`aliases` are places in the body that a form fills from the field."""
    operation, body = outgoing.binding.operation, outgoing.body
    media = operation.body_for(body) if operation else None
    # Elsewhere, an object that is sent replaces the stored one with all of its members.
    merges = bool(media and media.media_type == MERGE_PATCH) or (
        path[0] == "attributes" and not (operation and operation.method == "PUT")
    )
    yield from _among(outgoing.path, path, ("path",), merges)
    yield from _among(outgoing.query, path, ("query",), merges)
    for index, item in enumerate(body) if isinstance(body, list) else ():
        at: Path = ("body", str(index))
        is_patch = isinstance(item, dict) and "op" in item
        yield from _patched(item, path, at) if is_patch else _among(item, path, at, merges)
    for envelope in envelopes:
        for at, record in _inside(body, envelope, ("body",)):
            yield from _among(record, path, at, merges)
    yield from ((("body", *at), v) for at in aliases if (v := pick(body, at)) is not ABSENT)


def is_heeded(place: Path, outgoing: Outgoing) -> bool:
    """A backend may drop a member that only looks like the one in its spec."""
    operation = outgoing.binding.operation
    if not (operation and operation.body and operation.body.shape.members):
        return True
    return bool(operation.shape_at(place).schemas)


def _inside(value: Any, envelope: Path, at: Path) -> Iterator[Written]:
    if not envelope:
        yield at, value
    for key in value if envelope and isinstance(value, dict) else ():
        if fold(key) == fold(envelope[0]):
            yield from _inside(value[key], envelope[1:], (*at, key))


def _among(members: Any, path: Path, at: Path, merges: bool) -> Iterator[Written]:
    """`owner.id` is also written as `ownerId`, and as `owner` with the id for its value."""
    whole = fold("".join(path))
    for key, value in members.items() if isinstance(members, dict) else ():
        name, place = fold(key), (*at, key)
        if path[1:] and name == fold(path[0]) and isinstance(value, dict):
            inner = list(_among(value, path[1:], place, merges))
            yield from inner or [(place, None)] * (not merges)
        elif whole in (name, f"{name}id") or (name == f"{whole}id" and not path[1:]):
            yield place, value.get("id") if isinstance(value, dict) else value
        elif path[1:] and name == fold(path[0]):
            yield place, None


def _patched(operation: dict[str, Any], path: Path, at: Path) -> Iterator[Written]:
    """Return where one operation of a JSON Patch writes.

    What is moved or copied into the field cannot be known.
    """
    wanted, kind = tuple(map(fold, path)), operation["op"]
    for key in ("path", "from") if kind == "move" else ("path",) * (kind != "test"):
        steps = tuple(fold(step) for step in str(operation.get(key)).split("/") if step)
        if is_within(wanted, steps) and kind in ("add", "replace"):
            yield (*at, "value"), pick(operation.get("value"), path[len(steps) :], None)
        elif overlap(wanted, steps):
            yield at, None
