"""Global search: asks every provider that the user may use at once, and merges what comes."""

import asyncio
import time
from decimal import Decimal
from typing import Any
from urllib.parse import quote

from msgspec import Struct

from gateway.backends.answers import Invoke, decode, items_of
from gateway.config.access.hidden_fields import Hidden, hidden_in
from gateway.config.compiled import Search
from gateway.config.openapi.operation import PLACEHOLDER
from gateway.core import json
from gateway.core.errors import BadRequest, Refusal
from gateway.core.limits import Limits
from gateway.core.paging import Pagination, Query, first, read_window
from gateway.core.paths import ABSENT, pick
from gateway.request.context import RequestContext
from gateway.request.row_filters import RowFilter
from gateway.telemetry.logs import log
from gateway.telemetry.metrics import SEARCH_FAILURES

_DEFAULT_PAGE_SIZE = 20


class ResultBadge(Struct):
    text: str
    style: str


class SearchResult(Struct, omit_defaults=True):
    title: str
    route: str
    domain: str
    domain_label: str
    subtitle: str | None = None
    badge: ResultBadge | None = None
    icon: str | None = None


class SearchMetadata(Struct):
    providers_queried: int
    providers_responded: int
    providers_failed: int
    query_time_ms: int


class SearchResults(Struct):
    results: list[SearchResult]
    pagination: Pagination
    metadata: SearchMetadata


Scored = tuple[float, SearchResult]


class GlobalSearch:
    def __init__(self, invoke: Invoke, timeout: float, limits: Limits) -> None:
        self._invoke = invoke
        self._timeout = timeout
        self._limits = limits

    async def search(self, context: RequestContext, query: Query) -> SearchResults:
        started = time.perf_counter()
        if not (text := (first(query, "q") or "").strip()):
            raise BadRequest('The parameter "q" is required')
        window = read_window(query, _DEFAULT_PAGE_SIZE, self._limits, "search_page_size")
        domain = first(query, "domain")
        providers = [
            provider
            for provider in context.snapshot.searches.values()
            if context.access.meets(provider.needs) and domain in (None, provider.domain)
        ]
        answers = await asyncio.gather(
            *(self._ask(provider, text, context) for provider in providers)
        )
        scored = [hit for hits in answers for hit in hits or ()]
        best: dict[tuple[str, str], SearchResult] = {}
        for _, result in sorted(scored, key=lambda hit: -hit[0]):
            best.setdefault((result.domain, result.route), result)
        failed = answers.count(None)
        elapsed = round((time.perf_counter() - started) * 1000)
        metadata = SearchMetadata(len(providers), len(providers) - failed, failed, elapsed)
        return SearchResults(list(best.values())[window.slice], window.of(len(best)), metadata)

    async def _ask(
        self, provider: Search, text: str, context: RequestContext
    ) -> list[Scored] | None:
        source, binding = provider.source, provider.call.binding
        outgoing = provider.call.build({"context": context.variables})
        provider.term.fill(outgoing, text)
        if provider.size:
            provider.size.fill(outgoing, source.max_results)
        if rows := RowFilter.of(provider.row_rules, context):
            if rows.admits_nothing:
                return []
            rows.send(outgoing)
        try:
            async with asyncio.timeout(self._timeout):
                answer = await self._invoke(outgoing, context)
            hits = items_of(decode(answer, binding, context), provider.items, binding, context)
        except (Refusal, TimeoutError) as error:
            SEARCH_FAILURES.labels(source.id).inc()
            cause = error.code if isinstance(error, Refusal) else "timeout"
            log.warning(
                "search provider failed", search_id=source.id, cause=cause, **context.log_fields
            )
            return None
        hidden = hidden_in(context.snapshot, context.access, binding, provider.item, is_loose=True)
        if any(hidden.covers(path) for name, path in provider.route.items() if name != "id"):
            return []  # each result's link would give the value away
        kept = enumerate((rows.keep(hits) if rows else hits)[: source.max_results])
        return [_scored(provider, hit, rank, hidden) for rank, hit in kept]


def _scored(provider: Search, hit: Any, rank: int, hidden: Hidden) -> Scored:
    def text(role: str) -> str:
        value = hidden.read(hit, provider.paths[role]) if role in provider.paths else None
        return "" if value is ABSENT else json.as_text(value)

    route = PLACEHOLDER.sub(
        lambda match: quote(json.as_text(pick(hit, provider.route[match[1]], None)), safe=""),
        provider.source.result_mapping.route,
    )
    category = text("category")
    result = SearchResult(
        title=text("id" if hidden.covers(provider.paths["title"]) else "title"),
        subtitle=text("subtitle") or None,
        badge=ResultBadge(category, provider.styles.get(category, "default")) if category else None,
        route=route,
        domain=provider.domain,
        domain_label=provider.domain_label,
        icon=text("icon") or provider.icon,
    )
    stated = json.number(text("score"))
    score = 1 / (1 + rank / 10) if stated is None else float(Decimal(stated))
    return score * provider.source.weight, result
