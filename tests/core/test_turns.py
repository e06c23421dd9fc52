import asyncio
import selectors
import time

from gateway.core.turns import in_turns


def test_event_loop_rests_between_turns_so_that_other_threads_can_run():
    waits = []

    class Selector(selectors.DefaultSelector):
        def select(self, timeout=None):
            waits.append(timeout)
            return super().select(timeout)

    def slowly():
        for number in range(20):
            time.sleep(0.003)
            yield number

    async def run():
        return [number async for number in in_turns(slowly())]

    with asyncio.Runner(loop_factory=lambda: asyncio.SelectorEventLoop(Selector())) as runner:
        assert runner.run(run()) == list(range(20))
        assert any(waits)
