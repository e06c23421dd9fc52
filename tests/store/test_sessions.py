"""What a gateway asks of its database when nobody needs it to."""

import pytest

from tests.support.extensions import Workspace, service
from tests.support.files import shop, write
from tests.support.process import body
from tests.support.waiting import until

LAST_QUERIES = """
SELECT query FROM pg_stat_activity
WHERE datname = current_database() AND application_name = $1 AND pid <> pg_backend_pid()
"""


@pytest.fixture
def workspace(serve, tmp_path, backend):
    files = shop("", policy='roles: {admin: ["*"]}') | service("ear", backend.url, "tick")
    config = write(tmp_path / "config", files)
    return Workspace(serve("--config", config, GATEWAY_EXTENSION_HOSTS="127.0.0.1"), "acme")


def test_events_are_polled_for_only_once_something_subscribes(workspace, database, backend):
    def pollers():
        return sum("FROM pgqueuer" in row["query"] for row in database.query(LAST_QUERIES, ""))

    # By the listener's first check every poller has begun. These are for workflows and batches.
    until(lambda: database.query(LAST_QUERIES + "AND query = 'SELECT 1'", ""))
    assert until(pollers) == 2

    workspace.add("ear")
    body(workspace.publish("tick"), 202)

    until(lambda: any(request.path == "/events" for request in backend.requests))
    until(lambda: pollers() == 3)


def test_pool_spends_no_query_on_resetting_a_session(workspace, database):
    workspace.get("extensions")

    last = [row["query"] for row in database.query(LAST_QUERIES, "gateway")]

    assert last
    assert [query for query in last if "RESET" in query] == []
