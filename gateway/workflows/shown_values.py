"""What a person decides on, in the words of the definitions: the change, and the record."""

from collections.abc import Iterator
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from gateway.config.access.hidden_fields import apply_cuts
from gateway.config.access.projection import plain_projection
from gateway.config.compiled import Field, Step
from gateway.config.subjects import kind_of
from gateway.core import json
from gateway.core.paths import ABSENT, Path, dotted, overlap, pick
from gateway.field_types.table import TYPES
from gateway.request.context import RequestContext
from gateway.ui.descriptors.build import describe_field
from gateway.ui.descriptors.schema import FieldDescriptor, MaskDescriptor
from gateway.workflows.held_requests import MASK
from gateway.workflows.hidden_state import masked_paths
from gateway.workflows.instance import Sight
from gateway.workflows.run import Run
from gateway.workflows.sightings import watched_by
from gateway.writes.inputs.form_rules import outside


class ShownValue(Struct, omit_defaults=True):
    field: FieldDescriptor
    value: Any = None
    #: For an input, whether the edit changes it. For the record, whether it has since the request.
    changed: bool = False
    before: Any = None
    #: Whether there is a value that the caller may not see.
    hidden: bool = False


class ShownRecord(Struct, omit_defaults=True):
    id: str
    #: What its page calls it, where that is known.
    name: str | None = None
    #: Its page, if the caller may open that.
    route: str | None = None
    values: list[ShownValue] = []


def shown_input(
    run: Run, context: RequestContext, state: dict[str, Any], hidden: set[Path]
) -> list[ShownValue]:
    """`state` is what the caller may see. What no form names is shown too, since it is sent."""
    held, viewer = run.instance.held, context.viewer
    forms = sorted(run.definition.start_forms, key=lambda f: f.source.id != (held and held.form_id))
    fields: dict[Path, Field] = {}
    for field in (field for form in forms for field in form.fields):
        fields.setdefault(field.path, field)
    described = {path: describe_field(viewer, field) for path, field in fields.items()}
    for path in outside(run.instance.state, {*fields}) if held else ():
        described[path] = _as_text(dotted(path))
    former, found = dict(held.former or ()) if held else {}, []
    masks = {p: m for p, m in masked_paths(run.definition, context.snapshot).items() if p in fields}
    for path, descriptor in described.items():
        if (stored := pick(run.instance.state, path)) is ABSENT:
            continue
        shown = ShownValue(descriptor, pick(state, path, None))
        shown.changed = any(overlap(p, path) for p in former)
        if stored == MASK or (path in fields and fields[path].type.is_file):
            shown.field = replace(descriptor, type="text", item=None)
        elif path in fields and isinstance(stored, list) and descriptor.fields:
            shown.field = replace(
                descriptor, fields=_columns(fields[path], descriptor.fields, stored)
            )
        if (mask := masks.get(path)) and viewer.fields([fields[path]]):
            shown.field = replace(descriptor, mask=MaskDescriptor(), fields=None)
            shown.value, shown.before = mask(stored), mask(former.get(path))
        elif path in hidden:
            shown.hidden = stored is not None
        else:
            shown.before = former.get(path)
        found.append(shown)
    return found


def _columns(field: Field, own: list[FieldDescriptor], items: list[Any]) -> list[FieldDescriptor]:
    """Give a column to each member of a list's items, also to those that a form would not show."""
    declared = {child.path for child in field.fields}
    others = dict.fromkeys(
        dotted(path) for item in items for path in outside(item, declared) if path
    )
    unshown = (name for name, each in TYPES.items() if each.is_hidden or each.is_secret)
    plain = dict.fromkeys(unshown, "text")
    return [
        *(replace(each, type=plain.get(each.type, each.type)) for each in own),
        *map(_as_text, others),
    ]


def shown_records(run: Run, context: RequestContext, now: Sight | None) -> list[ShownRecord]:
    """Without a sight of `now`, the record is shown as it was when somebody last decided."""
    instance, steps, step = run.instance, run.workflow.steps, run.step
    sighting = run.workflow.record and instance.sighting
    if now is None and instance.status != "active" and sighting:
        now, step = sighting.sight, steps[sighting.step_id]
    values = {key: [*_values(run, context, step, key, each)] for key, each in (now or {}).items()}
    kind, records = kind_of(context.snapshot, instance.workflow_id), []
    may_open = kind and context.access.meets(kind.page.needs)
    has_words = kind and kind.page.source.title in context.snapshot.appearance.texts
    for subject in instance.subjects:
        key = next((key for key in values if f"/{key}".endswith(f"/{subject.id}")), "")
        route = kind.route_of([*subject.parent_ids, subject.id]) if kind and may_open else None
        name = context.say(subject.name) if subject.name and has_words else subject.name
        records.append(ShownRecord(subject.id, name, route, values.pop(key, [])))
    return records + [ShownRecord(key, values=each) for key, each in values.items()]


def _values(
    run: Run, context: RequestContext, step: Step, key: str, now: dict[str, Any]
) -> Iterator[ShownValue]:
    workflow, viewer = run.workflow, context.viewer
    assert workflow.record
    assert workflow.record.read
    source, first = workflow.record.read, (run.instance.first_sight or {}).get(key, {})
    cuts = {name: own for name, _, own in plain_projection(viewer.snapshot, viewer.access, source)}
    fields = {field.source.field: field for field in step.shown}

    def visible(name: str, value: Any) -> Any:
        value = apply_cuts(value, cuts[name])
        value = viewer.cut_items(fields[name], value) if name in fields else value
        return source.converted[name].from_wire(value) if name in source.converted else value

    for name in dict.fromkeys(watched_by(step, workflow)):
        field, value = fields.get(name), now.get(name)
        is_changed = name in first and json.digest(first[name]) != json.digest(value)
        if field is None and not is_changed:  # which the title says already
            continue
        descriptor = describe_field(viewer, field) if field else _as_text(name)
        shown = ShownValue(descriptor, changed=is_changed)
        if name not in cuts or (field and (field.holds_secret or not viewer.fields([field]))):
            shown.hidden = True
        else:
            shown.value = visible(name, value)
            shown.before = visible(name, first[name]) if is_changed else None
        yield shown


def _as_text(name: str) -> FieldDescriptor:
    """Describe a value that no form has a field for."""
    words = name.replace("_", " ").replace(".", " ")
    label = "ID" if words == "id" else words[:1].upper() + words[1:]
    return FieldDescriptor(name, label, "text", False)
