"""Visits every page that links and buttons lead to, and checks each of its parts."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from gateway.authoring.verify import pruning
from gateway.authoring.verify.bench import Bench, Route, TableTrial
from gateway.authoring.verify.columns import choose_columns
from gateway.authoring.verify.definitions import Part, Yaml, items, parts_of
from gateway.authoring.verify.filters import FilterCheck
from gateway.authoring.verify.findings import CannotCheck, Fix
from gateway.authoring.verify.keys import check_keys
from gateway.authoring.verify.links import add_link
from gateway.authoring.verify.navigation import follow, links_of, page_at, route_of, row_route
from gateway.authoring.verify.paging import check_paging, page_like_its_siblings
from gateway.authoring.verify.records import check_joins, check_record, envelopes_of_rows
from gateway.authoring.verify.rows import single_values, spread
from gateway.authoring.verify.searches import check_search
from gateway.authoring.verify.sorts import SortCheck
from gateway.authoring.verify.values import Shown, check_credentials, check_values
from gateway.config.compiled import Page
from gateway.config.openapi.operation import PLACEHOLDER
from gateway.core.errors import Refusal

#: Told how many parts are done, how many there are, and the last one's id.
Progress = Callable[[int, int, str], None]

_MOST_PARENTS = 5


class Crawl:
    def __init__(self, bench: Bench, only: str | None, progress: Progress) -> None:
        self._bench, self._findings, self._progress = bench, bench.findings, progress
        self._only, self._definitions = only, bench.definitions
        #: The values with which each page has been reached, the most promising first.
        self._routes: dict[str, list[Route]] = {}
        self._loaded_forms: set[str] = set()
        self._done, self._total = 0, len(self._definitions.pages_and_blocks)
        #: The rows of each table that has some.
        self.rows: dict[str, list[Any]] = {}

    async def run(self) -> None:
        waiting = dict(self._definitions.pages)
        for id in (id for id in waiting if not self._needs_values(id)):
            self._routes[id] = [{}]
        while ready := [waiting.pop(id) for id in [*waiting] if id in self._routes]:
            visits = [(part, [*self._routes[page.id]]) for page in ready for part in parts_of(page)]
            await asyncio.gather(*(self._visit(part, routes) for part, routes in visits))
        for page in waiting.values():
            if any(map(self._is_wanted, self._bench.snapshot.pages[page.id].with_blocks)):
                reason = "no row was found that leads to it"
                self._findings.cannot_check(
                    f"the page {page.id}", reason, self._findings.place(page)
                )
        parts = self._definitions.pages_and_blocks
        for part in parts if self._findings.explores and self._bench.better_paging else ():
            if "table" in part.data and not self.rows.get(part.id):
                with suppress(CannotCheck):
                    page_like_its_siblings(TableTrial.of(self._bench, part, part.data["table"], {}))
        for form in self._definitions.forms.values():
            await self._load_form({"form_id": form.id}, [{}], is_last_chance=True)

    def _needs_values(self, id: str) -> bool:
        page = self._bench.snapshot.pages[id]
        return "{" in page.source.route or bool(
            page.record and page.record.route_names and not page.table
        )

    def _is_wanted(self, view: Page) -> bool:
        source = view.table or view.record
        service = source.binding.service if source else None
        return source is not None and self._only in (None, service and service.id)

    async def _visit(self, part: Part, routes: list[Route]) -> None:
        views = self._bench.snapshot.pages[part.page.id].with_blocks
        view = next(view for view in views if view.source.id == part.id)
        for action in items(part.data, "actions"):
            self._follow_button(action, routes)
        if self._is_wanted(view):
            if "table" in part.data or "chart" in part.data:
                with self._findings.checking(f"the table {part.id}", self._findings.place(part)):
                    await self._check_table(part, view, routes)
            if view.record and all(name in routes[0] for name in view.record.route_names):
                await check_record(self._bench, part, view, routes)
        for action in items(part.data, "actions"):
            await self._load_form(action, routes)
        self._done += 1
        self._progress(self._done, self._total, part.id)

    def _follow_button(self, action: Yaml, routes: list[Route]) -> None:
        to = action.get("navigate_to") or ""
        if to and (page := page_at(self._definitions, to)):
            names = PLACEHOLDER.findall(to.partition("?")[0])
            known = (route for route in routes if route.keys() >= {*names})
            self._reach(page, [route_of(page, [route[name] for name in names]) for route in known])

    def _reach(self, page: Part, routes: list[Route]) -> None:
        if routes:
            known = self._routes.setdefault(page.id, [])
            known += [route for route in routes if route not in known][: _MOST_PARENTS - len(known)]

    async def _load_form(
        self, action: Yaml, routes: list[Route], *, is_last_chance: bool = False
    ) -> None:
        form = self._bench.snapshot.forms.get(id := action.get("form_id") or "")
        if not (form and form.record and routes) or id in self._loaded_forms:
            return
        part, service = self._definitions.forms[id], form.record.binding.service
        if self._only not in (None, service and service.id):
            return
        if routes[0].keys() >= {*form.record.route_names}:
            self._loaded_forms.add(id)
            await check_record(self._bench, part, form, routes)
        elif is_last_chance:
            reason = "no record was found that it could load"
            self._findings.cannot_check(f"the form {id}", reason, self._findings.place(part))

    async def _check_table(self, part: Part, view: Page, routes: list[Route]) -> None:
        bench, findings = self._bench, self._findings
        table = part.data.get("table") or _as_table(part.data["chart"])
        if (trial := await self._fullest(TableTrial.of(bench, part, table, {}), routes)) is None:
            return
        if "chart" in part.data:
            rows = (await trial.page()).rows
        else:
            trial, known = await check_paging(trial)
            rows = self.rows[part.id] = known.rows
        if not rows:
            raise CannotCheck("it is empty")
        assert view.table
        columns = [Shown(table, "columns", column) for column in items(table, "columns")]
        check_values(bench, part, trial.source, trial.table.item, columns, rows)
        check_credentials(bench, part, view, view.table, columns, rows)
        await check_joins(bench, part, view.table, trial.source, trial.route, rows)
        if "chart" in part.data or not table["columns"]:
            return
        if findings.explores:
            choose_columns(trial, rows)
        await check_keys(trial, rows)
        if findings.explores and isinstance(rows[0], dict):
            await add_link(trial, rows)
        await self._follow_rows(trial, rows)
        if not known.is_paged_rightly:
            what = f"the sorts, the filters and the search of {part.id}"
            findings.cannot_check(what, "its paging is wrong", findings.place(part))
            return
        await SortCheck(trial.again(), known).run()
        await check_search(trial.again(), known)
        await FilterCheck(trial.again(), known).run()

    async def _fullest(self, trial: TableTrial, routes: list[Route]) -> TableTrial | None:
        """Find the parent with the most rows, or note that the table fails below every one."""
        lengths: list[tuple[int, TableTrial]] = []
        failures: list[Exception] = []
        for each in map(trial.below, routes):
            try:
                page = await _first_rows(each)
            except (Refusal, CannotCheck) as failure:
                failures.append(failure)
                continue
            lengths.append((page, each))
            if page > 25:
                break
        if any(length for length, _ in lengths) or (
            lengths and not await self._is_wrapped(lengths[0][1])
        ):
            return max(lengths, key=lambda pair: pair[0])[1]
        if lengths or await self._is_wrapped(trial.below(routes[0])):
            return await self._fullest(trial.again(), routes) if self._findings.fixes else None
        pruning.report_failure(
            self._bench, trial.part, trial.source, failures, is_nested=bool(routes[0])
        )
        return None

    async def _is_wrapped(self, trial: TableTrial) -> bool:
        """Note it if the rows lie elsewhere in the answer than where the table looks."""
        source = trial.source
        with suppress(Refusal, CannotCheck):
            if path := await envelopes_of_rows(trial):
                at = self._findings.place(trial.part, source, "mapping", "items_path")
                message = f"{trial.part.id} looks for its rows where the answer has none"
                fix = Fix.of(source, {"mapping.items_path": path})
                self._findings.fault("wrong-envelope", message, at, fix)
                return True
        return False

    async def _follow_rows(self, trial: TableTrial, rows: list[Any]) -> None:
        """Go on below a few rows, and first below those that count the most of anything."""
        source, by_size = trial.source, sorted(rows, key=_counted, reverse=True)
        samples = [*by_size[:2], *spread(rows, 3)] if _counted(by_size[0]) else spread(rows, 5)
        for link in links_of(self._definitions, trial.written):
            found = map(partial(follow, link, trial.part, trial.route, source=source), samples)
            self._reach(link.target, [route for route in found if route])
        routes = [route for row in samples if (route := row_route(trial.route, row, source))]
        for action in items(trial.written, "row_actions"):
            await self._load_form(action, routes)


async def _first_rows(trial: TableTrial) -> int:
    """Count the rows roughly. Wrong paging keys are for the check of paging to report."""
    try:
        page = await trial.page(page_size=trial.written.get("page_size") or 25)
    except Refusal:
        return len(await trial.ask({}))
    count = page.pagination.total_items or len(page.rows) + bool(page.pagination.has_more)
    return count if page.rows else len(await trial.ask({}))


def _as_table(chart: Yaml) -> Yaml:
    columns = [{"field": name, "label": name} for name in (chart["x"], *chart["y"])]
    return {"data_source": chart["data_source"], "columns": columns}


def _counted(row: Any) -> int:
    counts = (v for path, v in single_values(row, 1) if "count" in path[0] or path[0].endswith("s"))
    return sum(value for value in counts if type(value) is int)
