"""The inbox lists what it can, and access to an instance is decided now."""

import jwt
import psutil
import pytest

from gateway.demo.server import Reply
from tests.support.extensions import Workspace
from tests.support.files import shop, write
from tests.support.payments import SPEC
from tests.support.process import body, error

DOMAIN = """
row_rules: [{id: own, field: owner, equals: context.subject_id, unless: shop:all}]
x-review: &review
  capabilities: [shop:use]
  initial_step: review
  steps: [{id: review, name: Review, type: approval}, {id: end, name: End, type: terminal}]
  transitions: [{from: review, event: approve, to: end}]
workflows:
  - {id: leave, name: Leave, <<: *review}
  - {id: refund, name: Refund, rules: [own], record: {operation_id: getOrder}, <<: *review}
"""


def start(user, workflow, **state):
    return body(user.post(f"/ui/workflows/{workflow}/start", state), 201)["id"]


@pytest.fixture
def office(stage, backend, request):
    """Each order belongs to the user whose name its id starts with."""
    stage.load(DOMAIN, spec=SPEC, service="circuit_breaker: {failure_threshold: 999}")
    backend.answer = lambda r: {"owner": r.path.split("/")[-1].partition("-")[0]}
    tenant = request.node.name[-40:]
    return stage.user("boss", subject="bo", tenant=tenant), stage.user(
        "user", subject="sam", tenant=tenant
    )


def inbox(user, **query):
    page = body(user.get("/ui/workflows", assigned="me", **query))
    return [row["id"] for row in page["items"]], page["pagination"]


def test_pages_are_full_though_most_instances_are_outside_the_rule(office):
    boss, sam = office
    own = []
    for number in range(5):
        own.insert(0, start(boss, "refund", id=f"sam-{number}"))
        for other in range(6):
            start(boss, "refund", id=f"kim-{number}{other}")

    pages = [inbox(sam, page=page, page_size=2) for page in (1, 2, 3)]

    assert [ids for ids, _ in pages] == [own[:2], own[2:4], own[4:]]
    assert (pages[0][1]["has_more"], pages[2][1]["total_items"]) == (True, 5)


def test_inbox_outlives_a_backend_and_says_that_it_is_incomplete(office, backend):
    boss, sam = office
    leave, _ = start(boss, "leave"), start(boss, "refund", id="sam")
    backend.answer = Reply({}, 503)

    ids, pagination = inbox(sam)

    assert (ids, pagination["incomplete"]) == ([leave], True)


def test_instance_that_an_earlier_release_has_stored_is_listed(office, stage):
    boss, sam = office
    own, _ = start(boss, "refund", id="sam"), start(boss, "refund", id="kim")
    stage.database.query("UPDATE workflow_instance SET summary = NULL")

    assert inbox(sam)[0] == inbox(sam)[0] == [own]


def test_list_does_not_load_the_state(serve, database, tmp_path):
    gateway = serve("--config", write(tmp_path / "c", shop(DOMAIN, spec=SPEC)))
    for _ in range(30):
        start(gateway.user("boss", subject="bo"), "leave", lines=[{}] * 45_000)
    worker = psutil.Process(gateway.process.pid)
    before = worker.cpu_times().user

    for _ in range(5):
        assert len(inbox(gateway.user("user"), page_size=30)[0]) == 30

    assert worker.cpu_times().user - before < 0.25  # reading those states takes four times as long


def choosing(lookup=""):
    return f"""
    row_rules: [{{id: own, field: owner, equals: context.subject_id}}]
    lookups: [{{id: orders, operation: {{operation_id: listOrders}}, label_field: id, value_field: id, {lookup}}}]
    forms:
      - {{id: f, title: F, sections: [{{id: s, title: S, fields: [{{field: order, label: O, type: reference, lookup: {{lookup_id: orders}}}}]}}]}}
    workflows:
      - id: w
        name: W
        initial_step: fill
        steps: [{{id: fill, name: Fill, type: human, form_id: f}}, {{id: end, name: End, type: terminal}}]
        transitions: [{{from: fill, event: go, to: end}}]
    """


def test_instances_lookup_has_todays_rules_and_ends_with_it(stage, backend):
    user = stage.load(choosing(), spec=SPEC)
    backend.answer = [{"id": "mine", "owner": "user-alice"}, {"id": "theirs", "owner": "kim"}]
    path = f"/ui/workflows/{start(user, 'w')}"

    stage.load(choosing("rules: [own]"), spec=SPEC)
    assert [o["value"] for o in body(user.get(f"{path}/lookups/orders"))["options"]] == ["mine"]
    stage.load(choosing("capabilities: [shop:orders]"), spec=SPEC)
    assert error(user.get(f"{path}/lookups/orders"), 403)
    stage.load(choosing(), spec=SPEC)
    body(user.post(f"{path}/advance", {"event": "go"}))
    assert error(user.get(f"{path}/lookups/orders"), 409)


PAYING = """
workflows:
  - id: w
    name: W
    capabilities: [shop:use]
    initial_step: ask
    steps:
      - {id: ask, name: Ask, type: human, assignee: {type: user, value: workflow.to}}
      - {id: pay, name: Pay, type: system, operation: {operation_id: batch}}
      - {id: end, name: End, type: terminal}
    transitions: [{from: ask, event: go, to: pay}, {from: pay, event: completed, to: end}]
"""


def roles_sent(backend):
    token = backend.last.headers["authorization"].split()[1]
    return jwt.decode(token, options={"verify_signature": False}).get("roles", [])


def test_role_that_is_taken_from_an_account_acts_no_more(stage, backend):
    stage.load(PAYING, spec=SPEC)
    workspace, ada = (
        Workspace(stage, "roles"),
        {"email": "ada@roles.example", "password": "12345678"},
    )
    member = f"{workspace.url}/members/{ada['email']}"
    body(stage.anonymous.post("/api/auth/signup", ada), 201)
    body(stage.admin.put(member, {"roles": ["user"]}))
    user = stage.bearing(body(stage.anonymous.post("/api/auth/login", ada))["token"])
    failed, waiting = (start(workspace.member("user"), "w", to=ada["email"]) for _ in range(2))
    backend.answer = Reply({}, 409)
    body(user.post(f"/ui/workflows/{failed}/advance", {"event": "go"}))

    body(stage.admin.put(member, {"roles": []}))

    body(stage.admin.post(f"/api/admin/workflows/{failed}/retry"))
    assert roles_sent(backend) == []
    assert error(user.post(f"/ui/workflows/{waiting}/advance", {"event": "go"}), 404)


def test_role_that_a_group_no_longer_gives_acts_no_more(stage, backend):
    policy = "roles: {user: {capabilities: [shop:use], groups: [Staff]}}"
    stage.load(PAYING, spec=SPEC, policy=policy)
    user, backend.answer = stage.user("Staff"), Reply({}, 409)
    id = start(user, "w", to="user-alice")
    body(user.post(f"/ui/workflows/{id}/advance", {"event": "go"}))

    stage.load(PAYING, spec=SPEC, policy=policy.replace("Staff", "Others"))
    body(stage.admin.post(f"/api/admin/workflows/{id}/retry"))

    assert roles_sent(backend) == ["Staff"]
