"""Calls an `openapi` operation: breaker, then bulkhead, then attempts within one deadline."""

import asyncio
import random
import time
from typing import Any
from uuid import uuid4

from gateway.backends.answers import Answer, in_utf8, retry_after, timed_out, unavailable
from gateway.backends.auth import Credentials
from gateway.backends.bodies import encode_body
from gateway.backends.breaker import Breaker, State
from gateway.backends.bulkhead import Bulkhead
from gateway.backends.serialization import encode_headers, encode_target
from gateway.backends.transport import (
    AnswerTooLarge,
    ConnectionLost,
    HttpRequest,
    NotSent,
    Transport,
    TransportFailure,
    explained,
)
from gateway.config.format.services import RetryDef
from gateway.config.mapping.calls import Outgoing, Service
from gateway.config.openapi.operation import Operation
from gateway.core.caches import BoundedDict
from gateway.core.deadlines import Deadline
from gateway.core.errors import Unavailable
from gateway.core.paths import ABSENT
from gateway.request.context import RequestContext
from gateway.telemetry.metrics import BACKEND_REQUESTS, BACKEND_RETRIES, BACKEND_TALLY

_PASSING_STATUSES = (502, 503, 504)


class _ServiceState:
    """What is known of one service while the process runs. It survives reloads."""

    def __init__(self, service: Service) -> None:
        self.breaker = Breaker(service.id)
        self.slots = Bulkhead(service.settings.max_concurrency)
        self.callers = 0
        #: Why its last call got no answer.
        self.error: str | None = None


class HttpBackends:
    def __init__(self, transport: Transport, credentials: Credentials) -> None:
        self._transport = transport
        self._credentials = credentials
        self._states: BoundedDict[tuple[str, str, int], _ServiceState] = BoundedDict(10_000)

    def breaker_state(self, service: Service) -> State:
        return self._state_of(service).breaker.status

    def last_error(self, service: Service) -> str | None:
        return self._state_of(service).error

    def _state_of(self, service: Service) -> _ServiceState:
        # A service that has moved starts afresh: its old address's failures say nothing of it.
        key = (service.id, service.settings.base_url, service.settings.max_concurrency)
        try:
            state = self._states[key]
        except KeyError:
            state = self._states[key] = _ServiceState(service)
        return state

    async def __call__(self, outgoing: Outgoing, context: RequestContext) -> Answer:
        binding = outgoing.binding
        assert binding.service
        assert binding.operation
        service, settings = binding.service, binding.service.settings
        request = _request(service, binding.operation, outgoing, context)
        state = self._state_of(service)
        if state.callers >= 2 * settings.max_concurrency:
            BACKEND_REQUESTS.labels(service.id, "overloaded").inc()
            limit = f"twice its `max_concurrency` of {settings.max_concurrency}"
            message = f"The {binding.title} is overloaded: its calls pass {limit}."
            raise Unavailable(message, retry_after=1)
        if (ticket := state.breaker.admit(settings.circuit_breaker)) is None:
            BACKEND_REQUESTS.labels(service.id, "breaker_open").inc()
            message = "circuit breaker open for backend service"
            raise unavailable(binding, context, message, circuit_state=state.breaker.status)

        outcome, healthy, started = "cancelled", None, time.perf_counter()
        # Only a service that cannot be reached, or says that it is down, is surely not well.
        is_down, queued = False, settings.timeout
        state.callers += 1
        try:
            with Deadline(settings.timeout):
                if not state.slots.try_to_enter():
                    await state.slots.wait_to_enter()
                try:
                    queued = time.perf_counter() - started
                    answer = await self._attempts(service, request, outgoing, context)
                finally:
                    state.slots.leave()
            outcome, healthy = f"{answer.status // 100}xx", answer.status < 500
            state.error, is_down = None, answer.status == 503
        except TimeoutError:
            outcome, healthy = "timeout", None if queued > settings.timeout / 2 else False
            raise timed_out(binding, context, settings.timeout) from None
        except AnswerTooLarge as error:
            outcome = "failed"
            failure = unavailable(binding, context, "backend call failed", cause=str(error))
            failure.message = f"The {binding.title} sent too much: {error}"
            raise failure from None
        except TransportFailure as error:
            outcome, healthy, state.error = "failed", False, explained(error)
            is_down = isinstance(error, NotSent)
            raise unavailable(binding, context, "backend call failed", cause=state.error) from None
        finally:
            state.callers -= 1
            may_be_at_fault = not (healthy or is_down) and (context.has_input or outgoing.writes)
            user = context.scope_key("user") if may_be_at_fault else None
            state.breaker.record(ticket, healthy, settings.circuit_breaker, user)
            BACKEND_TALLY.add((service.id, outcome), time.perf_counter() - started)
        if outcome not in ("2xx", "4xx") and not (answer.status == 303 and outgoing.writes):
            failure = unavailable(binding, context, "backend call failed", status=answer.status)
            failure.retry_after = retry_after(answer)
            raise failure
        return in_utf8(answer)

    async def _attempts(
        self, service: Service, request: HttpRequest, outgoing: Outgoing, context: RequestContext
    ) -> Answer:
        """Send until an answer is final, and note in `outgoing` whether a write may have acted."""
        retry, writes = service.settings.retry, outgoing.writes
        repeatable = not writes or _is_repeatable(outgoing, retry)
        attempt, ends_at = 0, time.monotonic() + service.settings.timeout
        while True:
            attempt, asked_for, was_in_doubt = attempt + 1, 0.0, outgoing.may_have_acted
            may_retry = retry is not None and attempt < retry.max_attempts
            # Even without `retry`, a closed connection or a stale token gets a second attempt.
            may_renew = may_retry if retry else attempt == 1
            try:
                signed = await self._credentials.add_to(request, service, context)
                outgoing.may_have_acted = writes
                answer = await self._transport.send(signed)
            except NotSent:
                outgoing.may_have_acted = was_in_doubt
                if not may_retry:
                    raise
            except ConnectionLost:
                if not (repeatable and may_renew):
                    raise
            else:
                if answer.status < 400:
                    return answer
                if answer.status < 500 or answer.status == 503:
                    outgoing.may_have_acted = was_in_doubt
                stale = answer.status == 401 and self._credentials.forget(service)
                renews = stale and attempt == 1 and may_renew
                if not (renews or (retry and may_retry and _is_passing(answer, retry, repeatable))):
                    return answer
                # If the backend wants more time than there is, the caller is told to wait instead.
                if (asked_for := retry_after(answer) or 0) >= ends_at - time.monotonic():
                    return answer
            BACKEND_RETRIES.labels(service.id).inc()
            if retry:
                wait = retry.backoff_initial * retry.backoff_multiplier ** (attempt - 1)
                wait = min(wait * random.uniform(1, 1.25), retry.backoff_max)
                await asyncio.sleep(max(wait, asked_for))


def _is_repeatable(write: Outgoing, retry: RetryDef | None) -> bool:
    """A key makes a repeat safe only if the backend honours it, or the operator takes the risk."""
    is_risked = retry is not None and not retry.idempotent_only
    return write.binding.honours_keys or (is_risked and bool(write.idempotency_key))


def _is_passing(answer: Answer, retry: RetryDef, repeatable: bool) -> bool:
    if repeatable:
        return answer.status in (500, *_PASSING_STATUSES)
    return answer.status in _PASSING_STATUSES and not retry.idempotent_only


def _request(
    service: Service, operation: Operation, outgoing: Outgoing, context: RequestContext
) -> HttpRequest:
    key = outgoing.idempotency_key
    if outgoing.binding.honours_keys and outgoing.writes:
        # A definition may map the key itself. Without any, the gateway's lets it repeat the call.
        is_mapped = outgoing.has_header("idempotency-key")
        key = key or (None if is_mapped else str(uuid4()))
    headers: dict[str, Any] = {
        **outgoing.binding.usual_headers,
        **({"accept": operation.accept_file} if outgoing.streams else {}),
        "accept-language": context.locale,
        **outgoing.headers,
        "x-tenant-id": context.user.tenant,
        "x-subject-id": context.user.subject,
        "x-partition-id": context.partition,
        "x-correlation-id": context.trace.correlation_id,
        "traceparent": context.trace.child(),
        "idempotency-key": key,
    }
    headers = encode_headers(headers, operation)
    content = None
    if outgoing.body is not ABSENT and (body := encode_body(operation, outgoing.body)):
        headers.setdefault("content-type", body[0])
        content = body[1]
    elif operation.method in ("POST", "PUT", "PATCH", "QUERY"):
        headers["content-length"] = "0"  # some servers answer 411 without it
    url = outgoing.binding.base_url + encode_target(operation, outgoing)
    return HttpRequest(operation.method, url, headers, content, outgoing, tls=service.settings.tls)
