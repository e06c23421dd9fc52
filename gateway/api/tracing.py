"""OpenTelemetry spans for requests and backend calls. It is imported only when it is switched on.

Spans hold what the log holds: names and ids, never a URL's values, a body or an exception's text.
"""

import asyncio
import os
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager

from msgspec.structs import replace
from opentelemetry.context import Context
from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
from opentelemetry.sdk.resources import Resource
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import BatchSpanProcessor
from opentelemetry.sdk.trace.sampling import ParentBased, TraceIdRatioBased
from opentelemetry.trace import Span, SpanKind, StatusCode, Tracer
from opentelemetry.trace.propagation.tracecontext import TraceContextTextMapPropagator

from gateway import __version__
from gateway.backends.answers import Answer, Invoke
from gateway.config.mapping.calls import Outgoing
from gateway.core.errors import Refusal
from gateway.request.context import RequestContext, Trace

_EXPORT_SECONDS = 3


class Tracing:
    def __init__(self, tracer: Tracer) -> None:
        self._tracer = tracer

    def begin(self, headers: Mapping[str, str]) -> tuple[Span, Trace]:
        """Return a request's span, and the ids for its log lines, errors and backend calls."""
        parent = _parent(headers.get("traceparent", ""))
        span = self._tracer.start_span("request", parent, SpanKind.SERVER)
        return span, _trace_of(span, headers.get("x-correlation-id", ""))

    def end(self, span: Span, method: str, route: str, status: int, **facts: str | None) -> None:
        span.update_name(f"{method} {route}")
        span.set_attributes({"http.request.method": method, "http.route": route})
        span.set_attributes({f"gateway.{name}": value for name, value in facts.items() if value})
        span.set_attribute("http.response.status_code", status)
        if status >= 500:
            span.set_status(StatusCode.ERROR)
        span.end()

    def around(self, invoke: Invoke) -> Invoke:
        """Open one span for a call with all its retries. A job's call starts a trace of its own."""

        async def traced(outgoing: Outgoing, context: RequestContext) -> Answer:
            binding, trace = outgoing.binding, context.trace
            backend = binding.service.id if binding.service else binding.kind
            parent = _parent(trace.child() if trace.span else "")
            span = self._tracer.start_span(f"{backend} {binding.name}", parent, SpanKind.CLIENT)
            span.set_attributes({"gateway.service_id": backend, "gateway.domain": binding.domain})
            own = replace(_trace_of(span, trace.correlation_id), via=trace.via)
            within = replace(context, trace=own)
            try:
                answer = await invoke(outgoing, within)
                span.set_attribute("http.response.status_code", answer.status)
                return answer
            except BaseException as error:
                kind = error.code if isinstance(error, Refusal) else type(error).__name__
                span.set_attribute("error.type", kind)
                span.set_status(StatusCode.ERROR)
                raise
            finally:
                span.end()

        return traced


@asynccontextmanager
async def exporting(endpoint: str, ratio: float) -> AsyncIterator[Tracing]:
    name = os.environ.get("OTEL_SERVICE_NAME", "gateway")
    provider = TracerProvider(
        ParentBased(TraceIdRatioBased(ratio)),
        Resource.create({"service.name": name, "service.version": __version__}),
        shutdown_on_exit=False,
    )
    exporter = OTLPSpanExporter(f"{endpoint.rstrip('/')}/v1/traces", timeout=_EXPORT_SECONDS)
    provider.add_span_processor(BatchSpanProcessor(exporter))
    try:
        yield Tracing(provider.get_tracer("gateway"))
    finally:
        await asyncio.to_thread(provider.shutdown)


def _parent(traceparent: str) -> Context:
    """Read the caller's trace, less `tracestate`, which the library would log if malformed."""
    return TraceContextTextMapPropagator().extract({"traceparent": traceparent}, Context())


def _trace_of(span: Span, correlation_id: str) -> Trace:
    ids = span.get_span_context()
    own = f"{ids.span_id:016x}"
    resumed = Trace.resume(f"00-{ids.trace_id:032x}-{own}-{ids.trace_flags:02x}", correlation_id)
    return replace(resumed, span=own if ids.is_valid else None)
