"""Where in an answer a list's items, or a single record, lie."""

from contextlib import suppress
from typing import Any

from gateway.config.compile.context import DomainContext
from gateway.config.mapping.calls import Binding
from gateway.config.openapi.shapes import ANY, Shape
from gateway.core.paths import Path, parse_path


def locate_items(
    context: DomainContext, binding: Binding, owner: Any, fallback: object
) -> tuple[Path | None, Shape]:
    """Return `owner.items_path`, parsed, and the shape of one item."""
    path, item = _locate(context, binding, owner, fallback)
    if ids := ids_path_of(binding, owner if hasattr(owner, "pagination") else fallback):
        item = item.with_member("id", binding.answer.at(ids).item)
    return path, item


def locate_record(
    context: DomainContext, binding: Binding, owner: object, items_path: str | None
) -> tuple[Path, Shape]:
    """Return where an answer holds its one record, which may be in a list, and its shape."""
    answer = binding.answer
    root = context.path(items_path or "", owner, "items_path", shape=answer)
    shape = answer.at(root)
    return root, shape.item if "array" in shape.types else shape


def ids_path_of(binding: Binding, source: object) -> Path | None:
    """Return where the answer holds the rows' ids. A service's own place is not in all answers."""
    own = getattr(getattr(source, "pagination", None), "ids_path", None)
    inherited = binding.service.settings.pagination.ids_path if binding.service else None
    with suppress(ValueError):  # which is reported with the other paging keys
        path = parse_path(own or inherited or "")
        return path if path and (own or isinstance(binding.answer.find(path), Shape)) else None
    return None


def _locate(
    context: DomainContext, binding: Binding, owner: Any, fallback: object
) -> tuple[Path | None, Shape]:
    answer = binding.answer
    if owner.items_path is not None:
        path = context.path(owner.items_path, owner, "items_path", shape=answer)
        found = answer.at(path)
        if found.types and "array" not in found.types:
            message = f'"{owner.items_path}" is not a list in the spec\'s answer'
            hint = _list_hint(found, f"{owner.items_path}.")
            context.warning("not-a-list", message, context.at(owner, "items_path"), hint)
        return path, found.item
    if answer.types == {"array"}:
        return (), answer.item
    if "array" in answer.types or not answer.members:
        return None, answer.item
    if len(lists := answer.lists()) == 1:
        return (lists[0],), answer.members[lists[0]].item
    message = f"the answer of {binding.name} holds {'several lists' if lists else 'no list'}"
    context.warning("not-a-list", message, context.at(fallback, "operation_id"), _list_hint(answer))
    return None, ANY


def _list_hint(shape: Shape, prefix: str = "") -> str:
    nested = [
        f"{name}.{inner}" for name, member in shape.members.items() for inner in member.lists()
    ]
    paths = [prefix + path for path in (*shape.lists(), *nested)]
    return f"set `items_path` to {' or '.join(paths[:5])}" if paths else "use another operation"
