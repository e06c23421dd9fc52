"""What an instance is called. A title goes to lists, mail and chat, so it shows nothing hidden."""

from typing import Any

from gateway.config.access.hidden_fields import hidden_in
from gateway.config.openapi.operation import PLACEHOLDER
from gateway.config.snapshot import Snapshot
from gateway.config.subjects import one_line
from gateway.core import json
from gateway.core.paths import pick
from gateway.workflows.definitions import Definition
from gateway.workflows.hidden_state import published_state
from gateway.workflows.instance import Instance, Sight
from gateway.workflows.run import Run

_HIDDEN = "…"
_MOST_NAMED = 3


def title_of(run: Run, sight: Sight | None, snapshot: Snapshot) -> str | None:
    workflow, state = run.workflow, published_state(run.instance, run.definition, snapshot)
    if not workflow.source.title:
        return _usual(run.instance, run.definition, state)
    texts, read = {}, workflow.record and workflow.record.read
    access = snapshot.access((), run.instance.tenant_id)
    for name, (root, path) in workflow.title.items():
        if root == "record" and read:
            own = name.removeprefix("record.")
            is_hidden = hidden_in(snapshot, access, read.binding, read.item).covers(read.paths[own])
            values = [] if is_hidden else [each.get(own) for each in (sight or {}).values()]
        else:
            values = [pick(state, path, None)]
        texts[name] = _listed(values) or _HIDDEN
    return one_line(PLACEHOLDER.sub(lambda match: texts[match[1]], workflow.source.title))


def _usual(instance: Instance, definition: Definition, state: dict[str, Any]) -> str | None:
    """Name the record and the amounts, which is what tells two requests apart."""
    records = _listed([subject.name or subject.id for subject in instance.subjects])
    former = instance.held.former if instance.held else None
    amounts = {
        f"{field.source.label} {text}": None
        for form in definition.start_forms
        for field in form.fields
        if field.type.is_number
        and (former is None or field.path in dict(former))
        and (text := _listed([pick(state, field.path, None)]))
    }
    about = ", ".join(filter(None, [records, *[*amounts][:_MOST_NAMED]]))
    return one_line(f"{instance.name}: {about}") if about else None


def _listed(values: list[Any]) -> str:
    """An object is left out, since a part of it may be hidden."""
    single = (each for value in values for each in (value if isinstance(value, list) else [value]))
    texts = [json.as_text(each) for each in single if not isinstance(each, dict | list | None)]
    more = f" and {len(texts) - _MOST_NAMED} more" if texts[_MOST_NAMED:] else ""
    return ", ".join(texts[:_MOST_NAMED]) + more
