"""What holds for every route."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from openapi_spec_validator import validate

from tests.support.process import body, error
from tests.support.waiting import until

COMMAND = "commands: [{id: create, operation: {operation_id: createThing}, idempotency: {ttl: 1m}}]"


def test_unknown_route_and_method_answer_in_the_envelope(stage):
    missing, wrong = stage.anonymous.get("/nothing"), stage.anonymous.delete("/healthz")

    assert error(missing, 404) == {"code": "NOT_FOUND", "message": "Not Found"}
    assert error(wrong, 405)["code"] == "METHOD_NOT_ALLOWED"
    assert missing.headers["x-config-revision"] == stage.status()["serving"]["revision"]
    assert missing.headers["x-correlation-id"]


def test_openapi_document_is_valid_and_says_which_routes_need_no_token(stage):
    document = body(stage.anonymous.get("/openapi.json"))
    validate(document)

    paths = document["paths"].items()
    public = {path for path, item in paths if any("security" not in o for o in item.values())}

    assert public == {
        "/healthz",
        "/readyz",
        "/metrics",
        "/.well-known/jwks.json",
        "/openapi.json",
        "/hooks/git",
        "/api/auth/signup",
        "/api/auth/login",
        "/api/auth/methods",
        "/api/auth/oidc",
        "/api/auth/persona",
        "/api/auth/refresh",
        "/api/auth/reset",
        "/api/auth/signout",
    }


@pytest.mark.parametrize(
    ("content", "status", "cause"),
    [
        (b"{", 400, "not valid JSON"),
        (b"\xff", 400, "not valid JSON"),
        (b"[]", 400, "malformed"),
        (b'{"input": 1}', 400, "input"),
        (b'{"inptu": {}}', 400, "inptu"),
        (b'{"input": {"cost": 1e999999999}}', 400, "out of range"),
        (b'{"input": {"a": %s}}' % (b"[" * 63 + b"]" * 63), 400, "GATEWAY_MAX_BODY_DEPTH"),
        (b'{"input": {"cost": 10e999}}', 400, "out of range"),
        (b"[" * 500_000, 400, "GATEWAY_MAX_BODY_DEPTH"),
        (b" " * (2**20 + 1), 413, "GATEWAY_MAX_BODY_SIZE"),
    ],
    ids=range(10),
)
def test_bad_body_is_refused_with_its_cause(stage, backend, content, status, cause):
    user = stage.load(COMMAND)

    for sent in (content, iter([content])):
        assert cause in error(user.post("/ui/commands/create", content=sent), status)["message"]
    assert backend.requests == []


JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.decimals(allow_nan=False, allow_infinity=False)
    | st.text(),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3)
    ),
    max_leaves=5,
)
FIELDS = ["name", "email", "kind", "tax_id", "delta", "reason", "priority", "selected_ids", "id"]
PARAMETERS = [
    "page",
    "page_size",
    "sort",
    "q",
    "cursor",
    "id",
    "fill_from",
    "refrigerated",
    "warehouse",
]


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    command=st.sampled_from(
        ["orders.cancel", "orders.export", "customers.create", "inventory.adjust"]
    ),
    path=st.sampled_from(
        [
            "search",
            "lookups/customers.by_name",
            "pages/orders.detail/data",
            "pages/inventory.warehouses/data",
            "pages/customers.list/data",
        ]
    ),
    input=st.dictionaries(st.sampled_from(FIELDS), JSON),
    id=JSON,
    key=st.none() | st.text(),
    query=st.dictionaries(st.sampled_from(PARAMETERS), st.text(), max_size=3),
)
def test_no_input_causes_a_server_error(example, command, path, input, id, key, query):
    root = example.user("admin")
    request = {"input": input, "route_params": {"id": id}, "idempotency_key": key}

    assert root.post(f"/ui/commands/{command}", request).status_code < 500
    assert root.get(f"/ui/{path}", **query).status_code < 500


def test_cors_answers_the_listed_origins_only_and_on_errors_too(stage):
    def preflight(origin):
        headers = {"Origin": origin, "Access-Control-Request-Method": "POST"}
        headers["Access-Control-Request-Headers"] = "authorization, x-idempotency-key"
        return stage.anonymous.request("OPTIONS", "/ui/commands/x", headers=headers).headers

    refusal = stage.anonymous.get("/ui/navigation", {"Origin": "https://app.example.com"})

    assert (
        preflight("https://app.example.com")["access-control-allow-origin"]
        == "https://app.example.com"
    )
    assert (
        "authorization"
        in preflight("https://app.example.com")["access-control-allow-headers"].lower()
    )
    assert "access-control-allow-origin" not in preflight("https://evil.example.com")
    assert refusal.headers["access-control-allow-origin"] == "https://app.example.com"


def test_requests_are_logged_and_counted_without_their_secrets(stage):
    user = stage.load("")
    sample = 'gateway_http_requests_total{method="GET",route="/ui/pages/{page_id}",status="404"}'
    before = stage.metric(sample)

    user.get("/ui/pages/missing", {"X-Correlation-Id": "find-me"}, q="private words")

    [entry] = until(lambda: stage.logged("request", correlation_id="find-me"))
    assert (entry["path"], entry["status"], entry["subject_id"]) == (
        "/ui/pages/missing",
        404,
        "user-alice",
    )
    assert stage.metric(sample) == before + 1
    log = stage.log_path.read_text()
    assert "private" not in log
    assert user.headers["Authorization"].split()[1] not in log


def test_partition_must_be_the_tokens_or_the_tenants(stage):
    stage.load("", policy="tenants: {acme-corp: {partitions: [eu]}}")
    user = stage.user(partitions=frozenset(["us"]))

    statuses = [
        user.get("/ui/navigation", {"X-Partition-Id": p}).status_code for p in ("eu", "us", "ap")
    ]

    assert statuses == [200, 200, 403]
    assert error(stage.user(tenant="globex").get("/ui/navigation", {"X-Partition-Id": "eu"}), 403)
    assert body(user.get("/ui/me"))["partitions"] == ["eu", "us"]
