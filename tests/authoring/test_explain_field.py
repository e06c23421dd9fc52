"""`explain --field` names exactly the roles whose served answers hold the field's value."""

import json

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from gateway.authoring.fields.holders import access_by, uses_of_field
from tests.support.files import compile_files, shop

POLICY = {"roles": {"a": ["x"], "b": ["y"], "c": ["x", "y"], "d": ["z"]}}
MARKS = {"cost": 918273, "note": "marked-note", "maker.city": "marked-city"}
THING = {"id": "1", "name": "Lamp", "cost": 918273, "note": "marked-note"}
THING["maker"] = {"name": "Acme", "city": "marked-city"}

NEEDS = st.lists(st.sampled_from("xyz"), max_size=1)
NAMES = st.sampled_from(["name", "cost", "note", "maker", "maker.city"])
SINGLE = NAMES.filter("maker".__ne__)
ONE = {"operation_id": "getThing", "input": {"path_params": {"thingId": "'1'"}}}


@st.composite
def sources(draw, operation):
    """Its value `extra` is another name for a member, or is computed from one, or joined."""
    name = draw(NAMES)
    extra = draw(st.sampled_from([name, f"= row.{name}", f"other.{name}"]))
    joins = {"other": {"key": "id", "operation_id": "getThing"}} if "other" in extra else {}
    return operation | {"mapping": {"field_map": {"extra": extra}}, "joins": joins}


@st.composite
def shown(draw, key):
    names = draw(st.lists(NAMES | st.just("extra"), min_size=1, max_size=3, unique=True))
    return [{"field": n, "label": "L"} | dict.fromkeys([key][: len(p)], "".join(p)) for n in names for p in [draw(NEEDS)]]  # fmt: skip


@st.composite
def contents(draw, kind):
    if kind == "table":
        source = draw(sources({"operation_id": "allThings"}))
        return {"table": {"data_source": source, "columns": draw(shown("visible"))}}
    if kind == "stat":
        return {"stat": {"data_source": ONE, "field": draw(SINGLE)}}
    sections = [{"id": "s", "title": "S", "fields": draw(shown("visibility"))}]
    return {
        "load_source" if kind == "form" else "data_source": draw(sources(ONE)),
        "sections": sections,
    }


@st.composite
def domains(draw):
    def some(make):
        return [{"capabilities": draw(NEEDS)} | make()] if draw(st.booleans()) else []

    def content(*kinds):
        return draw(contents(draw(st.sampled_from(kinds))))

    def output():
        return draw(st.sampled_from([{"type": "full"}, {"fields": {"got": draw(NAMES)}}]))

    blocks = some(lambda: {"id": "b", "title": "B"} | content("table", "record", "stat"))
    page = {"id": "p", "title": "P", "route": "/p", "layout": "custom", "blocks": blocks}
    link = {"label": "P", "route": "/p", "page_id": "p", "badge": ONE | {"field": "cost"}}
    every, read = {"operation_id": "allThings"}, {"operation": {"operation_id": "getThing"}, "input": ONE["input"]}  # fmt: skip
    steps = [
        {"id": "a", "name": "A", "type": "system", "output": output()} | read,
        {"id": "b", "name": "B", "type": "human", "capabilities": draw(NEEDS)},
        {"id": "z", "name": "Z", "type": "terminal"},
    ]
    exits = [
        {"from": "a", "event": "completed", "to": "b"},
        {"from": "b", "event": "go", "to": "z"},
    ]

    def hits():
        route = draw(st.sampled_from(["/p/{id}", "/p/{note}"]))
        return {"id_field": "id", "title_field": draw(NAMES), "route": route}

    return {
        "navigation": {"label": "N", "capabilities": draw(NEEDS), "children": some(lambda: link)},
        "pages": [page | {"capabilities": draw(NEEDS)} | content("table", "record")],
        "forms": some(lambda: {"id": "f", "title": "F"} | content("form")),
        "searches": some(lambda: {"id": "s", "operation": every, "result_mapping": hits()}),
        "lookups": some(lambda: {"id": "l", "operation": every, "label_field": draw(NAMES), "value_field": draw(SINGLE)}),
        "commands": some(lambda: {"id": "c", "output": output()} | read),
        "workflows": some(lambda: {"id": "w", "name": "W", "initial_step": "a", "steps": steps, "transitions": exits}),
    }  # fmt: skip


def everything_served(user, instance):
    paths = ["navigation", "pages/p/data", "pages/p/blocks/b/data", "forms/f/data", "lookups/l"]
    answers = [user.get(f"/ui/{path}") for path in (*paths, "search?q=a", f"workflows/{instance}")]
    answers += [user.command("c"), user.post("/ui/workflows/w/start", {})]
    assert [answer.text for answer in answers if answer.is_server_error] == []
    return " ".join(answer.text for answer in answers if answer.is_success)


@given(domains())
@settings(max_examples=60, deadline=None, derandomize=True, suppress_health_check=[*HealthCheck])
def test_named_roles_are_those_that_are_served_the_value(stage, backend, domain):
    text = "".join(f"{key}: {json.dumps(value)}\n" for key, value in domain.items())
    policy = json.dumps({"roles": POLICY["roles"] | {"all": ["*"]}})
    backend.answer = lambda request: [THING] if request.path == "/all" else THING
    stage.load(text, policy=policy)
    started = stage.user("all", subject="starter").post("/ui/workflows/w/start", {}).json()
    served = {r: everything_served(stage.user(r), started.get("id")) for r in POLICY["roles"]}
    snapshot = compile_files(shop(text, policy=policy)).snapshot

    for field, mark in MARKS.items():
        uses = uses_of_field(snapshot, f"shop:getThing:{field}")
        named = {r for u in uses if u.access == "read" for r in access_by(u, snapshot, None).roles}

        readers = {role for role, answers in served.items() if str(mark) in answers}
        assert ({*served} if "*" in named else named - {"all"}) == readers, field
