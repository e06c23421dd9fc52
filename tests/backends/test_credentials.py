"""Basic and query credentials, mutual TLS, and variables that come from files."""

from base64 import b64encode

import pytest
import trustme
from cryptography.hazmat.primitives import serialization

from gateway.core.variables import WithFiles
from gateway.demo.server import Reply
from tests.support.company import TLS, MutualTlsStub, client_pems
from tests.support.extensions import extension
from tests.support.files import SPEC, compile_files, shop, write
from tests.support.process import body, error, run_cli
from tests.support.waiting import until

LIST = """
pages:
  - id: p
    title: P
    route: /
    layout: list
    capabilities: [shop:use]
    table:
      data_source: {operation_id: listThings, mapping: {items_path: items}}
      columns: [{field: name, label: Name}]
commands: [{id: c, capabilities: [shop:use], operation: {operation_id: createThing}}]
"""
THINGS = {"items": [{"name": "Lamp"}]}
PEMS = client_pems()


def test_basic_credentials_are_sent_and_never_quoted(stage, backend):
    auth = 'auth: {type: basic, username: Zoë, password: "${SHOP_KEY}"}\nerror_messages: show'
    user, encoded = stage.load(LIST, service=auth), b64encode("Zoë:hunter2-key".encode()).decode()
    backend.answer = Reply({"message": f"Bad: {encoded} hunter2-key"}, 400)

    assert error(user.get("/ui/pages/p/data"), 400)["message"] == "Bad: … …"
    assert backend.last.headers["authorization"] == f"Basic {encoded}"


def test_query_key_goes_once_into_every_call_and_nowhere_else(stage, backend):
    required = "      parameters: [{name: api key, in: query, required: true, schema: {}}]\n"
    spec = SPEC.replace("operationId: createThing\n", f"operationId: createThing\n{required}")
    service = """
        auth: {type: query, name: api key, value: "${SHOP_KEY}&=/"}
        pagination: {style: link, next_path: next_cursor}
    """
    user = stage.load(LIST, service=service, spec=spec)
    assert stage.status()["attempted"]["diagnostics"] == []
    backend.answer = lambda r: (
        THINGS | ({} if r.param("after") else {"next_cursor": f"{backend.url}{r.target}&after=1"})
    )

    answer = user.get("/ui/pages/p/data", page_size=1)
    body(
        user.get("/ui/pages/p/data", cursor=body(answer)["pagination"]["next_cursor"], page_size=1)
    )
    body(user.command("c", {"name": "Lamp"}))
    assert [r.query["api key"] for r in backend.requests] == [["hunter2-key&=/"]] * 3

    assert error(
        stage.load(LIST, service=service, url="http://127.0.0.1:9").get("/ui/pages/p/data"), 502
    )
    assert "hunter2" not in answer.text + stage.log_path.read_text() + str(stage.status())


def encrypted(pem):
    return (
        serialization.load_pem_private_key(pem.encode(), None)
        .private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.BestAvailableEncryption(b"x"),
        )
        .decode()
    )


@pytest.mark.parametrize(
    ("url", "change", "message"),
    [
        ("https://shop", {"SHOP_CA": "/etc/ca.pem"}, "tls.ca holds no readable certificate"),
        ("https://shop", {"SHOP_CERT": PEMS["SHOP_CERT"][:200]}, "tls.certificate holds no readable certificate"),
        ("https://shop", {"SHOP_TLS_KEY": PEMS["SHOP_CERT"]}, "tls.key holds no readable private key"),
        ("https://shop", {"SHOP_TLS_KEY": encrypted(PEMS["SHOP_TLS_KEY"])}, "tls.key has a passphrase"),
        ("https://shop", {"SHOP_CERT": PEMS["SHOP_CA"]}, "tls.key is not the key of tls.certificate"),
        ("https://shop", {"SHOP_TLS_KEY": ""}, "tls.certificate needs tls.key"),
        ("https://shop", {"SHOP_CA": "", "SHOP_CA_FILE": "/nowhere"}, "SHOP_CA_FILE: its file cannot be read: No such file or directory"),
        ("http://shop", {}, "tls.ca has no effect on an http URL"),
    ],
)  # fmt: skip
def test_wrong_certificate_is_named_and_not_quoted(url, change, message):
    files = shop("", url=url, service=TLS)

    assert [
        d.message for d in compile_files(files, variables=WithFiles(PEMS | change)).diagnostics
    ] == [message]


def test_plan_shows_no_password_and_no_pem(tmp_path):
    key, certificate = (PEMS[name].replace("\n", "\\n") for name in ("SHOP_TLS_KEY", "SHOP_CERT"))
    service = f"""
        auth: {{type: basic, username: sk_live_1, password: hunter2}}
        tls: {{key: "{key}", certificate: "{certificate}", ca: "${{CA}}"}}
    """
    write(tmp_path / "a", shop("", url="https://shop"))
    write(tmp_path / "b", shop("", url="https://shop", service=service))

    plan = run_cli("plan", "a", "b", cwd=tmp_path).stdout

    assert (plan.count("(a secret)"), "tls.ca none → ${CA}" in plan) == (4, True)
    assert not any(text in plan for text in ("hunter2", "sk_live", "BEGIN"))


def test_certificates_follow_their_files_and_each_fault_is_in_the_status(serve, tmp_path):
    stranger = trustme.CA()
    files = {f"{name}_FILE": tmp_path / name for name in PEMS}
    write(tmp_path, PEMS | {"SHOP_CA": stranger.cert_pem.bytes()})
    with MutualTlsStub(THINGS) as backend:
        service = TLS + "\ncircuit_breaker: {failure_threshold: 10000}"
        config = write(tmp_path / "c", shop(LIST, url=backend.url, service=service))
        gateway = serve("--config", config, GATEWAY_CONFIG_POLL="50ms", **files)

        def fault():
            answer = gateway.user("user").get("/ui/pages/p/data")
            return "" if answer.is_success else gateway.status()["backend_errors"]["shop"]

        assert "put the service's CA under `tls.ca`" in fault()
        write(tmp_path, client_pems(ca=stranger))
        until(lambda: "it refuses `tls.certificate`" in fault())
        write(tmp_path, client_pems("renewed"))
        until(lambda: not fault())
        assert (backend.clients[-1], gateway.status()["backend_errors"]) == ("renewed", {})

        write(tmp_path, {"SHOP_CERT": PEMS["SHOP_CERT"]})
        until(lambda: "is not the key of" in str(gateway.status()["warnings"]))
        before = gateway.status()["serving"]["revision"]
        write(config, {"policies/more.yaml": "roles: {other: []}"})
        until(lambda: gateway.status()["serving"]["revision"] != before)
        assert "is not the key of" in str(gateway.status()["warnings"])
        (tmp_path / "SHOP_CA").unlink()
        until(lambda: "SHOP_CA_FILE: its file cannot be read" in str(gateway.status()["warnings"]))
        assert not fault()
    assert "BEGIN" not in gateway.log_path.read_text()


SETTINGS = [
    {"key": "url", "type": "string"},
    {"key": "greeting", "type": "string"},
    {"key": "limit", "type": "integer"},
    {"key": "live", "type": "boolean"},
    {"key": "token", "type": "secret"},
]
ECHO = '@capability("echo.settings")\nasync def echo(input, context):\n    return dict(context.settings)'


def installing(settings):
    entry = (
        f"workspaces: {{acme: {{extensions: {{echo: {{version: 1.0.0, settings: {settings}}}}}}}}}"
    )
    package = extension("echo", code=ECHO, settings=SETTINGS, provides=[{"key": "echo.settings"}])
    return shop("") | package | {"manifests/installations.yaml": entry}


def test_one_repository_serves_two_places_through_variables_in_settings(serve, tmp_path):
    files = installing(
        '{url: "https://${STAGE}.example/$${KEPT}", greeting: "Hello ${name}", '
        'limit: "${LIMIT:-5}", live: "${LIVE}", token: "${TOKEN}"}'
    )
    assert compile_files(files).snapshot
    write(tmp_path, {"token": "hunter2\n"})
    gateway = serve(
        *("--config", write(tmp_path / "c", files), "--dev"),
        STAGE="007",
        LIVE="true",
        TOKEN_FILE=tmp_path / "token",
        GATEWAY_CONFIG_POLL="50ms",
    )

    def settings():
        return (
            gateway.user(tenant="acme")
            .post("/api/workspaces/acme/capabilities/echo.settings", {})
            .json()
        )

    expected = {
        "url": "https://007.example/${KEPT}",
        "greeting": "Hello ${name}",
        "limit": 5,
        "live": True,
    }
    until(lambda: settings() == expected | {"token": "hunter2"})
    write(tmp_path, {"token": "rotated"})
    until(lambda: settings() == expected | {"token": "rotated"})
    audit = gateway.admin.get("/api/admin/audit").text
    assert "hunter2" not in audit + gateway.log_path.read_text() + str(gateway.status())
    change = {"field": "token", "value": "by hand"}
    refused = gateway.admin.put("/api/admin/workspaces/acme/extensions/echo/config", change)
    assert error(refused, 409)["code"] == "MANAGED_BY_GIT"


def test_replicas_whose_variables_differ_do_not_undo_each_other(serve, tmp_path):
    config = write(tmp_path / "c", installing('{url: "${STAGE}"}'))

    def state(gateway):
        return [each["state"] for each in gateway.status()["installations"]]

    old = serve("--config", config, "--dev", STAGE="old")
    until(lambda: state(old) == ["synced"])
    new = serve("--config", config, "--dev", STAGE="new")

    until(lambda: (state(old), state(new)) == (["behind"], ["synced"]))
    for gateway in (old, new):
        answer = gateway.user(tenant="acme").post(
            "/api/workspaces/acme/capabilities/echo.settings", {}
        )
        assert answer.json()["url"] == "new"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ('{url: "${UNSET}"}', "UNSET is not set"),
        ('{limit: "${WORD}"}', 'the setting "limit" must be of type integer'),
        ('{token: "${UNSET:-hunter2}"}', 'the setting "token" is a secret'),
        ('{url: "${GATEWAY_SECRET_KEY}"}', "GATEWAY_SECRET_KEY is one of the gateway's own"),
    ],
)
def test_variable_that_does_not_fit_its_setting_is_refused(settings, message):
    found = compile_files(installing(settings), variables={"WORD": "hunter2"}).diagnostics

    assert [d.message[: len(message)] for d in found if d.severity == "error"] == [message]
