"""A circuit breaker that lets one probe through at a time."""

import time
from collections.abc import Hashable
from contextlib import suppress
from typing import Literal

from aiobreaker.circuitbreaker import CircuitBreaker
from aiobreaker.state import CircuitBreakerError, CircuitBreakerState

from gateway.config.format.services import CircuitBreaker as BreakerSettings
from gateway.telemetry.logs import log
from gateway.telemetry.metrics import BREAKER_STATE

State = Literal["closed", "half_open", "open"]
#: What `admit` hands out and `record` takes back.
Ticket = Literal["call", "probe"]

_STATES: dict[CircuitBreakerState, State] = {
    CircuitBreakerState.CLOSED: "closed",
    CircuitBreakerState.HALF_OPEN: "half_open",
    CircuitBreakerState.OPEN: "open",
}
_GAUGE_VALUES = {"closed": 0, "half_open": 1, "open": 2}


class _Unhealthy(Exception):
    pass


def _replay(healthy: bool) -> None:
    if not healthy:
        raise _Unhealthy


class Breaker(CircuitBreaker):
    """aiobreaker's states and failure count, with one probe, a success count and a monotonic clock.

    Its settings come with each call, because it outlives the snapshot that holds them.
    """

    def __init__(self, service_id: str) -> None:
        super().__init__(name=service_id)
        self.status: State = "closed"
        self._successes, self._changed_at, self._probing = 0, 0.0, False
        self._suspect: Hashable = None
        self._has_failures = False
        BREAKER_STATE.labels(service_id).set(0)

    def admit(self, settings: BreakerSettings) -> Ticket | None:
        if self.status == "closed":
            return "call"
        if self.status == "open" and time.monotonic() - self._changed_at >= settings.timeout:
            CircuitBreaker.half_open(self)
            self._note_change()
        if self.status == "open" or self._probing:
            return None
        self._probing = True
        return "probe"

    def record(
        self, ticket: Ticket, healthy: bool | None, settings: BreakerSettings, user: Hashable = None
    ) -> None:
        """`healthy` is None if the call ended without showing how the backend is.

        A failure that a `user`'s input may have caused counts once another user has had one too.
        """
        if healthy:
            self._suspect = None
        elif healthy is False and user is not None and not self._is_widespread(user):
            healthy = None
        if healthy and ticket == "call" and not self._has_failures:
            return  # nearly every call, and nothing changes
        if ticket == "probe":
            self._probing = False
            self._successes += bool(healthy)
        # A call from before the breaker opened must not decide for the probe.
        is_stale = ticket == "call" and self.status != "closed"
        is_too_soon = ticket == "probe" and self._successes < settings.success_threshold
        if healthy is None or is_stale or (healthy and is_too_soon):
            return
        self.fail_max = settings.failure_threshold
        with suppress(_Unhealthy, CircuitBreakerError):
            self.call(_replay, healthy)
        self._note_change()

    def _is_widespread(self, user: Hashable) -> bool:
        """Tell whether the failure before this one, with no success since, was another user's."""
        earlier, self._suspect = self._suspect, user
        return earlier not in (None, user)

    def _note_change(self) -> None:
        self._has_failures = bool(self.fail_counter)
        if (status := _STATES[self.current_state]) != self.status:
            self._suspect = None
            self.status, self._successes, self._changed_at = status, 0, time.monotonic()
            BREAKER_STATE.labels(self.name).set(_GAUGE_VALUES[status])
            log.info("circuit breaker changed state", service_id=self.name, circuit_state=status)
