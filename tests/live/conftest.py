import os
from contextlib import ExitStack
from functools import cache

import pytest

from tests.live.backends import Desk, Kinto, Prefect, Shop
from tests.shell.conftest import browser, tab

__all__ = ["browser", "tab"]

#: Kinto and Prefect are large, so only `make live` installs them, and says where.
SERVICES = [Shop, Desk, *([Kinto, Prefect] if "LIVE_DIR" in os.environ else [])]


@pytest.fixture(scope="module")
def start(tmp_path_factory):
    """Starts a service, once for the module."""
    with ExitStack() as stack:
        yield cache(lambda kind: stack.enter_context(kind(tmp_path_factory.mktemp(kind.__name__))))


@pytest.fixture(params=SERVICES, ids=lambda kind: kind.__name__)
def service(request, start):
    return start(request.param)


_COVERAGE = pytest.StashKey[dict]()


@pytest.fixture
def coverage(request, service):
    """This service's row of the table at the end."""
    return request.config.stash.setdefault(_COVERAGE, {}).setdefault(type(service).__name__, {})


def pytest_terminal_summary(terminalreporter, config):
    if rows := config.stash.get(_COVERAGE, None):
        columns = sorted({column for row in rows.values() for column in row}, reverse=True)
        table = [
            ["Service", *columns],
            *([name, *(row.get(c, "") for c in columns)] for name, row in rows.items()),
        ]
        terminalreporter.section("unedited scaffolds")
        for line in table:
            terminalreporter.line("".join(f"{cell!s:<28}" for cell in line))
