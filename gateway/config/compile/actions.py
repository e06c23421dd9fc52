"""Compiles buttons."""

from collections.abc import Iterable, Iterator

from gateway.config.compile.batch_approvals import compile_batch_approval
from gateway.config.compile.context import DomainContext
from gateway.config.compile.sources import NamedValue
from gateway.config.compiled import Action, Kind
from gateway.config.format.actions import ActionDef
from gateway.config.openapi.operation import PLACEHOLDER

_TARGETS: dict[str, tuple[str, Kind | None]] = {
    "command": ("command_id", "command"),
    "confirm": ("command_id", "command"),
    "form": ("form_id", "form"),
    "workflow": ("workflow_id", "workflow"),
    "navigate": ("navigate_to", None),
}


def placeholders(*texts: object) -> list[str]:
    return [name for text in texts if isinstance(text, str) for name in PLACEHOLDER.findall(text)]


def compile_actions(
    context: DomainContext, sources: tuple[ActionDef, ...], *, in_bulk: bool = False
) -> tuple[Action, ...]:
    context.unique(sources, "id", "action")
    for source in sources:
        if source.each and not (in_bulk and source.type in ("command", "confirm", "form")):
            message = "only a bulk action with a command or a form can run for each row"
            context.error("invalid-value", message, context.at(source, "each"), "remove `each`")
        for key in ("all_matching", "approval"):
            if getattr(source, key) and not source.each:
                message, at = f"`{key}` needs `each`", context.at(source, key, key=True)
                context.error("missing-key", message, at, "add `each: true` to a bulk action")
        compile_batch_approval(context, source.approval)
    return tuple(_action(context, source) for source in sources)


def names_in_actions(sources: Iterable[ActionDef]) -> Iterator[NamedValue]:
    """Yield the fields of a row or record that these actions read."""
    for source in sources:
        for name in placeholders(source.navigate_to):
            if name not in source.params:
                yield name, source, "navigate_to"
        for name in placeholders(*source.params.values()):
            yield name, source, "params"
        if confirmation := source.confirmation:
            for name in placeholders(confirmation.title, confirmation.message):
                yield name, confirmation, "message"
        for condition in source.conditions:
            yield condition.field, condition, "field"


def _action(context: DomainContext, source: ActionDef) -> Action:
    key, kind = _TARGETS[source.type]
    target = getattr(source, key)
    if target is None:
        message = f'an action of type {source.type} needs "{key}"'
        context.error("missing-key", message, context.at(source, "type"), f"add `{key}:`")
    elif kind:
        context.mention(source, key, kind)
    for condition in source.conditions:
        if condition.value is None and condition.operator not in ("empty", "not_empty"):
            message = f'the operator {condition.operator} needs "value"'
            context.error("missing-key", message, context.at(condition, "operator"), "add `value:`")
    return Action(
        source=source,
        needs=context.needs(source),
        target=(kind, target) if kind and target else None,
        fields=tuple(name for name, _, _ in names_in_actions([source])),
        most_rows=context.environment.limits.bulk_rows if source.each else None,
    )
