"""A pytest plugin for extension authors. Installing the package makes its fixture available."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:  # every pytest run loads this module, and few of them need a gateway
    from gateway.testing.host import RunningGateway
    from gateway.testing.workspace import TrialWorkspace


@pytest.fixture(scope="session")
def _gateway_host(tmp_path_factory: pytest.TempPathFactory) -> Iterator["RunningGateway"]:
    from gateway.testing.host import running

    with running(tmp_path_factory.mktemp("gateway")) as host:
        yield host


@pytest.fixture
def gateway_workspace(_gateway_host: "RunningGateway") -> "TrialWorkspace":
    """Give an empty workspace of a real gateway on PostgreSQL, in the test's own process."""
    from gateway.testing.workspace import TrialWorkspace

    return TrialWorkspace(_gateway_host)
