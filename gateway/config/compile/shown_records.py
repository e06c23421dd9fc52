"""Compiles what a workflow says of its record: its `subject`, `title` and `show`."""

from collections.abc import Mapping

from msgspec.structs import replace

from gateway.config.compile.actions import placeholders
from gateway.config.compile.context import DomainContext
from gateway.config.compile.fields import compile_sections
from gateway.config.compile.guards import compile_reading, shows_its_record
from gateway.config.compile.row_rules import apply_rules
from gateway.config.compile.sources import converted_among, is_derived
from gateway.config.compile.uses import declare_use
from gateway.config.compiled import Field, Workflow
from gateway.config.format.fields import SectionDef
from gateway.config.format.operations import DataSourceDef, OperationDef
from gateway.config.format.row_rules import RecordDef
from gateway.config.format.workflows import StepDef, WorkflowDef
from gateway.config.guards import Guard, RecordKey
from gateway.config.mapping.expressions import Reference
from gateway.config.openapi.shapes import Shape
from gateway.config.permissions import OPEN
from gateway.core.paths import Path


def compile_shown(context: DomainContext, step: StepDef, owner_id: str) -> tuple[Field, ...]:
    section = context.implied(SectionDef(id="show", title="", fields=step.show), step, "id")
    [compiled] = compile_sections(context, (section,), f"{owner_id}.{step.id}", OPEN)
    return compiled.fields


def with_shown_record(context: DomainContext, workflow: Workflow, ruled_by: object) -> Workflow:
    """`ruled_by` is the definition whose `rules` hold for the record of the workflow's guard."""
    source, subject_path = workflow.source, None
    if source.subject:
        context.mention(source.subject, "page_id", "page")
        subject_path = context.path(source.subject.id, source.subject, "id")[1:]
    title = {name: _title_part(context, source, name) for name in placeholders(source.title)}
    workflow = replace(workflow, title=title, subject_path=subject_path)
    guard = workflow.guard if workflow.guard and workflow.guard.read else None
    page = _source_of_page(context, source)
    if guard is None and page and subject_path and shows_its_record(source):
        guard, ruled_by = _guard_of_page(context, page, subject_path), page
    if guard is None or guard.read is None:
        if shows_its_record(source) and not context.document.report.failed:
            hint = "add `record:` with an operation, or a `subject` whose page is in this file"
            at = context.at(source, "id")
            context.error("missing-key", "there is no record to show", at, hint)
        return workflow
    read = guard.read
    is_same = page is not None and _reads_alike(page, source.record or page)
    paths = _paths(context, workflow, read.item, page if is_same else None)
    fields = (field.source for step in workflow.steps.values() for field in step.shown)
    read = replace(
        read,
        paths=paths,
        converted=converted_among(fields, paths, read.item),
        row_rules=guard.rules,
    )
    approving = [workflow.to_act(step) for step in workflow.steps.values() if step.choices]
    for needs in dict.fromkeys([workflow.needs, *approving] if paths else ()):
        more = {"needs": needs, "name": "+".join(needs.permissions), "mapping": paths}
        declare_use(context, "show", read.call, ruled_by, source=read, **more)
    return replace(workflow, record=Guard(rules=guard.rules, read=read, keys=guard.keys))


def _title_part(context: DomainContext, source: WorkflowDef, name: str) -> tuple[str, Path]:
    root, *rest = path = context.path(name, source, "title")
    if root == "record" and rest:
        return root, tuple(rest)
    return "workflow", tuple(rest) if root in ("input", "workflow", "route") and rest else path


def _source_of_page(context: DomainContext, source: WorkflowDef) -> DataSourceDef | None:
    wanted = source.subject and source.subject.page_id
    return next((page.data_source for page in context.domain.pages if page.id == wanted), None)


def _reads_alike(page: DataSourceDef, record: OperationDef) -> bool:
    return (page.operation_id, page.service_id) == (record.operation_id, record.service_id)


def _guard_of_page(context: DomainContext, page: DataSourceDef, subject_path: Path) -> Guard:
    """The subject's id is the last value of the page's route. The state has any other by name."""
    operation = {name: getattr(page, name) for name in OperationDef.__struct_fields__}
    record = RecordDef(**operation, input=page.input, items_path=page.mapping.items_path or "")
    guard = compile_reading(context, context.implied(record, page), None, [], ("route",))
    assert guard.read
    own = next((key for key in guard.keys if key.name.path == ("id",)), None)
    own = own or next(reversed(guard.keys), None)
    keys = (
        RecordKey(
            key.name, (Reference("input", subject_path if key is own else key.name.path),), ()
        )
        for key in guard.keys
    )
    rules = apply_rules(context, page, guard.read.binding, guard.read.item)
    return replace(guard, keys=tuple(keys), rules=rules)


def _paths(
    context: DomainContext, workflow: Workflow, shape: Shape, page: DataSourceDef | None
) -> Mapping[str, Path]:
    """A value goes by the name that the subject's page has for it, or else by its path."""
    source, paths = workflow.source, {}
    named: list[tuple[str, object, str]] = [
        (field.source.field, field.source, "field")
        for step in workflow.steps.values()
        for field in step.shown
    ]
    named += [
        (name.removeprefix("record."), source, "title")
        for name, (root, _) in workflow.title.items()
        if root == "record"
    ]
    for name, owner, key in named:
        text = name
        if page and is_derived(page, name):
            message, hint = f'"{name}" is joined or computed', "name a value of the record itself"
            context.error("invalid-value", message, context.at(owner, key), hint)
        elif page:
            text = page.mapping.field_map.get(name, name)
        paths[name] = context.path(text, owner, key, shape=shape)
    return paths
