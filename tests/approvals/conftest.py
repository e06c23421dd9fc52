import pytest

from tests.support.approvals import POLICY, SPEC, Ledger, Staff, domain
from tests.support.proxy import Proxy


@pytest.fixture
def ledger(backend):
    backend.answer = Ledger()
    return backend.answer


@pytest.fixture
def proxy(backend, ledger):
    with Proxy(backend.url, delay=1.5) as proxy:
        yield proxy


@pytest.fixture
def load(stage, proxy):
    """Serve a domain in front of the ledger, and return the staff."""
    stage.database.query("TRUNCATE audit_entry, workflow_instance CASCADE")

    def serving(text=None, **parts):
        stage.load(text or domain(), **{"spec": SPEC, "url": proxy.url, "policy": POLICY} | parts)
        return Staff(stage)

    return serving
