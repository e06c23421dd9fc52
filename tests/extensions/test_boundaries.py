"""Whatever is installed, switched, upgraded and removed, nothing crosses a workspace or outlives its extension."""

from dataclasses import dataclass, field
from itertools import count

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.support.extensions import Workspace, extension
from tests.support.process import body

KEYS, VERSIONS, PLACES = ("red", "blue"), ("1.0.0", "2.0.0"), 3
CODE = """
@capability("{key}.where")
async def where(input, context):
    return [context.workspace, "{version}"]

@on_event("mark")
async def mark(event, context):
    await context.db.execute("INSERT INTO {key} VALUES ($1, $2)", event.payload["id"], event.tenant_id)
"""
NUMBERS = count()
STEPS = st.tuples(
    st.sampled_from(["install", "install", "disable", "enable", "upgrade", "uninstall", "purge"]),
    st.integers(0, PLACES - 1),
    st.sampled_from(KEYS),
)


@dataclass
class Expected:
    version: str = VERSIONS[0]
    enabled: bool = True
    rows: set = field(default_factory=set)


def package(key, version):
    return extension(
        key,
        version,
        code=CODE.format(key=key, version=version),
        columns=[{"name": "tenant", "type": "text"}],
        provides=[{"key": f"{key}.where"}],
        contributions={"subscriptions": [{"event": "mark", "async": False}]},
        rbac={"roles": [{"key": "painter", "permissions": [f"{key}.row.read"]}]},
    )


def apply(place, state, verb, key):
    if verb == "install" and key not in state:
        place.add(key)
        state[key] = Expected()
    elif verb == "upgrade" and key in state and state[key].version == VERSIONS[0]:
        body(place.upgrade(key, VERSIONS[1]))
        state[key].version = VERSIONS[1]
    elif verb in ("enable", "disable") and key in state:
        place.switch(key, verb)
        state[key].enabled = verb == "enable"
    elif verb in ("uninstall", "purge") and state.pop(key, None):
        body(place.uninstall(key, f"?purge={str(verb == 'purge').lower()}"))


def check(place, state, neighbour):
    painter = place.member("painter")
    menus = {entry["label"].lower() for entry in body(painter.get("/ui/navigation"))["items"]}
    assert menus == {key for key, expected in state.items() if expected.enabled}
    for key in KEYS:
        expected, records = state.get(key), f"{place.api}/data/{key}/{key}"
        called, listed = place.call(f"{key}.where"), painter.get(records, page_size=200)
        page = painter.get(f"/ui/pages/{key}.{key}.list/data", page_size=200)
        assert (
            place.call(f"{key}.where", user=neighbour.user).status_code
            == neighbour.user.get(records).status_code
            == 404
        )
        if expected and expected.enabled:
            assert body(called) == [place.key, expected.version]
            for answer in (listed, page):
                assert {(row["id"], row["tenant"]) for row in body(answer)["items"]} == {
                    (id, place.key) for id in expected.rows
                }
        else:
            status = 403 if expected else 404
            assert (called.status_code, listed.status_code, page.status_code) == (
                status,
                status,
                404,
            )


@settings(max_examples=8, suppress_health_check=list(HealthCheck))
@given(st.lists(STEPS, min_size=15, max_size=25))
def test_nothing_crosses_a_workspace_or_outlives_its_extension(host, steps):
    host.add(
        {path: text for key in KEYS for v in VERSIONS for path, text in package(key, v).items()}
    )
    places = [Workspace(host, f"p{next(NUMBERS)}") for _ in range(PLACES)]
    states = [{} for _ in places]
    for verb, index, key in steps:
        apply(places[index], states[index], verb, key)
        for place, state in zip(places, states, strict=True):
            body(place.publish("mark", {"id": (id := next(NUMBERS))}), 202)
            for expected in state.values():
                expected.rows |= {id} if expected.enabled else set()
        for n, (place, state) in enumerate(zip(places, states, strict=True)):
            check(place, state, places[n - 1])
    assert not any(place.backlog() or place.get("dead-letters")["items"] for place in places)
