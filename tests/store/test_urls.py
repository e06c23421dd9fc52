"""The URLs that hosts hand out, and the poolers behind them."""

import ssl
from urllib.parse import quote

import pytest

from gateway.core.errors import SetupError
from gateway.store.postgres.urls import read_url
from tests.support.backends import at_once
from tests.support.company import CA, pgbouncer
from tests.support.extensions import Workspace, extension, grants
from tests.support.files import shop, write
from tests.support.process import SECRET, body, run_cli
from tests.support.waiting import free_port, until

ROOTS = f"sslrootcert={quote(ssl.get_default_verify_paths().cafile, safe='')}"
DOMAIN = """
commands:
  - id: c
    capabilities: [shop:use]
    operation: {operation_id: createThing}
    idempotency: {key_source: header}
workflows:
  - id: w
    name: W
    initial_step: wait
    capabilities: [shop:use]
    steps: [{id: wait, name: Wait, type: wait, timeout: 100ms}, {id: end, name: End, type: terminal}]
    transitions: [{from: wait, event: timeout, to: end}]
"""


@pytest.mark.parametrize(
    ("given", "dsn"),
    [
        ("postgres://u:p@h/d\n", "u:p@h/d"),
        ("postgresql+asyncpg://u:p@ss@[::1]:5/d?ssl=require", "u:p%40ss@[::1]:5/d?sslmode=require"),
        ("jdbc:postgresql://h:5/d?user=u&ssl=true", f"h:5/d?user=u&sslmode=verify-full&{ROOTS}"),
        ("postgresql://h/d?sslrootcert=system", f"h/d?{ROOTS}&sslmode=verify-full"),
        ("postgresql://h/d?sslmode=require&channel_binding=require", "h/d?sslmode=require"),
        ("postgresql://h/d?schema=public&pgbouncer=true&connection_limit=1&keepalives=1", "h/d"),
        ("postgresql://h/d?sslmode=prefer&sslaccept=strict", f"h/d?sslmode=verify-full&{ROOTS}"),
        (
            f"postgresql://h/d?sslaccept=strict&{ROOTS.replace('root', '', 1)}",
            f"h/d?{ROOTS}&sslmode=verify-full",
        ),
        ("postgresql://a,b:2/d?options=-c%20x%3D1", "a,b:2/d?options=-c+x%3D1"),
    ],
)
def test_url_is_put_as_the_driver_takes_it(given, dsn, monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))

    assert read_url(given, "URL").dsn == f"postgresql://{dsn}"


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("mysql://u:hunter2@h/d", "not a PostgreSQL URL"),
        ("postgresql://u:hunter2/x@h/d", "%2F"),
        ("postgresql://u:12/hunter2@h/d", "%2F"),
        ("postgresql://u:hunter2#x@h/d", "%23"),
        ("postgresql://u:hunter2@h/d?connect_timeout=soon", "connect_timeout"),
        ("postgresql://u:hunter2@h/d?sslmode=strong", "sslmode is one of"),
        ("postgresql://u:hunter2@h/d?schema=other", "database of its own"),
        ("postgresql://u:hunter2@h/d?sslmode=verify-ca&sslrootcert=/nowhere", "sslrootcert"),
    ],
)
def test_wrong_url_is_named_and_not_quoted(given, words):
    with pytest.raises(SetupError, match=words) as raised:
        read_url(given, "URL")

    assert "hunter2" not in str(raised.value)


def refusal(config, url, **variables):
    variables |= {"GATEWAY_DATABASE_URL": url, "GATEWAY_SECRET_KEY": SECRET}
    result = run_cli("serve", "--config", config, "--port", free_port(), **variables)
    assert result.returncode == 1
    return result.stderr


def test_session_pooler_works_with_a_hosts_url_and_the_systems_roots(serve, database, tmp_path):
    config = write(tmp_path / "c", shop(""))
    CA.cert_pem.write_to_path(roots := tmp_path / "roots.pem")
    with pgbouncer(database, "session") as url:
        url = url.replace("://", "+asyncpg://")
        url += "?sslmode=verify-full&connect_timeout=9&channel_binding=require"

        assert "name the server's CA in sslrootcert" in refusal(config, url)
        gateway = serve("--config", config, GATEWAY_DATABASE_URL=url, SSL_CERT_FILE=roots)
        body(gateway.admin.post("/api/admin/workspaces", {"key": "a", "name": "A"}), 201)
        gateway.stop()
    assert database.query("SELECT key FROM workspace") == [{"key": "a"}]


def test_transaction_pooler_is_refused_alone_and_works_with_a_direct_url(
    serve, database, new_database, backend, tmp_path
):
    config = write(tmp_path / "c", shop(DOMAIN, url=backend.url))
    with pgbouncer(database, "transaction") as url:
        assert "set GATEWAY_DATABASE_DIRECT_URL" in refusal(config, url)
        other = new_database().url
        assert "different databases" in refusal(config, url, GATEWAY_DATABASE_DIRECT_URL=other)
        gateway = serve(
            "--config", config, GATEWAY_DATABASE_URL=url, GATEWAY_DATABASE_DIRECT_URL=database.url
        )
        user = gateway.user("user")

        def run(index):
            return user.command("c", {"name": "a"}, {"Idempotency-Key": str(index)}).status_code

        assert at_once(40, run) + at_once(40, run) == [200] * 80
        instance = body(user.post("/ui/workflows/w/start", {}), 201)
        until(lambda: body(user.get(f"/ui/workflows/{instance['id']}"))["status"] == "completed")
        gateway.stop()
    assert len(backend.requests) == 40


def test_sql_that_has_timed_out_is_ended_behind_a_pooler(serve, database, tmp_path):
    loop = "DO $$ BEGIN LOOP BEGIN PERFORM pg_sleep(9); EXCEPTION WHEN query_canceled THEN END; END LOOP; END $$"
    code = f'@capability("slow.run")\nasync def run(input, context):\n    await context.db.execute("{loop}")'
    files = shop("", policy='roles: {admin: ["*"]}') | extension(
        "slow", code=code, provides=[{"key": "slow.run"}], capabilities=grants("db:write", "slow")
    )
    with pgbouncer(database, "session") as url:
        variables = {"GATEWAY_DATABASE_URL": url, "GATEWAY_HANDLER_TIMEOUT": "1s"}
        gateway = serve("--config", write(tmp_path / "c", files), "--dev", **variables)
        (workspace := Workspace(gateway, "acme")).add("slow")

        assert workspace.call("slow.run").status_code == 504

        until(
            lambda: not database.query("SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep'"),
            8,
        )
        gateway.stop()
