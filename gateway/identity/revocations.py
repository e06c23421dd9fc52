"""What has changed for local accounts since their tokens were signed.

Every replica keeps these changes in memory, so that checking a token never waits for the database.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import replace
from datetime import datetime, timedelta

from gateway.core.background import Wakeup, repeating
from gateway.core.errors import Unauthorized
from gateway.request.context import User
from gateway.settings import LONGEST_SESSION
from gateway.store.engine import DB
from gateway.store.notifications import Notifications

#: Replicas of an earlier release listen under this name.
TOPIC = "standing"

_POLL_SECONDS = 2
_ACCOUNTS = "SELECT id::text, generation FROM account WHERE changed_at > $1"
_MEMBERSHIPS = """
SELECT account_id::text, workspace.key, roles
FROM membership JOIN workspace ON workspace.id = workspace_id WHERE changed_at > $1
"""
_ENDED = "SELECT id, expires_at FROM ended_session WHERE ended_at > $1"
# A row bears the time at which its transaction began, and may be committed a while after.
_OVERLAP = timedelta(minutes=2)


class Revocations:
    def __init__(self) -> None:
        self._generations: dict[str, int] = {}
        self._roles: dict[tuple[str, str], tuple[str, ...] | None] = {}
        self._ended: dict[str | None, datetime] = {}
        self._read_at: datetime | None = None
        self._refreshing = asyncio.Lock()

    @asynccontextmanager
    async def following(self, notifications: Notifications) -> AsyncIterator[None]:
        notifications.subscribe(TOPIC, (changed := Wakeup()).set)
        await self.refresh()
        async with repeating(self.refresh, _POLL_SECONDS, changed):
            yield

    async def refresh(self) -> None:
        async with self._refreshing:
            [(now,)] = await DB.fetch("SELECT now()")
            since = (self._read_at or now - timedelta(seconds=LONGEST_SESSION)) - _OVERLAP
            self._generations |= {row[0]: row[1] for row in await DB.fetch(_ACCOUNTS, since)}
            for account, tenant, roles in await DB.fetch(_MEMBERSHIPS, since):
                self._roles[account, tenant] = None if roles is None else tuple(roles)
            ended = self._ended | {row[0]: row[1] for row in await DB.fetch(_ENDED, since)}
            self._ended = {id: until for id, until in ended.items() if until > now}
            self._read_at = now

    def apply(self, user: User) -> User:
        if user.account is None:
            return user
        if user.generation < self._generations.get(user.account, 0):
            raise Unauthorized("The account has changed since this token was made. Sign in again.")
        if user.session in self._ended:
            raise Unauthorized("You have signed out. Sign in again.")
        roles = self._roles.get((user.account, user.tenant), user.roles)
        if roles is None:
            return replace(user, tenant="", roles=())
        return user if roles == user.roles else replace(user, roles=roles)
