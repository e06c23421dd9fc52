import asyncio

from hypothesis import given
from hypothesis import strategies as st

from gateway.backends.bulkhead import Bulkhead


@given(st.lists(st.tuples(st.integers(0, 7), st.integers(0, 2))))
def test_no_cancellation_loses_a_place_or_adds_one(cancellations):
    bulkhead, inside = Bulkhead(2), []

    async def call():
        if not bulkhead.try_to_enter():
            await bulkhead.wait_to_enter()
        inside.append(None)
        try:
            assert len(inside) <= 2
            await asyncio.sleep(0)
        finally:
            inside.pop()
            bulkhead.leave()

    async def run():
        tasks = [asyncio.create_task(call()) for _ in range(8)]
        for index, turns in cancellations:
            for _ in range(turns):
                await asyncio.sleep(0)
            tasks[index].cancel()
        return await asyncio.wait_for(asyncio.gather(*tasks, return_exceptions=True), 10)

    assert not any(isinstance(each, Exception) for each in asyncio.run(run()))
    assert [bulkhead.try_to_enter() for _ in range(3)] == [True, True, False]
