"""Every key of the format has an effect where it stands, or draws a warning."""

import pytest
from msgspec import Struct, structs

from gateway.config.access.reach import with_every_capability
from gateway.config.access.visibility import Viewer
from gateway.config.diagnostics import Span
from gateway.config.format.base import Entry
from gateway.config.mapping.calls import Binding
from gateway.config.openapi.shapes import Shape
from gateway.config.permissions import EVERY_PERMISSION
from gateway.core import json
from gateway.ui.descriptors.build import describe_field, describe_form, describe_page
from tests.support.files import compile_files, shop
from tests.support.mutations import Example, other_values

#: The keys that no descriptor and no compiled decision shows, since a request reads them itself.
READ_WHILE_SERVING = {
    "NavigationDef": "group",
    "NavigationItemDef": "icon label order route",
    "CommandDef": "agents idempotency rate_limit",
    "IdempotencyDef": "ttl",
    "RateLimitDef": "scope window",
    "WorkflowDef": "agents name timeout unique",
    "StepDef": "assignee exclude_starter name outcome remind_every timeout",
    "SearchDef": "weight",
    "ResultMappingDef": "route",
    "RowRuleDef": "unless",
    "ScheduleDef": "for_each params tenants",
    "ImportDef": "approval",
    "ActionDef": "approval",
    "BatchApprovalDef": "by remind_every timeout title",
}
#: The keys that, where the example has them, repeat what already follows from its other keys.
IMPLIED = {
    "DataSourceDef": "pagination",  # `style: none`, for an operation without paging parameters
    "TableDef": "selectable",  # by bulk actions
}
#: It is for the people who read the file, and for `plan`.
DESCRIPTIVE = {"DomainDef": "version"}
#: The scheduler reads this key of a domain.
SCHEDULED = "schedules"


def decisions(value):
    """Return what the compiler has made of the definitions, less the definitions themselves."""
    match value:
        case Shape() | Span():
            return None
        case Binding():
            return str(value)
        case Struct():
            members = structs.asdict(value).items()
            return [decisions(each) for name, each in members if not _is_written(name, each)]
        case dict():
            return {str(key): decisions(member) for key, member in value.items()}
        case tuple() | list():
            return [*map(decisions, value)]
        case frozenset():
            return sorted(value)
    return getattr(value, "text", value if isinstance(value, str | int | float | None) else True)


def _is_written(name, member):
    return name == "source" and isinstance(member, Entry)


def effects_of(compilation):
    found = [(d.code, d.message) for d in compilation.diagnostics]
    if not (snapshot := compilation.snapshot):
        return found
    viewer = Viewer(snapshot, with_every_capability(snapshot, EVERY_PERMISSION))
    served = [describe_page(viewer, page) for page in snapshot.pages.values()]
    served += [describe_form(viewer, form) for form in snapshot.forms.values()]
    steps = (step for workflow in snapshot.workflows.values() for step in workflow.steps.values())
    served += [describe_field(viewer, field) for step in steps for field in step.shown]
    kinds = ("menus", "pages", "forms", "commands", "workflows", "searches", "lookups", "row_rules")
    return found, json.encode(served), [decisions(getattr(snapshot, kind)) for kind in kinds]


@pytest.mark.slow
def test_each_key_in_each_standing_changes_something_or_draws_a_diagnostic():
    example, idle = Example(), {}
    before = effects_of(example.compile())
    for place in {place.standing: place for place in example.places}.values():
        for key in (key for key in place.struct.fields if key.name != "command_input"):
            name = key.encode_name
            values = [*other_values(key.type, place.mapping.get(name), key.default)] or [None]
            changed = (example.compile([(place, name, value)]) for value in values)
            if all(effects_of(each) == before for each in changed):
                idle.setdefault(place.struct.cls.__name__, set()).add(name)

    found = {kind: " ".join(sorted(names)) for kind, names in idle.items()}
    expected = READ_WHILE_SERVING | IMPLIED | DESCRIPTIVE
    assert found == expected | {"DomainDef": f"{SCHEDULED} {expected['DomainDef']}"}


PAGE = "pages: [{id: p, title: P, route: /p, layout: custom, %s}]"
SHOWN = PAGE % "data_source: {operation_id: getThing}, sections: [{id: s, title: S, fields: [%s]}]"
FORM = "forms: [{id: f, title: F, sections: [{id: s, title: S, fields: [{field: name, label: N, %s}]}]}]"
TABLE = (
    PAGE % "table: {data_source: {operation_id: allThings}, columns: [{field: name, label: N, %s}]}"
)
FLOW = """
workflows:
  - id: w
    name: W
    initial_step: a
    steps: [{id: a, name: A, %s}, {id: z, name: Z, type: terminal}]
    transitions: [{from: a, event: completed, to: z}]
"""
LOADING = FORM.replace("F,", "F, load_source: {operation_id: getThing},") % "type: text"
TWICE = PAGE.replace("/p", "'/p/{id}'")[:-1] % "capabilities: []" + ", {id: q, title: Q, route: '/p/{key}/', layout: custom}]"  # fmt: skip


@pytest.mark.parametrize(
    ("domain", "said"),
    [
        (PAGE % "actions: [{id: a, label: A, type: workflow, workflow_id: w, form_id: f}]" + FLOW % "type: human", "`form_id` has no effect"),
        (LOADING + FLOW % "type: human, form_id: f", "`load_source` of f has no effect"),
        (FLOW.replace("name: W", "name: 'Refund {order}'") % "type: human", "nothing fills in {order}"),
        (TABLE % "type: currency, format: '{currency}'", "nothing fills in {currency}"),
        (TWICE, "leads to p for those who may open both"),
        (FLOW % "type: system, operation: {operation_id: findThings}, capabilities: [shop:use]", "`capabilities` has no effect"),
        (FLOW % "type: human, on_timeout: z", "`on_timeout` has no effect"),
        (SHOWN % "{field: name, label: N, required: true}", "`required` has no effect"),
        (FORM % "type: date, validation: {max: 5}", "`max` has no effect"),
        (FORM % "lookup: {static: [{label: A, value: a}], search_field: q}", "`search_field` has no effect"),
        (TABLE % "sortable: true, lookup: {operation_id: allThings, label_field: name, value_field: id}", "sorted by the values behind them"),
        (TABLE % "sortable: true, lookup: {static: [{label: Z, value: 1}, {label: A, value: 2}]}", "sorted by the values behind them"),
        (TABLE.replace("allThings}", "listThings, pagination: {style: offset, first_page: 0}}") % "type: text", "`first_page` has no effect"),
        (TABLE.replace("allThings}", "allThings, input: {body_mapping: passthrough}}") % "type: text", "`body_mapping` has no effect"),
        (FORM % "lookup: {static: [{label: A, value: a}], service_id: shop}", "`service_id` has no effect"),
    ],
    ids=range(15),
)  # fmt: skip
def test_key_that_would_do_nothing_draws_one_warning(domain, said):
    compilation = compile_files(shop(domain))

    [message] = [d.message for d in compilation.diagnostics if d.code != "open-access"]
    assert (said in message, compilation.snapshot is not None) == (True, True)


def test_key_that_an_anchor_shares_with_a_form_draws_none():
    domain = FORM.replace("[{field", "[&name {field") % "required: true" + "\n" + SHOWN % "*name"

    assert {d.code for d in compile_files(shop(domain)).diagnostics} == {"open-access"}
