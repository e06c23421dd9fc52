import asyncio

from hypothesis import given
from hypothesis import strategies as st
from prometheus_client import Counter, Histogram

from gateway.telemetry.tallies import Tally


def samples(metric):
    return {(s.name, *s.labels.values()): s.value for s in next(iter(metric.collect())).samples if "created" not in s.name}  # fmt: skip


@given(st.lists(st.sampled_from([0, 0.25, 0.5, 0.625, 10, 64])))
def test_tally_comes_to_what_the_library_would_have_counted(times):
    bulk, single = (Histogram("h", "", ["route"], registry=None) for _ in range(2))
    tally = Tally(counter := Counter("c", "", ["route", "status"], registry=None), bulk)

    async def add():
        for seconds in times:
            tally.add(("/", 200), seconds)
            single.labels("/").observe(seconds)

    asyncio.run(add())
    tally.flush()

    assert samples(bulk) == samples(single)
    assert sum(samples(counter).values()) == len(times)
