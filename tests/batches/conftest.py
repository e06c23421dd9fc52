from types import SimpleNamespace

import pytest

from tests.support.catalogue import POLICY, SPEC, Catalogue, domain


@pytest.fixture
def shop(stage, backend):
    """`shop.load(**parts)` puts other definitions in front of the same catalogue."""
    backend.answer = catalogue = Catalogue()

    def load(*more, policy=POLICY, service="", url=backend.url, text=None, **parts):
        text = text or domain(*more, **parts)
        stage.load(text, spec=SPEC, policy=policy, service=service, url=url)

    def user(role, region=None, name=None):
        name = name or role
        client = stage.user(
            role,
            subject=name,
            email=f"{name}@example.com",
            partitions=frozenset({"north", "south"}),
        )
        client.headers |= {"X-Partition-Id": region} if region else {}
        return client

    load()
    stage.database.query("DELETE FROM batch")
    yield SimpleNamespace(
        load=load, user=user, clerk=user("clerk"), catalogue=catalogue, products=catalogue.products
    )
    assert stage.logged("batch failed") == []
