import asyncio

from gateway.core.background import repeating
from gateway.core.errors import Unavailable


def test_work_ends_though_it_fails_in_place_of_being_cancelled():
    started, runs = asyncio.Event(), []

    async def work():
        runs.append(started.set())
        try:
            await asyncio.sleep(0.05)
        except asyncio.CancelledError:
            if len(runs) == 1:
                raise Unavailable("The connection was lost") from None
            raise

    async def run():
        async with asyncio.timeout(5), repeating(work, 0):
            await started.wait()

    asyncio.run(run())

    assert len(runs) == 1
