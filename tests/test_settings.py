"""Settings from files, and what the gateway says of those that are probably mistakes."""

import os
import secrets

import pytest

from gateway.core.errors import SetupError
from gateway.core.limits import Limits
from gateway.settings import Settings, load
from tests.support.files import shop, write
from tests.support.process import SECRET, Gateway, body, run_cli

STRONG = secrets.token_hex(32)


@pytest.fixture
def given(tmp_path, monkeypatch):
    """Load the settings with only these variables. A value in bytes is put into a file."""
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.upper().startswith("GATEWAY_")]:
        monkeypatch.delenv(name)

    def settings(**variables):
        for name, value in variables.items():
            if isinstance(value, bytes):
                write(tmp_path, {name: value})
            monkeypatch.setenv(f"GATEWAY_{name}", name if isinstance(value, bytes) else value)
        return load(Settings)

    return settings


def test_every_kind_of_setting_is_read_from_its_file(given, tmp_path):
    write(tmp_path, {".env": "GATEWAY_ADMIN_ROLE_FILE=role", "role": "operators\n"})

    settings = given(
        GIT_POLL_FILE=b"2m\n",
        ACCESS_LOG_FILE=b"false",
        CORS_ORIGINS_FILE=b"a, b\r\nc\r\n",
        PREVIOUS_SECRET_KEYS_FILE=b"",
        MAX_FILE_SIZE_FILE=b"2KiB\n",
    )

    assert (settings.git_poll, settings.access_log) == (120, False)
    assert (settings.cors_origins, settings.previous_secret_keys) == (("a", "b", "c"), ())
    assert (settings.admin_role, settings.limits.file_size) == ("operators", 2048)
    assert settings.warnings == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_key_is_the_same_however_its_file_was_saved(given, encoding):
    settings = given(SECRET_KEY_FILE=f"{STRONG}é\r\n".encode(encoding))

    assert settings.secret_key.get_secret_value() == f"{STRONG}é"


def test_no_setting_ignores_its_file(given, monkeypatch):
    for name in [*Settings.model_fields, *(f"max_{name}" for name in Limits.model_fields)]:
        with monkeypatch.context() as patch:
            patch.setenv(variable := f"GATEWAY_{name.upper()}_FILE", "missing")
            with pytest.raises(SetupError, match=f"{variable}: .* No such file"):
                given()


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (b"\n", "is empty"),
        (b"hunter2 \xe9", "is not UTF-8"),
        (b"hunter2" * 200_000, "is larger than"),
        (".", "Is a directory"),
        ("postgresql://u:hunter2@127.0.0.1/x", "No such file"),
    ],
    ids=range(5),
)
def test_unusable_file_stops_the_start_and_nothing_of_it_is_shown(given, value, cause):
    with pytest.raises(SetupError, match=f"GATEWAY_DATABASE_URL_FILE: .*{cause}") as refusal:
        given(DATABASE_URL_FILE=value)

    assert "hunter2" not in str(refusal.value)


def test_variable_wins_over_its_file_with_a_warning(given):
    settings = given(ADMIN_ROLE="operators", ADMIN_ROLE_FILE="missing")

    assert settings.admin_role == "operators"
    assert settings.warnings == [
        "GATEWAY_ADMIN_ROLE_FILE is ignored, because GATEWAY_ADMIN_ROLE is set"
    ]


@pytest.mark.parametrize(
    ("name", "nearest"),
    [
        ("DATABSE_URL", "DATABASE_URL"),
        ("DB_URL", "DATABASE_URL"),
        ("SECRETKEY_FILE", "SECRET_KEY_FILE"),
        ("BODY_SIZE", "MAX_BODY_SIZE"),
    ],
)
def test_unknown_variable_gets_the_nearest_name(given, name, nearest):
    assert given(**{name: "hunter2"}).warnings == [
        f"GATEWAY_{name} is not a setting, and is ignored; the nearest is GATEWAY_{nearest}"
    ]


def test_refusal_for_a_missing_setting_names_its_misspelling(given):
    with pytest.raises(SetupError, match=r"is required.*GATEWAY_SECRETKEY is not a setting"):
        given(DATABASE_URL="postgresql://127.0.0.1/x", SECRETKEY=STRONG)


def test_dotenv_is_checked_too_but_not_what_kubernetes_sets_for_a_service(given, tmp_path):
    write(tmp_path, {".env": "gateway_log_level=info\nGATEWAY_LOGLEVEL=debug\nOTHER=1"})
    link = "tcp://127.0.0.1:80"

    [warning] = given(SERVICE_HOST="127.0.0.1", PORT=link, PORT_80_TCP_PROTO="tcp").warnings

    assert warning.startswith("GATEWAY_LOGLEVEL is not a setting")


@pytest.mark.parametrize(
    ("variables", "start"),
    [
        ({"SECRET_KEY": "hunter2"}, "GATEWAY_SECRET_KEY is weak"),
        ({"SECRET_KEY": "ab" * 32}, "GATEWAY_SECRET_KEY is weak"),
        ({"PREVIOUS_SECRET_KEYS": f"{STRONG},hunter2"}, "A key in GATEWAY_PREVIOUS_SECRET_KEYS"),
    ],
)
def test_weak_key_is_accepted_with_a_warning(given, variables, start):
    [warning] = given(**{"SECRET_KEY": STRONG} | variables).warnings

    assert warning.startswith(start)
    assert "hunter2" not in warning


def test_workers_use_the_files_and_the_start_warns_once(tmp_path, database):
    write(tmp_path, shop("") | {"url": database.url, "key": f"{SECRET}\n"})
    write(tmp_path, {".env": "GATEWAY_DATABASE_URL_FILE=url\nGATEWAY_LOGLEVEL=debug"})
    variables = {"GATEWAY_SECRET_KEY": "", "GATEWAY_SECRET_KEY_FILE": "key"}

    with Gateway(tmp_path, "serve", "--config", ".", "--server", "granian", **variables) as gateway:
        body(gateway.admin.post("/api/admin/workspaces", {"key": "acme", "name": "Acme"}), 201)

    assert database.query("SELECT key FROM workspace") == [{"key": "acme"}]
    assert not (tmp_path / ".gateway").exists()
    weak, unknown = (entry["problem"] for entry in gateway.logged("CHECK THE SETTINGS"))
    assert weak.startswith("GATEWAY_SECRET_KEY is weak")
    assert unknown.endswith("the nearest is GATEWAY_LOG_LEVEL")


def test_command_that_signs_warns_of_a_misspelt_key(tmp_path):
    result = run_cli("token", "--subject", "a", "--admin", cwd=tmp_path, GATEWAY_SECRETKEY=STRONG)

    assert "the nearest is GATEWAY_SECRET_KEY" in result.stderr
    assert (result.returncode, result.stdout.count("\n")) == (0, 1)


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("EXTRA_ISSUERS", "[{issuer: a}]", "GATEWAY_EXTRA_ISSUERS: it is not JSON"),
        ("EXTRA_ISSUERS", '{"issuer": "a"}', "GATEWAY_EXTRA_ISSUERS: Input should be"),
        ("EXTRA_ISSUERS", '[{"issuer": "https://a"}]', r"ISSUERS\[0\].audience: Field required"),
        ("EXTRA_ISSUERS", '[{"issuer": "a", "audience": "b"}]', "needs jwks_url"),
        ("EXTRA_ISSUERS", '[{"issuer": "https://a", "audience": "b", "tennant": 1}]', "tennant"),
        ("EXTRA_ISSUERS", "[{0}, {0}]".format('{"issuer": "http://a", "audience": "b"}'), "twice"),
        ("BASE_PATH", "backoffice", "such as /backoffice"),
        ("BASE_PATH", "/a/../b", "such as /backoffice"),
        ("BASE_PATH", "/api/gateway", "own routes"),
        ("OIDC_AUTHORIZE_PARAMS", "audience", "is a query"),
        ("OIDC_AUTHORIZE_PARAMS", "state=1", "sets state itself"),
        ("GIT_NOTIFY_URL", "https://chat.example/hook", "needs GATEWAY_GIT_NOTIFY_SECRET"),
        ("GIT_NOTIFY_SECRET", "hunter2", "base64"),
        ("DATABASE_DIRECT_URL", "postgresql://db", "needs GATEWAY_DATABASE_URL"),
    ],
)
def test_malformed_setting_is_named(given, name, value, words):
    with pytest.raises(SetupError, match=words):
        given(**{name: value})


def test_issuers_are_read_from_a_file_of_several_lines(given):
    text = b'[\n  {"issuer": "https://a",\n   "audience": ["b", "c"]}\n]\n'

    assert given(EXTRA_ISSUERS_FILE=text).extra_issuers[0].audience == ("b", "c")


def test_base_path_may_be_stripped_or_not_and_metrics_take_their_own_token(serve, tmp_path):
    config = write(tmp_path / "c", shop(""))
    gateway = serve("--config", config, GATEWAY_BASE_PATH="/a/b/", GATEWAY_METRICS_TOKEN="hush")

    for base in ("", "/a/b"):
        assert body(gateway.user().get(f"{base}/ui/navigation")) == {"items": []}
        assert gateway.http.get(base or "/").headers["location"] == "/a/b/shell/"
        assert body(gateway.http.get(f"{base}/openapi.json"))["servers"] == [{"url": "/a/b"}]
        clients = (gateway.anonymous, gateway.admin, gateway.bearing("hush"))
        assert [each.get(f"{base}/metrics").status_code for each in clients] == [401, 401, 200]
    assert gateway.user().get("/a/bui/navigation").status_code == 404
