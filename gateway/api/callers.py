"""Who is calling a workspace's extensions: one of its members, or an extension's service."""

from collections.abc import Awaitable
from typing import Any

from msgspec import Struct

from gateway.api.request_state import RequestState
from gateway.config.extensions.package import PUBLISH
from gateway.config.permissions import Needs
from gateway.core.errors import Forbidden, NotFound
from gateway.core.paging import first
from gateway.extensions.deployments import CallChain, Deployment
from gateway.extensions.errors import NotGranted
from gateway.extensions.records.service import OpenTable
from gateway.extensions.routing import callbacks
from gateway.identity import workspaces


class Principal(Struct):
    """A member is held to their permissions, and an extension to its grants."""

    request_state: RequestState
    #: A key or an id, from the URL.
    workspace: str
    tenant: str
    caller: CallChain
    extension: Deployment | None = None

    def invoke(self, capability: str, input: Any) -> Awaitable[bytes]:
        services = self.request_state.services
        routing_table = services.extensions.registry.of_member(self.workspace, self.tenant)
        capabilities = services.extensions.handlers.capabilities
        # A frontend that calls for an extension's frame holds it to that extension's own.
        only = first(self.request_state.query, "extension")
        if only and only != routing_table.route(capability).deployment.key:
            raise NotFound("Capability not found")
        if self.extension:
            return capabilities.for_extension(self.extension, capability, input, self.caller)
        route, access = routing_table.route(capability), self.request_state.context.access
        return capabilities.for_user(route, access, input, self.caller)

    def require_capability(self, capability: str) -> None:
        registry = self.request_state.services.extensions.registry
        registry.of_member(self.workspace, self.tenant).route(capability)
        if not self.extension:
            self.request_state.context.require(Needs(calls=(capability,)), "capability")

    async def publish(self, event_key: str, payload: Any) -> str:
        await self.require_workspace()
        if self.extension is None:
            self.request_state.context.require(Needs((PUBLISH + event_key,)), "event")
        elif not self.extension.package.may("event:emit", event_key):
            raise NotGranted(self.extension.key, "event:emit", event_key)
        events = self.request_state.services.extensions.handlers.events
        publication = events.outbox.accept(self.tenant, event_key, payload, self.caller)
        await events.publish(publication)
        return publication.event.id

    async def require_workspace(self) -> None:
        """Only one without extensions has to be looked for in the database."""
        if self.request_state.services.extensions.registry.find(self.tenant):
            self.request_state.services.extensions.registry.of_member(self.workspace, self.tenant)
        elif (await workspaces.find(self.workspace)).key != self.tenant:
            raise NotFound("Workspace not found")

    def table(
        self, extension: str, name: str, *, writes: bool, action: str | None = None
    ) -> OpenTable:
        services = self.request_state.services
        deployment = services.extensions.registry.of_member(self.workspace, self.tenant).deployment(
            extension
        )
        user = None if self.extension else self.request_state.context
        table = services.extensions.records.table(deployment, name, self.caller, user)
        model, grant = table.model, "db:write" if writes else "db:read"
        if self.extension is None:
            needs = Needs((model.write if writes else model.read,))
            needs = model.to_run(model.actions[action]) if action in model.actions else needs
            self.request_state.context.require(needs, "table")
        elif self.extension.key != extension:
            raise Forbidden("An extension reaches only its own records")
        elif not deployment.package.granted(grant):
            raise NotGranted(extension, grant)
        return table


async def principal_of(request_state: RequestState, workspace: str) -> Principal:
    if (token := request_state.token).startswith(callbacks.PREFIX):
        deployment, depth = request_state.services.extensions.callback_tokens.verify(token)
        caller = CallChain(deployment.actor, request_state.trace.correlation_id, depth)
        return Principal(request_state, workspace, deployment.workspace.key, caller, deployment)
    user = await request_state.sign_in()
    return Principal(request_state, workspace, user.tenant, CallChain.of(request_state.context))
