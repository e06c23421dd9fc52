"""Runs a command for a frontend or an agent."""

from collections.abc import Mapping

from gateway.core import json
from gateway.core.downloads import Download
from gateway.core.errors import NotFound
from gateway.request.context import RequestContext
from gateway.writes.keys import key_of
from gateway.writes.orders import CommandRequest, Order
from gateway.writes.path import Writes
from gateway.writes.results import CommandResult, is_held_back
from gateway.writes.sending import Ask


class Commands:
    def __init__(self, writes: Writes, ask: Ask) -> None:
        self._writes, self._ask = writes, ask

    async def admit(self, context: RequestContext, id: str) -> None:
        """Refuse a user who may not run the command, as `execute` would, and on record too."""
        if not context.snapshot.allows(context.access, "command", id):
            await self.execute(context, id, CommandRequest(), {})

    async def execute(
        self, context: RequestContext, id: str, request: CommandRequest, headers: Mapping[str, str]
    ) -> json.Encoded[CommandResult] | Download:
        if (command := context.snapshot.commands.get(id)) is None:
            raise NotFound("Command not found")
        order = Order(context, command, request, key_of(command, request, headers))
        answer = await self._writes.run(order, self._ask)
        if not isinstance(answer, bytes):
            return answer
        if context.translator and (found := json.decode(answer or b"{}")).get("message"):
            answer = json.encode(found | {"message": context.say(found["message"])})
        return json.Deferred(answer) if is_held_back(answer) else json.Encoded(answer)
