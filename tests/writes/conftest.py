import pytest

from tests.support.backends import at_once
from tests.support.files import shop, write
from tests.support.payments import SPEC, Payments
from tests.support.proxy import Proxy


@pytest.fixture
def payments(backend):
    backend.answer = Payments()
    return backend.answer


@pytest.fixture
def proxy(backend, payments):
    with Proxy(backend.url, delay=1.5) as proxy:
        yield proxy


@pytest.fixture
def load(stage, proxy):
    """Serve a domain in front of the payments service, and return a user."""
    stage.database.query("TRUNCATE audit_entry")
    return lambda domain, **parts: stage.load(domain, **{"spec": SPEC, "url": proxy.url} | parts)


@pytest.fixture
def replicas(serve, tmp_path, proxy):
    """Like `load`, on two replicas of their own."""

    def start(domain, **parts):
        files = shop(domain, **{"spec": SPEC, "url": proxy.url} | parts)
        config = write(tmp_path / "config", files)
        return at_once(2, lambda _: serve("--config", config))

    return start
