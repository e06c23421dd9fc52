"""Routes a capability call to its handler, from memory."""

import time
from collections.abc import Awaitable
from typing import Any

from msgspec.structs import replace

from gateway.backends.answers import Answer
from gateway.backends.breaker import Breaker, State
from gateway.config.format.services import CircuitBreaker
from gateway.config.mapping.calls import Outgoing
from gateway.config.permissions import Access
from gateway.core import json
from gateway.core.caches import BoundedDict
from gateway.core.errors import BackendUnavailable, Forbidden, InvalidFields, Refusal, Unavailable
from gateway.core.limits import Limits
from gateway.core.paths import ABSENT, dotted
from gateway.core.violations import violations
from gateway.extensions.deployments import CallChain, Deployment, RunHandler
from gateway.extensions.errors import HandlerRefusal, NotGranted
from gateway.extensions.routing.registry import Registry
from gateway.extensions.routing.routing_table import CapabilityRoute
from gateway.request.context import RequestContext
from gateway.telemetry.metrics import CAPABILITY_CALLS, CAPABILITY_DURATION

_BREAKER = CircuitBreaker()
_MOST_AT_ONCE = 256


class _CapabilityState:
    """What is known of one capability in one workspace while the process runs."""

    def __init__(self, route: CapabilityRoute) -> None:
        name = route.target.name
        self.name = f"{route.deployment.workspace.key}/{name}"
        self.breaker = Breaker(self.name)
        self.callers = 0
        self.duration = CAPABILITY_DURATION.labels(name)
        self.successes = CAPABILITY_CALLS.labels(name, "success")


class Capabilities:
    def __init__(self, registry: Registry, run: RunHandler, limits: Limits) -> None:
        self._registry = registry
        self._run = run
        self._limits = limits
        self._states: BoundedDict[tuple[str, str], _CapabilityState] = BoundedDict(10_000)

    def breaker_states(self) -> dict[str, State]:
        live = {deployment.edition for deployment in self._registry.deployments.values()}
        return {
            state.name: state.breaker.status
            for key, state in self._states.items()
            if key[0] in live
        }

    def for_user(
        self, route: CapabilityRoute, access: Access, input: Any, caller: CallChain
    ) -> Awaitable[bytes]:
        if route.permission and not access.holds(route.permission):
            raise Forbidden("You do not have permission to use this capability")
        return self._call(route, input, caller)

    async def for_extension(
        self, source: Deployment, key: str, input: Any, caller: CallChain
    ) -> bytes:
        """The grant decides, whichever user set the chain going."""
        if not source.package.may_invoke(key):
            raise NotGranted(source.key, "capability:invoke", key)
        if caller.depth >= self._limits.chain_depth:
            message = f"The chain of calls passed {self._limits.describe('chain_depth')}"
            raise HandlerRefusal(message, code="CHAIN_TOO_DEEP")
        onward = replace(caller, depth=caller.depth + 1)
        return await self._call(self._route(source.workspace.key, key), input, onward)

    async def __call__(self, outgoing: Outgoing, context: RequestContext) -> Answer:
        """Serve as the `Invoke` of definitions that are bound to a capability.

        The user has been checked by then.
        """
        input = {} if outgoing.body is ABSENT else outgoing.body
        if isinstance(input, dict):
            input = input | outgoing.query | outgoing.path
        route = self._route(context.user.tenant, outgoing.binding.name)
        try:
            return Answer(200, await self._call(route, input, CallChain.of(context), outgoing))
        except HandlerRefusal as failure:
            status = 404 if outgoing.reads and failure.code == "NOT_FOUND" else 422
            return Answer(status, json.encode({"error": {"code": failure.code}}))

    def _route(self, tenant: str, key: str) -> CapabilityRoute:
        return self._registry.of_member(tenant, tenant).route(key)

    async def _call(
        self,
        route: CapabilityRoute,
        input: Any,
        caller: CallChain,
        outgoing: Outgoing | None = None,
    ) -> bytes:
        """`outgoing` is given for a definition's call, whose input may hold files."""
        _validate(route, json.without_files(input) if outgoing else input)
        deployment, target = route.deployment, route.target
        # A new version or new settings start afresh, since they may be the cure.
        key = (deployment.edition, target.name)
        try:
            state = self._states[key]
        except KeyError:
            state = self._states[key] = _CapabilityState(route)
        if state.callers >= _MOST_AT_ONCE:
            CAPABILITY_CALLS.labels(target.name, "overloaded").inc()
            message = f"The extension {deployment.key} is overloaded: {target} has"
            raise Unavailable(f"{message} {_MOST_AT_ONCE} calls in progress", retry_after=1)
        if (ticket := state.breaker.admit(_BREAKER)) is None:
            CAPABILITY_CALLS.labels(target.name, "breaker_open").inc()
            message = f"In {deployment.key}, {target} keeps failing and is not being called"
            raise BackendUnavailable(message, retry_after=_BREAKER.timeout)

        healthy, started = None, time.perf_counter()
        state.callers += 1
        if outgoing:
            outgoing.may_have_acted = outgoing.writes
        try:
            answer = await self._run(deployment, target, json.encode(input), caller)
            healthy = True
        except Refusal as refusal:
            healthy = None if isinstance(refusal, Unavailable) else refusal.status < 500
            CAPABILITY_CALLS.labels(target.name, "declined" if healthy else "failed").inc()
            raise
        finally:
            state.callers -= 1
            state.breaker.record(ticket, healthy, _BREAKER, caller.actor if input else None)
            state.duration.observe(time.perf_counter() - started)
        state.successes.inc()
        return answer


def _validate(route: CapabilityRoute, input: Any) -> None:
    if route.validator and not route.validator.is_valid(input):
        found = violations(route.validator.iter_errors(input))
        raise InvalidFields([each.of(dotted(each.path) or "input") for each in found])
