"""Does a table reach each row once, with true totals? If not, which paging does?"""

from collections.abc import AsyncIterator, Iterator
from contextlib import suppress
from math import ceil
from typing import NamedTuple

from gateway.authoring.verify.bench import ServedPage, TableTrial
from gateway.authoring.verify.definitions import Patch, Yaml, apply, subset, value_at
from gateway.authoring.verify.findings import CannotCheck, Fix, reason_of
from gateway.authoring.verify.parameters import parameters_of
from gateway.authoring.verify.rows import KnownRows, identities, single_values
from gateway.backends import links
from gateway.backends.counts import StatedCount, counts_in
from gateway.backends.list_reader import parse_in_full
from gateway.config import conventions
from gateway.config.conventions import fold, named
from gateway.core import json
from gateway.core.errors import Refusal
from gateway.core.paths import written

#: Lengths at which a list that says nothing of further pages may well have been cut off.
_USUAL_SIZES = (10, 12, 15, 20, 25, 30, 40, 50, 100, 200, 250, 500, 1000)
_MOST_PAGES, _LARGE_PAGE, _MOST_GUESSES = 7, 100, 14
#: What is tried where the spec lists no parameter that turns a page.
_UNLISTED = ("page", "offset", "skip", "start", "page[number]", "pageNumber", "_page")
_UNLISTED_SIZES = ("limit", "per_page", "page_size", "pageSize", "size", "page[size]", "_limit")
PAGING_KEYS = (
    "style", "page_param", "size_param", "first_page", "first_offset", "trust_size", "cursor_param",
    "next_path", "next_cursor_path", "next_header", "total_path", "total_header",
    "total_header_path",
)  # fmt: skip


class Tour(NamedTuple):
    """What came of paging through a table."""

    known: KnownRows
    #: What is wrong, or None.
    flaw: str | None
    first: ServedPage | None = None


async def check_paging(trial: TableTrial) -> tuple[TableTrial, KnownRows]:
    """Return the table as it pages rightly, if any way does, and its rows."""
    findings, source = trial.bench.findings, trial.source
    tour = await page_through(trial)
    is_suspect = tour.flaw is None and _may_be_cut_off(tour)
    if tour.flaw is None and not is_suspect:
        findings.passed += 1
        return await _tuned(trial, tour), tour.known
    better = await _best_alternative(trial, tour) if is_suspect or findings.fixes else None
    if is_suspect and better is None:
        findings.passed += 1
        return trial, tour.known
    flaw = tour.flaw or f"shows {len(tour.known.rows)} rows, and the service has further pages"
    at = findings.place(
        trial.part, source, "pagination" if "pagination" in source else "operation_id"
    )
    hint = "correct `pagination`; --fix tries the alternatives"
    hint = "no paging that was tried does better; correct `pagination`" if findings.fixes else hint
    fix = Fix.of(source, better[0]) if better else hint
    findings.fault("wrong-paging", f"{trial.part.id} {flaw}", at, fix)
    if better and findings.fixes:
        return await _tuned(trial.again(), better[1]), better[1].known
    return trial, tour.known._replace(is_whole=False, is_paged_rightly=False)


async def page_through(trial: TableTrial) -> Tour:
    size, pages = int(trial.written.get("page_size") or 25), list[ServedPage]()
    try:
        size = await _size_for(trial, size)
        async for page in pages_of(trial, size):
            pages.append(page)
    except Refusal as refusal:
        known = KnownRows([row for page in pages for row in page.rows], False, size)
        return Tour(known, f"cannot be paged: {reason_of(refusal)}")
    rows = [row for page in pages for row in page.rows]
    known = KnownRows(rows, not _goes_on(pages[-1]), pages[0].pagination.page_size)
    if not known.is_whole:
        reason = f"they pass {trial.bench.limits.describe('verify_rows')}"
        at = trial.bench.findings.place(trial.part)
        trial.bench.findings.cannot_check(f"the later rows of {trial.part.id}", reason, at)
    return Tour(known, await _flaw_in(trial, known, pages[0], pages[-1]), pages[0])


async def pages_of(trial: TableTrial, size: int) -> AsyncIterator[ServedPage]:
    """Turn the pages as the shell does, up to the limit on rows."""
    yield (page := await trial.page(page_size=size))
    count = len(page.rows)
    while _goes_on(page) and count < trial.bench.limits.verify_rows:
        cursor = page.pagination.next_cursor
        number = None if cursor else page.pagination.page + 1
        yield (page := await trial.page(page_size=size, page=number, cursor=cursor))
        count += len(page.rows)


def _goes_on(page: ServedPage) -> bool:
    pagination = page.pagination
    return bool(
        page.rows and (pagination.has_more or pagination.page < (pagination.total_pages or 0))
    )


async def _size_for(trial: TableTrial, usual: int) -> int:
    """Choose pages that are small enough to be turned, and large enough to be few."""
    page = await trial.page(page_size=usual)
    total = page.pagination.total_items or len(page.rows)
    if trial.table.paging.reads_all or total > usual * _MOST_PAGES:
        return min(_LARGE_PAGE, trial.bench.limits.page_size)
    is_one_page = 1 < total <= usual and not page.pagination.has_more
    return ceil(total / 2) if is_one_page and not trial.table.paging.trusts_size else usual


async def _flaw_in(
    trial: TableTrial, known: KnownRows, first: ServedPage, last: ServedPage
) -> str | None:
    ids, shown = identities(known.rows), first.pagination.total_items
    count = max((each.rows for each in stated_counts(first)), default=None)
    is_one_answer = trial.table.paging.reads_all and len(first.answers) == 1
    if len(set(ids)) < len(ids) and count != len(ids) and not is_one_answer:
        return f"shows {len(ids)} rows, of which only {len(set(ids))} differ"
    if not known.is_whole:
        return None
    if not trial.table.paging.trusts_size:  # such a backend counts rows that it drops
        if count is not None and count > len(ids):
            return f"reaches {len(ids)} rows, and the service counts {count}"
        if shown not in (None, len(ids)):
            return f"says that it has {shown} rows, and has {len(ids)}"
    if last.pagination.incomplete:
        return f"reaches {len(ids)} rows, and the service says that it has more"
    with suppress(Refusal):  # the operation may insist on its paging parameters
        is_counted = count == len(ids) and len(set(ids)) == len(ids)
        if not is_counted and (missed := set(identities(await trial.ask({}))) - set(ids)):
            return f"never shows {len(missed)} of the rows that the service gives first"
    return None


def stated_counts(page: ServedPage) -> Iterator[StatedCount]:
    for answer in page.answers[:1]:
        with suppress(ValueError):
            yield from counts_in(json.decode(answer.content), answer.headers)


def _may_be_cut_off(tour: Tour) -> bool:
    assert tour.first
    is_counted = next(stated_counts(tour.first), None) is not None
    is_one_answer = len({answer.content for answer in tour.first.answers}) == 1
    is_paged = len(tour.known.rows) > len(tour.first.rows) and not is_one_answer
    return len(tour.known.rows) in _USUAL_SIZES and not (is_counted or is_paged)


async def _tuned(trial: TableTrial, tour: Tour) -> TableTrial:
    """Give a scaffold the backend's page size, and its total if that lies in an unusual place."""
    if not (trial.bench.findings.explores and tour.first and tour.known.rows[1:]):
        return trial
    if tour.first.answers[1:] and not trial.table.paging.reads_all:
        # Pages as long as the backend's own take one call each.
        _, rows = parse_in_full(trial.table, trial.request(), trial.context)(tour.first.answers[0])
        if 1 < len(rows) < len(tour.first.rows):
            trial.written["page_size"] = len(rows)
    if tour.first.pagination.total_items is None and (keys := _total_keys(tour)):
        apply(trial.source, _as_patch(keys))
        return trial.again()
    return trial


def _total_keys(tour: Tour) -> Yaml:
    """Name the count that is true of all the rows, and not just of one page."""
    assert tour.first
    is_paged = len(tour.first.rows) < len(tour.known.rows)
    true = (c for c in stated_counts(tour.first) if is_paged and c.rows == len(tour.known.rows))
    if (count := next(true, None)) is None:
        return {}
    if count.header is None:
        return {"total_path": written(count.path)}
    return {"total_header": count.header} | (
        {"total_header_path": written(count.path)} if count.path else {}
    )


def _as_patch(keys: Yaml) -> Yaml:
    return {f"pagination.{key}": value for key, value in keys.items()}


async def _best_alternative(trial: TableTrial, tour: Tour) -> tuple[Patch, Tour] | None:
    """Return the first paging under which nothing is wrong and no fewer rows are reached."""
    own = trial.source.get("pagination") or {}
    reached = len(set(identities(tour.known.rows))) + (tour.flaw is None)
    async for keys in _alternatives(trial):
        changes = {key: keys.get(key) for key in PAGING_KEYS if keys.get(key) != own.get(key)}
        patch = _as_patch(changes)
        if value_at(trial.source, "mapping.total_path"):
            patch["mapping.total_path"] = None
        with suppress(CannotCheck):
            other = await page_through(trial.but({f"data_source.{k}": v for k, v in patch.items()}))
            if patch and other.flaw is None and len(other.known.rows) >= reached:
                trial.bench.better_paging[_kind_of(trial)] = keys
                return patch, other
    return None


def _paging_keys(trial: TableTrial) -> Yaml:
    return subset(trial.source.get("pagination") or {}, PAGING_KEYS)


def _kind_of(trial: TableTrial) -> str:
    service = trial.table.binding.service
    return json.digest([service and service.id, _paging_keys(trial)])


def page_like_its_siblings(trial: TableTrial) -> None:
    """An empty table proves nothing, so a scaffold has it page as the service's other lists do."""
    if _paging_keys(trial) and (keys := trial.bench.better_paging.get(_kind_of(trial))):
        changes = {key: keys.get(key) for key in PAGING_KEYS}
        apply(trial.source, _as_patch(changes))


async def _alternatives(trial: TableTrial) -> AsyncIterator[Yaml]:
    """Find out what each parameter does by sending it a 2. Names only say which to try first."""
    if (paging := trial.table.paging).style == "page":
        yield _paging_keys(trial) | {"first_page": 1 - (paging.first_page or 0)}
    plain = trial.but({"data_source.pagination.style": "none"})
    try:
        start = identities(await plain.ask({}))
    except Refusal:
        return
    listed = _numeric_parameters(trial)
    roles: dict[str, str] = {}
    for name in [*dict.fromkeys([*listed, *_UNLISTED, *_UNLISTED_SIZES])][
        : _MOST_GUESSES + len(listed)
    ]:
        is_wanted = "size" not in roles if name in _UNLISTED_SIZES else not roles.keys() - {"size"}
        if name in listed or is_wanted:
            roles.setdefault(await _role_of(plain, name, start, roles.get("size")), name)
            roles.pop("", None)
    size = {"size_param": roles["size"]} if "size" in roles else {}
    if "offset" in roles:
        yield {"style": "offset", "page_param": roles["offset"], **size}
    if "offset from 1" in roles:
        yield {"style": "offset", "page_param": roles["offset from 1"], "first_offset": 1, **size}
    for first_page in (1, 0) if "page" in roles else ():
        yield {"style": "page", "page_param": roles["page"], "first_page": first_page, **size}
    async for keys in _ways_on(plain, start):
        yield keys | size
    if "page" in roles:
        yield {"style": "page", "page_param": roles["page"], "trust_size": True, **size}
    yield {"style": "none"}


def _numeric_parameters(trial: TableTrial) -> list[str]:
    """List those that could count pages or rows, the sizes first, since the others need one."""
    usual = [*map(fold, (*conventions.SIZES, *conventions.OFFSETS, *conventions.PAGES))]

    def rank(name: str) -> int:
        last = fold(name.rpartition(".")[2])
        return usual.index(last) if last in usual else len(usual) + ("size" not in last)

    found = (
        name
        for name, shape in parameters_of(trial.operation).items()
        if not shape.options and (shape.types <= {"integer", "number"} or rank(name) < len(usual))
    )
    return sorted(found, key=rank)[:_MOST_GUESSES]


async def _role_of(plain: TableTrial, name: str, start: list[str], size: str | None) -> str:
    with suppress(Refusal, CannotCheck):
        got = identities(await plain.ask({name: 2}))
        if len(start) > 2 and got == start[:2]:
            return "size"
        if size and (got == start or not got):  # one page may hold every row
            got = identities(await plain.ask({name: 2, size: 3}))
        if got and got[0] in start[1:3]:
            return "offset" if start.index(got[0]) == 2 else "offset from 1"
        if got and start and got[0] != start[0]:
            return "page"
    return ""


async def _ways_on(plain: TableTrial, start: list[str]) -> AsyncIterator[Yaml]:
    """Yield each URL in the answer that might lead on, and each text that does as a cursor."""
    answer = (await plain.page()).answers[0]
    texts = [
        (p, v) for p, v in single_values(json.decode(answer.content), 3) if type(v) is not bool
    ]
    texts.sort(key=lambda pair: "next" not in fold("".join(pair[0])))
    for path, _ in [pair for pair in texts if links.is_url(pair[1])][:2]:
        yield {"style": "link", "next_path": written(path)}
    takers = [n for n, shape in parameters_of(plain.operation).items() if not shape.options]
    takers.sort(key=lambda name: named([name], conventions.CURSORS) is None)
    for path, value in [pair for pair in texts if isinstance(pair[1], str)][:3]:
        for name in takers[:5]:
            with suppress(Refusal, CannotCheck):
                got = identities(await plain.ask({name: value}))
                if got and set(got).isdisjoint(start):
                    yield {"style": "cursor", "cursor_param": name, "next_path": written(path)}
