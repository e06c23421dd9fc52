"""Calls an `sdk` operation: a Python function that an installed package registers."""

import asyncio
from collections.abc import Mapping
from importlib.metadata import EntryPoint
from typing import Any

from gateway.backends.answers import Answer, timed_out, unavailable
from gateway.config.mapping.calls import Binding, Outgoing
from gateway.core import json
from gateway.core.errors import BackendUnavailable
from gateway.core.paths import ABSENT
from gateway.request.context import RequestContext
from gateway.sdk import Context, Failure, Handler, HandlerRequest
from gateway.telemetry.logs import log


class HandlerMissing(BackendUnavailable):
    code = "HANDLER_NOT_INSTALLED"


class SdkBackends:
    def __init__(self, entry_points: Mapping[str, EntryPoint], timeout: float) -> None:
        self._entry_points = entry_points
        self._timeout = timeout
        self._loaded: dict[str, Handler] = {}

    async def __call__(self, outgoing: Outgoing, context: RequestContext) -> Answer:
        binding = outgoing.binding
        if binding.name not in self._entry_points:
            raise _missing(binding, context, "handler is not installed")
        request = HandlerRequest(
            context=Context(
                **context.variables,
                roles=context.user.roles,
                correlation_id=context.trace.correlation_id,
            ),
            body=None if outgoing.body is ABSENT else outgoing.body,
            path_params=outgoing.path,
            query_params=outgoing.query,
            headers=outgoing.headers,
            idempotency_key=outgoing.idempotency_key,
        )
        try:
            async with asyncio.timeout(self._timeout):
                handler = self._loaded.get(binding.name) or await self._load(binding, context)
                outgoing.may_have_acted = outgoing.writes
                return Answer(200, json.encode(await handler(request)))
        except HandlerMissing:
            raise
        except Failure as failure:
            status = failure.status if 400 <= failure.status < 500 else 422
            return Answer(status, json.encode({"error": {"code": failure.code}}))
        except TimeoutError:
            raise timed_out(binding, context, self._timeout) from None
        except Exception:
            raise unavailable(binding, context, "handler failed", exc_info=True) from None

    async def _load(self, binding: Binding, context: RequestContext) -> Handler:
        try:
            handler: Handler = await asyncio.to_thread(self._entry_points[binding.name].load)
        except Exception:
            raise _missing(binding, context, "handler cannot be imported", exc_info=True) from None
        return self._loaded.setdefault(binding.name, handler)


def _missing(
    binding: Binding, context: RequestContext, message: str, **facts: Any
) -> HandlerMissing:
    """No service is away, and trying again will not help."""
    log.error(message, operation=binding.name, **facts, **context.log_fields)
    return HandlerMissing("This needs a Python handler that is not installed on the gateway.")
