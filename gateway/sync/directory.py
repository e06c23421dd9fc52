"""Follows a directory. An event is only a hint; the content decides whether anything changed."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from pathlib import Path

from gateway.config.reading.directory import Directory
from gateway.config.reading.tree import Tree
from gateway.core.background import Wakeup, repeating
from gateway.core.errors import SetupError
from gateway.settings import Settings
from gateway.store.config.revision_order import Reading
from gateway.sync.live import InvalidConfiguration, Live
from gateway.sync.reporter import Reporter
from gateway.sync.watcher import Watcher


@asynccontextmanager
async def follow_directory(path: Path, live: Live, settings: Settings) -> AsyncIterator[None]:
    if not await asyncio.to_thread(path.is_dir):
        raise SetupError(f"{path} is not a directory")
    directory = Directory(path, settings.limits)
    wakeup = Wakeup()
    loop = asyncio.get_running_loop()
    address = str(await asyncio.to_thread(path.absolute))
    reporter = Reporter(address, lambda: live.revision, wakeup.set)

    def read() -> tuple[Tree, Reading]:
        watcher.aim()  # first, so that no change falls between reading and watching
        began, tree = time.monotonic(), directory.read()
        return tree, Reading(tree.fingerprint, began)

    async def refresh() -> None:
        tree, reading = await asyncio.to_thread(read)
        # Two equal reads in a row, so that a copy or a checkout is not caught half way.
        while tree.fingerprint != live.attempted.revision or live.may_retry:
            await asyncio.sleep(settings.config_settle)
            before, (tree, reading) = tree, await asyncio.to_thread(read)
            if tree.fingerprint == before.fingerprint:
                await live.load(tree.fingerprint, tree)
        if reading.revision == live.revision:
            reporter.saw(reading)

    with closing(Watcher(path, lambda: loop.call_soon_threadsafe(wakeup.set))) as watcher:
        tree, reading = await asyncio.to_thread(read)
        if not await live.load(tree.fingerprint, tree):
            raise InvalidConfiguration(tree, live.attempted.diagnostics)
        reporter.saw(reading)
        async with (
            reporter.reporting(settings.config_poll),
            repeating(refresh, settings.config_poll, wakeup),
        ):
            yield
