"""OpenAPI Overlay 1.0 and 1.1: corrections that outlast a fresh copy of a spec."""

from copy import deepcopy
from typing import TYPE_CHECKING, Any

from gateway.config.diagnostics import Report, Span, Unreadable
from gateway.config.reading.nodes import Node, descend, parse_file
from gateway.core.limits import Limits

if TYPE_CHECKING:
    from jsonpath import JSONPathMatch


class _Misfit(Exception):
    """An action cannot be carried out. The arguments are its key, the cause and a hint."""


def apply_overlay(spec: Any, path: str, content: bytes, limits: Limits, report: Report) -> None:
    """Carry out the overlay's actions on the spec itself, in their order."""
    try:
        root = parse_file(path, content, limits, report)
    except Unreadable as error:
        report.append(error.diagnostic)
        return

    def at(*steps: str | int) -> Span:
        return descend(root, steps).span(path)

    if not (actions := _actions_of(root)):
        hint = "an overlay has `overlay: 1.0.0` or 1.1.0, `info` and a list of `actions`"
        report.error("invalid-overlay", "this is not an OpenAPI Overlay", at(), hint)
    for index, action in enumerate(actions):
        try:
            if not _carry_out(action, spec):
                message = "the target matches nothing in the spec"
                hint = "correct it, or remove the action if the spec no longer needs it"
                report.warning("unused-overlay", message, at("actions", index, "target"), hint)
        except _Misfit as misfit:
            key, message, hint = misfit.args
            report.error("invalid-overlay", message, at("actions", index, key), hint)


def _actions_of(root: Node) -> list[Any]:
    overlay = root.plain()
    is_known = isinstance(overlay, dict) and str(overlay.get("overlay"))[:3] in ("1.0", "1.1")
    return overlay["actions"] if is_known and isinstance(overlay.get("actions"), list) else []


def _carry_out(action: Any, spec: Any) -> bool:
    """Return whether the target has matched anything."""
    if not isinstance(action, dict) or not action.keys() & {"update", "remove", "copy"}:
        raise _Misfit("target", "the action does nothing", "add `update`, `remove` or `copy`")
    targets = _find(action, "target", spec)
    if action.get("remove") is True:
        _remove(targets)
    elif "update" in action or "copy" in action:
        sources = _find(action, "copy", spec) if "copy" in action else None
        if sources is not None and len(sources) != 1:
            raise _Misfit("copy", f"it matches {len(sources)} values", "make it match one")
        value = deepcopy(sources[0].obj if sources else action["update"])
        for target in targets:
            _update(target, deepcopy(value))
    return bool(targets)


def _find(action: dict[str, Any], key: str, spec: Any) -> "list[JSONPathMatch]":
    import jsonpath  # which few configurations need

    text, hint = action.get(key), "write a JSONPath, such as $.paths['/books'].get"
    if not (isinstance(text, str) and text.startswith("$")):
        raise _Misfit(key, f"the {key} is not a JSONPath", hint)
    try:
        return list({match.parts: match for match in jsonpath.finditer(text, spec)}.values())
    except (jsonpath.JSONPathError, RecursionError) as error:
        cause = str(error).partition("\n")[0]
        raise _Misfit(key, f"the {key} is not a JSONPath: {cause}", hint) from None


def _remove(targets: "list[JSONPathMatch]") -> None:
    """Remove a list's items from its end, so that the others keep their places."""
    for target in sorted(targets, key=lambda m: _index_of(m.parts), reverse=True):
        if target.parent is None:
            raise _Misfit("target", "the whole spec cannot be removed", "name a part of it")
        owner: Any = target.parent.obj
        del owner[target.parts[-1]]


def _index_of(parts: tuple[int | str, ...]) -> int:
    return parts[-1] if parts and isinstance(parts[-1], int) else 0


def _update(target: "JSONPathMatch", value: Any) -> None:
    if isinstance(target.obj, list):
        target.obj.extend(value if isinstance(value, list) else [value])
    elif target.parent:
        owner: Any = target.parent.obj
        owner[target.parts[-1]] = _merged(target.obj, value)
    else:
        _merged(target.obj, value)


def _merged(old: Any, new: Any) -> Any:
    """Objects merge by member, lists are joined, and a single value replaces another."""
    if isinstance(old, dict) and isinstance(new, dict):
        old.update({k: v if old.get(k) is None else _merged(old[k], v) for k, v in new.items()})
        return old
    if isinstance(old, list) and isinstance(new, list):
        return old + new
    if isinstance(old, dict | list) or isinstance(new, dict | list):
        hint = "remove the old value in an action before this one"
        raise _Misfit("update", "the new value is of another kind than the spec's", hint)
    return new
