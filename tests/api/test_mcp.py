"""An agent is one more frontend."""

import json
import re
from decimal import Decimal

import jwt
import pytest

from gateway.authoring.checking import validate_tree
from gateway.config.reading.tree import Tree
from tests.authoring.test_access_review import APPROVAL
from tests.support import bikes
from tests.support.backends import Stub
from tests.support.files import as_bytes, replace_in, shop, write
from tests.support.issuer import Provider
from tests.support.process import Gateway, body, error
from tests.support.waiting import until

MORE = """
  - id: bikes.sale
    name: Sale
    agents: true
    initial_step: review
    steps:
      - {id: review, name: Review, type: approval, capabilities: [shop:approve]}
      - {id: sell, name: Sell, type: system, operation: {operation_id: replaceBike}, input: {path_params: {bikeId: workflow.bike}}}
      - {id: end, name: End, type: terminal}
    transitions: [{from: review, event: approved, to: sell}, {from: sell, event: completed, to: end}]
"""
DOMAIN = (
    bikes.DOMAIN.replace(
        "  - id: refund\n",
        "  - id: refund\n    agents: true\n    idempotency: {}\n    rate_limit: {max_requests: 3, window: 1h}\n",
    )
    .replace(
        "  - id: delete\n", "  - id: delete\n    agents: true\n    capabilities: [shop:delete]\n"
    )
    .replace("{id: update, ", "{id: update, agents: true, ")
    .replace(
        "{field: name, label: Name}, {field: country",
        "{field: name, label: Name, validation: {max_length: 9}}, {field: country",
    )
    + MORE
)
URL = "https://office.example/mcp"


@pytest.fixture(scope="module")
def _gateway(tmp_path_factory, new_database):
    with Stub() as backend, Provider() as issuer:
        files = shop(DOMAIN, url=backend.url, spec=bikes.SPEC, policy=bikes.POLICY)
        config = write(tmp_path_factory.mktemp("config"), files)
        with Gateway(
            tmp_path_factory.mktemp("run"),
            *("serve", "--config", config),
            GATEWAY_DATABASE_URL=new_database().url,
            GATEWAY_MCP="true",
            GATEWAY_MCP_URL=URL,
            GATEWAY_OIDC_ISSUER=issuer.url,
            GATEWAY_OIDC_AUDIENCE="backoffice",
            GATEWAY_MAX_TOOL_ANSWER_SIZE=2000,
        ) as gateway:
            gateway.backend, gateway.issuer, gateway.config = backend, issuer, config
            yield gateway


@pytest.fixture
def gateway(_gateway):
    rows = [bikes.bike(1, country="NO"), bikes.bike(2, country="US")]
    _gateway.backend.answer, _gateway.backend.requests = bikes.Bikes(rows), []
    return _gateway


@pytest.fixture
def user(gateway, request):
    return gateway.user("user", subject=request.node.name, claims={"countries": "NO"})


def rpc(user, method, headers=None, **params):
    usual = {"Accept": "application/json, text/event-stream", "Content-Type": "application/json"}
    message = {"jsonrpc": "2.0", "id": 1, "method": method, "params": params}
    return user.post("/mcp", message, usual | (headers or {}))


def tools(user):
    return {tool["name"]: tool for tool in body(rpc(user, "tools/list"))["result"]["tools"]}


def call(user, name, /, **arguments):
    result = body(rpc(user, "tools/call", name=name, arguments=arguments))["result"]
    answer = json.loads(result["content"][0]["text"], parse_float=Decimal)
    assert result.get("isError", False) == ("error" in answer)
    answer.get("error", {}).pop("trace_id", None)
    return answer


def test_it_is_off_by_default(stage):
    assert error(rpc(stage.user("user"), "tools/list"), 404)
    assert error(stage.anonymous.get("/.well-known/oauth-protected-resource/mcp"), 404)


def test_only_what_the_user_may_use_is_listed_and_the_rest_does_not_exist(gateway, user):
    listed, all = tools(user), tools(gateway.user("boss"))

    writes = {name for name, tool in listed.items() if not tool["annotations"]["readOnlyHint"]}
    assert (writes, all.keys() - listed.keys()) == ({"update", "refund", "bikes_sale"}, {"delete"})
    assert {
        "bikes",
        "bike",
        "bike_others",
        "bike_history",
        "edit",
        "names",
        "search",
    } < listed.keys()
    assert all["delete"]["annotations"]["destructiveHint"]
    answers = [rpc(user, "tools/call", name=name).text for name in ("delete", "create", "nothing")]
    assert (len(set(answers)), "Unknown tool" in answers[0]) == (1, True)
    assert gateway.backend.requests == []


def test_reads_and_commands_are_held_to_the_same_rules(gateway, user):
    assert [row["id"] for row in call(user, "bikes")["items"]] == ["b1"]
    assert call(user, "bike", id="b2")["error"]["code"] == "NOT_FOUND"
    for id, input in (
        ("b2", {"name": "N"}),
        ("b1", {"name": "Far too long"}),
        ("b1", {"country": "US"}),
    ):
        refused = user.command("update", input, id=id)
        answer = call(user, "update", input=input, route_params={"id": id})
        assert answer["error"] == error(refused, refused.status_code)
    assert gateway.backend.answer.touched == []


def test_repeat_is_replayed_the_rate_is_limited_and_numbers_stay_exact(gateway, user):
    amount = Decimal("0.1000000000000000000001")

    def refund(key):
        return call(
            user, "refund", input={"amount": amount}, route_params={"id": "b1"}, idempotency_key=key
        )

    answers = [refund(key) for key in "aabcd"]

    assert [answer.get("error", {}).get("code") for answer in answers] == [
        *[None] * 4,
        "RATE_LIMITED",
    ]
    sent = [request.json for request in gateway.backend.requests if request.method == "POST"]
    assert sent == [{"amount": amount}] * 3


@pytest.mark.parametrize(
    ("name", "arguments", "field", "code"),
    [
        ("bikes", {"contry": "NO"}, "contry", "UNKNOWN_FIELD"),
        ("bikes", {"country": {"a": 1}}, "country", "INVALID_TYPE"),
        ("bike", {}, "id", "REQUIRED"),
        ("update", {"name": "N"}, "name", "UNKNOWN_FIELD"),
        ("update", {"input": {"nmae": "N"}, "route_params": {"id": "b1"}}, "nmae", "UNKNOWN_FIELD"),
        ("bikes_sale", {}, "bike", "REQUIRED"),
        ("bikes_sale", {"bike": "b1", "approved_by": "me"}, "approved_by", "UNKNOWN_FIELD"),
    ],
)
def test_wrong_argument_is_a_field_error(gateway, user, name, arguments, field, code):
    [found] = call(user, name, **arguments)["error"]["details"]

    assert (found["field"], found["code"], gateway.backend.requests) == (field, code, [])


def test_answer_is_bounded(gateway, user):
    gateway.backend.answer = bikes.Bikes([bikes.bike(n, country="NO") for n in range(99)])

    assert "GATEWAY_MAX_TOOL_ANSWER_SIZE" in call(user, "bikes", page_size=99)["error"]["message"]
    assert len(call(user, "bikes", page_size=5)["items"]) == 5


def test_backend_never_gets_the_clients_token_and_the_audit_log_says_mcp(gateway, user):
    call(user, "update", input={"name": "N"}, route_params={"id": "b1"})
    call(user, "bikes")
    call(user, "bikes_sale", bike="b1")

    sent = {request.headers["authorization"] for request in gateway.backend.requests}
    claims = [jwt.decode(each[7:], options={"verify_signature": False}) for each in sent]
    assert (user.headers["Authorization"] in sent, {c["aud"] for c in claims}) == (
        False,
        {"service:shop"},
    )

    def entries():
        found = body(gateway.admin.get("/api/admin/audit", subject_id=claims[0]["sub"]))["items"]
        return {(entry["event"], entry["details"]["via"]) for entry in found}

    until(
        lambda: (
            entries() == {(e, "mcp") for e in ("command.executed", "tool.read", "workflow.started")}
        )
    )


def test_approvers_agent_cannot_approve(gateway):
    boss = gateway.bearing(gateway.issuer.token(aud=URL, tenant_id="acme", roles=["boss"]))
    started = call(boss, "bikes_sale", bike="b1")

    assert not any("event" in tool["inputSchema"]["properties"] for tool in tools(boss).values())
    assert error(boss.post(f"/ui/workflows/{started['id']}/advance", {"event": "approved"}), 401)
    assert call(boss, "workflow_status", id=started["id"])["current_step"]["id"] == "review"
    assert gateway.backend.requests == []
    offered = APPROVAL.replace(
        "direct, capabilities: [shop:use]", "direct, agents: true, capabilities: [shop:approve]"
    )
    found = validate_tree(Tree(as_bytes(shop(offered)))).diagnostics
    assert "approval-bypass" in [each.code for each in found]


def test_stranger_is_sent_to_the_issuer_and_a_foreign_origin_is_refused(gateway, user):
    other = gateway.bearing(gateway.issuer.token(aud="other", tenant_id="acme"))
    metadata = "/.well-known/oauth-protected-resource/mcp"

    for refused in (rpc(gateway.anonymous, "tools/list"), rpc(other, "tools/list")):
        challenge = f'Bearer resource_metadata="https://office.example{metadata}"'
        assert (refused.status_code, refused.headers["www-authenticate"]) == (401, challenge)
    found = body(gateway.anonymous.get(metadata))
    assert (found["resource"], found["authorization_servers"]) == (URL, [gateway.issuer.url])
    assert error(rpc(user, "tools/list", {"Origin": gateway.url}), 403)
    assert body(rpc(user, "tools/list", {"Origin": "https://office.example"}))
    assert error(rpc(gateway.user("user", tenant=""), "tools/list"), 403)


def test_tools_follow_a_change_of_roles(gateway):
    user = gateway.user("late")
    assert "delete" not in tools(user)

    replace_in(
        gateway.config / "policies/roles.yaml", "roles:\n", 'roles:\n  late: ["shop:delete"]\n'
    )
    gateway.catch_up(gateway.config)

    assert "delete" in tools(user)


ODD = """
pages:
  - id: odd
    title: Odd
    route: /odd
    layout: table
    table:
      data_source: {operation_id: allThings}
      columns: [{field: größe, label: Size}]
      filters: [{field: größe, label: Size, type: text}, {field: 'a["b c"]', label: Name, type: text}]
commands:
  - {id: tag, agents: true, operation: {operation_id: createThing}, input: {field_projection: {name: input.größe, tags: input.tags}}}
"""


def parts_of(schema):
    if isinstance(schema, dict | list):
        yield from [schema] * isinstance(schema, dict)
        for part in schema.values() if isinstance(schema, dict) else schema:
            yield from parts_of(part)


def test_strict_clients_get_plain_names_items_and_a_scope(serve, tmp_path, backend):
    spec = shop("")["openapi-specs/shop.yaml"].replace(
        "type: array, items: {type: string}", "type: array"
    )
    config = write(tmp_path / "c", shop(ODD, url=backend.url, spec=spec))
    gateway = serve("--config", config, GATEWAY_MCP="true", GATEWAY_MCP_SCOPE="api://a/use openid")
    user, backend.answer = gateway.user("user"), [{"größe": "S"}, {"größe": "XL"}]

    parts = [*parts_of([tool["inputSchema"] for tool in tools(user).values()])]

    names = [name for part in parts for name in part.get("properties", ())]
    assert [name for name in names if not re.fullmatch(r"[a-zA-Z0-9_.-]{1,64}", name)] == []
    assert {"items" in part for part in parts if part.get("type") == "array"} == {True}
    for name in ("grosse", "größe"):
        assert [row["größe"] for row in call(user, "odd", **{name: "XL"})["items"]] == ["XL"]
    call(user, "tag", input={"grosse": "M"})
    assert backend.last.json == {"name": "M"}
    challenge = rpc(gateway.anonymous, "tools/list").headers["www-authenticate"]
    metadata = body(gateway.anonymous.get("/.well-known/oauth-protected-resource/mcp"))
    assert challenge.endswith('scope="api://a/use openid"')
    assert metadata["scopes_supported"] == ["api://a/use", "openid"]
