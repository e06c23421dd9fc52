"""Opens the database, and what lives in it for every other part."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import NamedTuple

from gateway.settings import Settings
from gateway.store.config.trees import Trees
from gateway.store.database import database_url, direct_url, open_database, url_warnings
from gateway.store.keyring import Keyring
from gateway.store.notifications import Notifications
from gateway.store.retention import pruning
from gateway.store.vault import Vault


class Store(NamedTuple):
    keyring: Keyring
    vault: Vault
    trees: Trees
    notifications: Notifications
    warnings: list[str]


@asynccontextmanager
async def open_store(settings: Settings) -> AsyncIterator[Store]:
    keyring, notifications = Keyring.from_settings(settings), Notifications()
    vault = Vault(keyring)
    with database_url(settings) as url:
        async with (
            open_database(url, settings.database_pool_size, direct_url(settings)),
            notifications.listening(),
            pruning(settings),
        ):
            yield Store(keyring, vault, Trees(vault), notifications, url_warnings(settings))
