"""One workspace's extensions at one moment, laid out for routing. Nothing in it changes."""

from collections.abc import Iterable
from typing import Any, NamedTuple
from uuid import uuid4

import jsonschema_rs

from gateway.config.compile.overlay import Part, extended
from gateway.config.conditions import read_condition
from gateway.config.extensions.package import Package
from gateway.config.extensions.provided import HandlerRef, target
from gateway.config.format.contributions import SubscriptionDef
from gateway.config.openapi.schemas import validator
from gateway.config.snapshot import Snapshot
from gateway.core.errors import Forbidden, NotFound, Refusal
from gateway.extensions.deployments import Deployment
from gateway.identity.workspaces import Workspace


class CapabilityRoute(NamedTuple):
    deployment: Deployment
    target: HandlerRef
    permission: str | None
    validator: jsonschema_rs.Validator | None


class Subscription(NamedTuple):
    deployment: Deployment
    source: SubscriptionDef
    target: HandlerRef
    #: A compiled CEL program.
    filter: Any


class RoutingTable:
    def __init__(
        self,
        workspace: Workspace,
        enabled: Iterable[tuple[Deployment, Snapshot]] = (),
        disabled: Iterable[Package] = (),
    ) -> None:
        self.workspace = workspace
        #: Unlike any other's.
        self.stamp = uuid4()
        self.enabled: dict[str, Deployment] = {}
        self.subscriptions: list[Subscription] = []
        self._disabled = {package.key: package for package in disabled}
        self._routes: dict[str, CapabilityRoute] = {}
        self._parts: list[Part] = []
        for deployment, definitions in enabled:
            manifest = deployment.package.manifest
            self.enabled[deployment.key] = deployment
            self._parts.append((deployment.package, definitions))
            for provided in manifest.provides:
                check = None if provided.input_schema is None else validator(provided.input_schema)
                self._routes[provided.key] = CapabilityRoute(
                    deployment, target(provided), provided.permission, check
                )
            self.subscriptions += [
                Subscription(deployment, s, target(s), s.filter and read_condition(s.filter))
                for s in manifest.contributions.subscriptions
            ]
        self._view_key = ("extended", *(package.id for package, _ in self._parts))

    def view(self, snapshot: Snapshot) -> Snapshot:
        """Workspaces with the same versions share one, since it holds nothing of any of them."""
        if not self._parts:
            return snapshot
        return snapshot.remember(self._view_key, lambda: extended(snapshot, self._parts))

    def deployment(self, key: str) -> Deployment:
        if key not in self.enabled:
            raise _disabled(key) if key in self._disabled else NotFound("Extension not found")
        return self.enabled[key]

    def route(self, capability: str) -> CapabilityRoute:
        if route := self._routes.get(capability):
            return route
        for key, package in self._disabled.items():
            if any(provided.key == capability for provided in package.manifest.provides):
                raise _disabled(key)
        raise NotFound("Capability not found")


def _disabled(key: str) -> Refusal:
    return Forbidden(f"The extension {key} is disabled", code="EXTENSION_DISABLED")
