import json
import socket
import subprocess
from contextlib import suppress

import psutil
import pytest
from piccolo.table import Table

from gateway.store import tables
from tests.support.files import program, shop, write
from tests.support.process import PROGRAM, SECRET, Gateway, body, error, run_cli
from tests.support.waiting import free_port, until

DOMAIN = """
commands:
  - id: create
    operation: {operation_id: createThing}
    output: {type: full}
    idempotency: {ttl: 1h}
    rate_limit: {max_requests: 3, window: 1h}
  - {id: plain, operation: {operation_id: createThing}}
"""


def create(gateway, key):
    return gateway.user().command(
        "create", {"name": "a"}, {"Idempotency-Key": key, "Connection": "close"}
    )


def test_embedded_database_keeps_its_data_through_a_kill_and_stops_with_the_gateway(
    tmp_path, backend
):
    write(tmp_path, shop(DOMAIN, url=backend.url))
    backend.answer = lambda _: len(backend.requests)
    pid_file = tmp_path / ".gateway/postgres/postmaster.pid"
    with Gateway(tmp_path, "serve", "--config", ".") as first:
        body(create(first, "k"))
        first.kill()

    with Gateway(tmp_path, "serve", "--config", ".") as second:
        assert body(create(second, "k"))["result"] == 1
        body(create(second, "l"))
        postgres = psutil.Process(int(pid_file.read_text().split()[0]))
        second.kill()  # and PostgreSQL with it, as when a container is killed
        postgres.suspend()
        doomed = [*postgres.children(), postgres]
        for each in doomed:
            with suppress(psutil.NoSuchProcess):
                each.kill()
        until(lambda: not any(each.is_running() for each in doomed))

    with Gateway(tmp_path, "serve", "--config", ".") as third:
        assert body(create(third, "l"))["result"] == 2
        assert pid_file.exists()
        assert third.stop() == 0

    assert not pid_file.exists()


def test_reads_go_on_while_the_database_is_away(serve, database, new_database, tmp_path, backend):
    gateway = serve("--config", write(tmp_path / "c", shop(DOMAIN, url=backend.url)))
    [(name,)] = [row.values() for row in database.query("SELECT current_database()")]
    other = new_database()
    other.query(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
    other.query("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = $1", name)

    assert error(create(gateway, "k"), 503)["code"] == "SERVICE_UNAVAILABLE"
    assert backend.requests == []
    body(gateway.user().command("plain", {"name": "a"}))
    body(gateway.user().get("/ui/navigation"))
    body(gateway.anonymous.get("/readyz"))

    other.query(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
    body(create(gateway, "k"))


def test_tables_match_their_migrations(stage):
    declared = {
        (table._meta.tablename, column._meta.name, column._meta.null)
        for table in vars(tables).values()
        if isinstance(table, type) and issubclass(table, Table) and table is not Table
        for column in table._meta.columns
    }
    rows = stage.database.query(
        "SELECT table_name, column_name, is_nullable = 'YES' FROM information_schema.columns"
        " WHERE table_schema = 'public' AND table_name !~ '^(migration|pgqueuer)'"
    )

    assert {tuple(row.values()) for row in rows} == declared


@pytest.mark.parametrize("server", ["uvicorn", "granian"])
def test_workers_share_limits_metrics_and_the_embedded_database(tmp_path, backend, server):
    write(tmp_path, shop(DOMAIN, url=backend.url))
    arguments = ("serve", "--config", ".", "--workers", 2, "--server", server)
    # Not forked, so that the workers are spawned from the real main module.
    with Gateway(tmp_path, *arguments, program=PROGRAM) as gateway:
        until(lambda: len(gateway.logged("definitions reloaded")) == 3, 60)
        statuses = [create(gateway, f"k{index}").status_code for index in range(12)]

        assert statuses == [200] * 3 + [429] * 9
        assert (
            gateway.metric('gateway_command_executions_total{command_id="create",status="failure"}')
            == 9
        )
        workers = psutil.Process(gateway.process.pid).children()

    assert not (tmp_path / ".gateway/postgres/postmaster.pid").exists()
    until(lambda: not any(w.is_running() and w.status() != psutil.STATUS_ZOMBIE for w in workers))


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"GATEWAY_SECRET_KEY": ""}, "GATEWAY_SECRET_KEY is required"),
        ({"GATEWAY_DATABASE_URL": "postgresql://u:hunter2@127.0.0.1:9/x"}, "cannot connect"),
        ({"GATEWAY_DATABASE_URL": "mysql://u:hunter2@127.0.0.1/x"}, "not a PostgreSQL URL"),
        ({"GATEWAY_SEARCH_TIMEOUT": "soon"}, "GATEWAY_SEARCH_TIMEOUT: a duration is"),
        ({"GATEWAY_MAX_BODY_SIZE": "big"}, "GATEWAY_MAX_BODY_SIZE"),
        ({"GATEWAY_OIDC_ISSUER": "http://127.0.0.1:9"}, "GATEWAY_OIDC_AUDIENCE is required"),
        ({}, "SHOP_URL is not set"),
    ],
)
def test_mistake_at_start_is_told_plainly(tmp_path, database, variables, message):
    write(tmp_path, shop("", url="${SHOP_URL}"))
    defaults = {"GATEWAY_DATABASE_URL": database.url, "GATEWAY_SECRET_KEY": SECRET}

    result = run_cli(
        "serve", "--config", ".", "--port", free_port(), cwd=tmp_path, **defaults | variables
    )

    assert result.returncode == 1
    assert message in result.stderr
    assert "Traceback" not in result.stderr
    assert "hunter2" not in result.stderr


def test_port_in_use_is_told_plainly(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = run_cli("demo", "--port", taken.getsockname()[1], cwd=tmp_path)

    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert "Address already in use" in result.stderr


@pytest.mark.parametrize("command", [[], ["serve"], ["bundle"], ["bundle", "pack"]], ids=str)
def test_help_shows_flags_without_a_value(command):
    shown = run_cli(*command, "--help").stdout

    assert "--help" in shown
    assert "bool" not in shown.lower()


@pytest.mark.parametrize("server", ["uvicorn", "granian"])
def test_idle_connection_is_closed_after_the_same_time_by_either_server(serve, tmp_path, server):
    config = write(tmp_path / "c", shop(""))
    gateway = serve("--config", config, "--server", server, GATEWAY_IDLE_TIMEOUT="1s")

    # Without the setting, Granian would wait 30 s and uvicorn 75 s.
    with socket.create_connection(("127.0.0.1", gateway.port), timeout=20) as connection:
        connection.sendall(b"GET /healthz HTTP/1.1\r\nHost: gateway\r\n\r\n")
        until_closed = b"".join(iter(lambda: connection.recv(4096), b""))

    assert until_closed.startswith(b"HTTP/1.1 200")


def test_demo_prints_lines_that_work(tmp_path, database):
    program("curl")
    with Gateway(tmp_path, "demo", "--tour", GATEWAY_DATABASE_URL=database.url) as demo:
        lines = demo.output_path.read_text().splitlines()
        script = "".join(
            f"{line}\necho\n" for line in lines if "=" in line or line.startswith("curl")
        )
        output = subprocess.run(
            ["sh"], input=script, capture_output=True, text=True, check=True
        ).stdout

    answers = [json.loads(line) for line in output.splitlines() if line]
    assert len(answers) == sum(line.startswith("curl") for line in lines) > 5
    assert [answer for answer in answers if "error" in answer] == []
