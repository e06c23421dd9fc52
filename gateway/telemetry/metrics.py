"""Every Prometheus metric. Labels come from the configuration, never from a request's text."""

import os
from functools import lru_cache
from pathlib import Path
from typing import TypeVar

import psutil
from prometheus_client import (
    REGISTRY,
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    generate_latest,
)
from prometheus_client.multiprocess import MultiProcessCollector

from gateway.telemetry.tallies import Tally

M = TypeVar("M", Counter, Histogram)

HTTP_REQUESTS = Counter(
    "gateway_http_requests_total", "Requests answered.", ["method", "route", "status"]
)
HTTP_DURATION = Histogram(
    "gateway_http_request_duration_seconds", "Time to answer a request.", ["method", "route"]
)
BACKEND_DRIFT = Counter(
    "gateway_backend_drift_total",
    "Sampled answers in which a shown and required field was missing or of another type.",
    ["service_id", "operation", "field"],
)
BACKEND_REQUESTS = Counter(
    "gateway_backend_requests_total", "Backend calls, retries aside.", ["service_id", "outcome"]
)
BACKEND_DURATION = Histogram(
    "gateway_backend_request_duration_seconds", "Time of a backend call.", ["service_id"]
)
BACKEND_RETRIES = Counter("gateway_backend_retries_total", "Repeated attempts.", ["service_id"])
BREAKER_STATE = Gauge(
    "gateway_circuit_breaker_state",
    "0 is closed, 1 half open, 2 open.",
    ["service_id"],
    multiprocess_mode="livemax",
)
COMMANDS = Counter("gateway_command_executions_total", "Commands run.", ["command_id", "status"])
COMMAND_DURATION = Histogram(
    "gateway_command_duration_seconds", "Time to run a command.", ["command_id"]
)
LOOKUP_CACHE = Counter("gateway_lookup_cache_total", "Reads of the lookup cache.", ["result"])
DESCRIPTIONS_BUILT = Counter(
    "gateway_descriptions_built_total", "Typed documents and lists of tools built."
)
SEARCH_FAILURES = Counter(
    "gateway_search_provider_failures_total", "Providers left out of a search.", ["search_id"]
)
RELOADS = Counter("gateway_definition_reload_total", "Revisions tried.", ["status"])
REFUSED = Gauge(
    "gateway_definition_refused",
    "1 while the latest revision does not load.",
    multiprocess_mode="livemax",
)
GIT_FETCHES = Counter("gateway_git_fetches_total", "Fetches from the remote.", ["status"])
FILES_PARSED = Counter("gateway_definition_files_parsed_total", "Files parsed by loads.")
WORKFLOW_STARTS = Counter("gateway_workflow_starts_total", "Instances started.", ["workflow_id"])
WORKFLOW_ADVANCES = Counter(
    "gateway_workflow_advances_total",
    "Steps that users ended.",
    ["workflow_id", "step_id", "event"],
)
WORKFLOW_COMPLETIONS = Counter(
    "gateway_workflow_completions_total", "Instances ended.", ["workflow_id", "final_status"]
)
WORKFLOW_TIMEOUTS = Counter("gateway_workflow_timeouts_total", "Timers fired.", ["workflow_id"])
WORKFLOWS_ACTIVE = Gauge(
    "gateway_workflow_active_instances",
    "Active instances, over all replicas.",
    ["workflow_id"],
    multiprocess_mode="livemax",
)
CAPABILITY_CALLS = Counter(
    "gateway_capability_calls_total", "Capability calls.", ["capability", "outcome"]
)
CAPABILITY_DURATION = Histogram(
    "gateway_capability_duration_seconds", "Time of a capability call.", ["capability"]
)
EVENTS_PUBLISHED = Counter("gateway_events_published_total", "Events put into the outbox.")
EVENTS_LOST = Counter("gateway_events_lost_total", "Commands' outcomes that met no database.")
EVENT_DELIVERIES = Counter(
    "gateway_event_deliveries_total", "Attempts to deliver.", ["extension", "outcome"]
)
EVENT_LAG = Histogram(
    "gateway_event_lag_seconds",
    "From publishing an event to its delivery.",
    ["extension"],
    buckets=(0.01, 0.05, 0.25, 1, 5, 30, 120, 600, 3600),
)
EVENT_BACKLOG = Gauge(
    "gateway_event_backlog", "Undelivered events, over all replicas.", multiprocess_mode="livemax"
)
EVENT_OLDEST = Gauge(
    "gateway_event_oldest_seconds", "The age of the oldest of them.", multiprocess_mode="livemax"
)
DEAD_LETTERS = Counter(
    "gateway_dead_letters_total", "Deliveries given up.", ["extension", "reason"]
)
AUDIT_FAILURES = Counter(
    "gateway_audit_write_failures_total", "Audit entries that reached only the log."
)
HTTP_TALLY = Tally(HTTP_REQUESTS, HTTP_DURATION)
BACKEND_TALLY = Tally(BACKEND_REQUESTS, BACKEND_DURATION)


@lru_cache(10_000)
def series(metric: M, *labels: object) -> M:
    """Return `metric.labels(...)`, kept since every request would otherwise look it up again."""
    return metric.labels(*labels)


def flush_tallies() -> None:
    HTTP_TALLY.flush()
    BACKEND_TALLY.flush()


def exposition() -> bytes:
    """Render the metrics, summed over all workers if there are several."""
    flush_tallies()
    if (directory := os.environ.get("PROMETHEUS_MULTIPROC_DIR")) is None:
        return generate_latest(REGISTRY)
    for path in Path(directory).glob("gauge_live*.db"):  # a killed worker's gauges would stay
        if not psutil.pid_exists(int(path.stem.rpartition("_")[2])):
            path.unlink(missing_ok=True)
    registry = CollectorRegistry()
    MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    return generate_latest(registry)
