"""Global search: asks every provider that the user may use at once, and merges what comes."""

import asyncio
import time
from decimal import Decimal
from urllib.parse import quote

from msgspec import Struct

from gateway.config.compiled import Search
from gateway.config.openapi.operation import PLACEHOLDER
from gateway.core import json
from gateway.core.errors import BadRequest, Refusal
from gateway.core.paging import Pagination, Query, first, read_window
from gateway.core.texts import Text
from gateway.reads.reader import Reader
from gateway.reads.selections import Values
from gateway.request.context import RequestContext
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
    domain_label: Text
    subtitle: str | None = None
    badge: ResultBadge | None = None
    icon: str | None = None


class SearchMetadata(Struct):
    providers_queried: int
    providers_responded: int
    providers_failed: int
    query_time_ms: int


class FurtherResults(Struct, frozen=True):
    domain: str
    domain_label: Text


class SearchResults(Struct, omit_defaults=True):
    results: list[SearchResult]
    pagination: Pagination
    metadata: SearchMetadata
    #: The domains that gave as many as they were asked for. Ask again with `max_results`.
    more: list[FurtherResults] = []


Scored = tuple[float, SearchResult]


class GlobalSearch:
    def __init__(self, reader: Reader, timeout: float) -> None:
        self._reader, self._timeout, self._limits = reader, timeout, reader.limits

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
        asked = first(query, "max_results")
        if asked and not (asked.isdecimal() and 0 < int(asked[:30]) <= self._limits.page_size):
            raise BadRequest(f"max_results must be from 1 to {self._limits.describe('page_size')}")
        sizes = [int(asked or provider.source.max_results) for provider in providers]
        answers = await asyncio.gather(
            *(
                self._ask(each, text, most, context)
                for each, most in zip(providers, sizes, strict=True)
            )
        )
        more = dict.fromkeys(
            FurtherResults(provider.domain, provider.domain_label)
            for provider, most, hits in zip(providers, sizes, answers, strict=True)
            if len(hits or ()) >= most
        )
        scored = [hit for hits in answers for hit in hits or ()]
        best: dict[tuple[str, str], SearchResult] = {}
        for _, result in sorted(scored, key=lambda hit: -hit[0]):
            best.setdefault((result.domain, result.route), result)
        failed = answers.count(None)
        elapsed = round((time.perf_counter() - started) * 1000)
        metadata = SearchMetadata(len(providers), len(providers) - failed, failed, elapsed)
        return SearchResults(
            list(best.values())[window.slice], window.of(len(best)), metadata, [*more]
        )

    async def _ask(
        self, provider: Search, text: str, most: int, context: RequestContext
    ) -> list[Scored] | None:
        source, read = provider.source, self._reader.open(context, provider)
        provider.term.fill(read.outgoing, text)
        if provider.size:
            provider.size.fill(read.outgoing, most)
        try:
            async with asyncio.timeout(self._timeout):
                hits = await read.many(most)
        except (Refusal, TimeoutError) as error:
            SEARCH_FAILURES.labels(source.id).inc()
            cause = error.code if isinstance(error, Refusal) else "timeout"
            log.warning(
                "search provider failed", search_id=source.id, cause=cause, **context.log_fields
            )
            return None
        return [_scored(provider, hit, rank) for rank, hit in enumerate(hits)]


def _scored(provider: Search, hit: Values, rank: int) -> Scored:
    def text(name: str) -> str:
        return json.as_text(hit.get(name))

    route = PLACEHOLDER.sub(
        lambda match: quote(text("id" if match[1] == "id" else match[0]), safe=""),
        provider.source.result_mapping.route,
    )
    category = text("category")
    result = SearchResult(
        title=text("title" if "title" in hit else "id"),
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
