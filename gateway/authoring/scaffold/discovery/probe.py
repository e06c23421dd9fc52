"""`--probe`: asks a live service how long its pages are, and which sorts really sort."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote

import httpx

from gateway.authoring.resources.endpoints import Endpoint
from gateway.authoring.resources.keys import scalars_of
from gateway.authoring.resources.model import Resource, ResourceModel
from gateway.authoring.scaffold.discovery.fetching import Fetcher, shown
from gateway.authoring.scaffold.pages import paging
from gateway.authoring.scaffold.yaml_text import Yaml
from gateway.backends.answers import Answer
from gateway.backends.batches import Batch, goes_on
from gateway.config import conventions
from gateway.config.mapping.sorting import spell, usual_directions
from gateway.config.openapi.operation import PLACEHOLDER
from gateway.config.sources import Markers, Paging
from gateway.core import json
from gateway.core.errors import SetupError
from gateway.core.limits import Limits
from gateway.core.paths import Path, pick
from gateway.core.values import instant

_ROWS_ASKED, _MOST_SORTS, _PARENTS_TRIED = 25, 12, 3
_NOWHERE = "zq9xv7kj"
_ANY_LIST = Paging(
    method="page",
    next=Markers(paths=conventions.NEXT_URL_PATHS, headers=conventions.NEXT_URL_HEADERS),
    total=Markers(paths=conventions.TOTAL_PATHS, headers=conventions.TOTAL_HEADERS),
    more=conventions.MORE_PATHS,
)


@dataclass
class ProbeResult:
    page_size: int | None = None
    sorts: set[Path] = field(default_factory=set)
    #: False if it has a search parameter and passes over it, as Django REST's lists may.
    searches: bool = True
    #: What differs from the spec's word, or is missing there.
    pagination: Yaml = field(default_factory=dict)


#: By each list's method and path.
Findings = Mapping[str, ProbeResult]


def probe(
    model: ResourceModel, base_url: str, headers: Mapping[str, str], limits: Limits
) -> tuple[Findings, list[str]]:
    """Return what it found, and why it learnt nothing of some lists."""
    with closing(Fetcher(httpx.URL(base_url), headers, limits)) as fetcher:
        prober = _Prober(fetcher, base_url.rstrip("/"))
        for resource in (each for each in model.resources if each.parent is None):
            prober.visit(resource, [()])
    if prober.refusals and not prober.findings:
        raise SetupError(
            f"--probe could read no list: {prober.refusals[0]}; check --base-url and --header"
        )
    return prober.findings, [f"Not probed: {refusal}" for refusal in prober.refusals]


class _Prober:
    def __init__(self, fetcher: Fetcher, base_url: str) -> None:
        self._fetcher, self._base_url = fetcher, base_url
        self.findings: dict[str, ProbeResult] = {}
        self.refusals: list[str] = []

    def visit(self, resource: Resource, parents: Sequence[tuple[str, ...]]) -> None:
        """A list below a record is tried below a few, since the first may have no rows."""
        listing, below = resource.listing, list[tuple[str, ...]]()
        can_ask = listing and listing.method == "GET" and not listing.required_query
        for keys in parents if listing and can_ask else ():
            assert listing
            if len(keys) != len(listing.operation.path_names):
                break
            if (first := self._read(listing, keys, {}, is_first=True)) is None:
                break
            self.findings[listing.operation.route] = self._examine(listing, keys, first)
            ids = (pick(row, resource.key.path, None) for row in first.rows if resource.key)
            below = [(*keys, json.as_text(id)) for id in ids if id is not None]
            if first.rows[1:]:
                break
        tried = [*dict.fromkeys([*below[: _PARENTS_TRIED - 1], *below[-1:]])]
        for child in resource.children:
            self.visit(child, tried if child.is_below_record else parents)

    def _read(
        self, listing: Endpoint, keys: Sequence[str], query: Yaml, *, is_first: bool = False
    ) -> Batch | None:
        fill, size = iter(keys), paging.pagination_of(listing).get("size_param")
        path = PLACEHOLDER.sub(lambda _: quote(next(fill), safe=""), listing.operation.path)
        url = httpx.URL(self._base_url + path, params=({size: _ROWS_ASKED} if size else {}) | query)
        got = self._fetcher.get(url, listing.operation.accept)
        with suppress(ValueError):
            data = json.decode(got.content) if got.status == 200 else None
            if isinstance(rows := pick(data, listing.rows_path or ()), list):
                return Batch(rows, Answer(200, headers=got.headers), data, _ANY_LIST)
        if is_first:
            what = "no list" if got.status == 200 else got.status
            self.refusals.append(f"{shown(url)} answers {what}")
        return None

    def _examine(self, listing: Endpoint, keys: Sequence[str], first: Batch) -> ProbeResult:
        finding, pagination = ProbeResult(), paging.pagination_of(listing)
        if (term := pagination.get("search_param")) and first.rows:
            found = self._read(listing, keys, {term: _NOWHERE})
            finding.searches = found is None or found.rows != first.rows
        if "style" not in pagination:
            return finding  # the gateway pages and sorts
        if goes_on(first, 0) and (first.has_more or first.total(0)):
            finding.page_size = len(first.rows)
        if pagination["style"] == "page" and "first_page" not in pagination and first.rows:
            pages = [self._read(listing, keys, {pagination["page_param"]: n}) for n in (0, 1)]
            if [page is not None and page.rows == first.rows for page in pages] == [True, False]:
                finding.pagination["first_page"] = 0
        if paging.sort_parameters(listing)[0] and first.rows[1:]:
            self._find_sorts(listing, keys, finding)
        return finding

    def _find_sorts(self, listing: Endpoint, keys: Sequence[str], finding: ProbeResult) -> None:
        paths = [member.path for member in scalars_of(listing.item).values()][::-1][:_MOST_SORTS]
        paths = [*dict.fromkeys([*paths, ("id",)])] if listing.item.is_open else paths
        for index, templates in enumerate(self._syntaxes(listing)):
            # A syntax that the spec does not suggest is tried on two fields before all of them.
            if not index or any(self._sorts(listing, keys, templates, p) for p in paths[:2]):
                finding.sorts = {p for p in paths if self._sorts(listing, keys, templates, p)}
            if finding.sorts:
                spelling = dict(zip(("sort_asc", "sort_desc"), templates, strict=True))
                finding.pagination |= spelling if index else {}
                return

    def _syntaxes(self, listing: Endpoint) -> Iterator[tuple[str, str]]:
        yield (usual := paging.sort_templates(listing))
        if paging.sort_parameters(listing)[1] is None:
            yield from (each for each in _LIKELY_SYNTAXES if each != usual)

    def _sorts(
        self, listing: Endpoint, keys: Sequence[str], templates: tuple[str, str], path: Path
    ) -> bool:
        name, direction = paging.sort_parameters(listing)
        words = (
            usual_directions(direction, paging.inputs_of(listing)[direction]) if direction else ()
        )
        columns = []
        for index, template in enumerate(templates):
            query = {str(name): spell(template, path)} | (
                {direction: words[index]} if direction else {}
            )
            if (batch := self._read(listing, keys, query)) is None:
                return False
            columns.append([v for row in batch.rows if (v := pick(row, path, None)) is not None])
        return are_opposite_orders(*columns)


_LIKELY_SYNTAXES = (
    ("{field}", "-{field}"), ("{field},asc", "{field},desc"), ("{field}:asc", "{field}:desc"),
    ("{field} asc", "{field} desc"), ("{field}_asc", "{field}_desc"),
)  # fmt: skip


def are_opposite_orders(ascending: list[Any], descending: list[Any]) -> bool:
    """A backend that passes over the sort gives one order twice, however well sorted that looks."""
    texts = [[json.as_text(value) for value in column] for column in (ascending, descending)]
    readings: Sequence[Callable[[str], Any]] = (
        json.number,
        instant,
        str,
        str.casefold,
        lambda t: [*filter(str.isalnum, t.casefold())],
    )
    for read in readings:
        up, down = ([read(text) for text in column] for column in texts)
        is_readable = up and down and None not in up + down
        if is_readable and up[0] < down[0] and up == sorted(up) and down == sorted(down)[::-1]:
            return True
    return False
