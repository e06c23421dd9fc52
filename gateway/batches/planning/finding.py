"""Finds the records with certain keys in the list, or one by one where that is cheaper."""

import re
from collections.abc import AsyncIterator, Collection
from typing import Any, NamedTuple

from gateway.backends.by_id import key_of
from gateway.batches.planning.planner import Planner
from gateway.core.errors import NotFound
from gateway.core.paths import pick
from gateway.reads.selections import Values
from gateway.ui.tables.listing import TableQuery
from gateway.ui.tables.matching import MatchingRows, portions

#: Of a list that does not say how long it is, so many pages are expected.
_USUAL_PAGES = 50
_WHOLE = re.compile(r"0*(\d+)(\.0+)?", re.ASCII)


class FoundRecord(NamedTuple):
    key: str
    item: Any
    shown: Values


class RecordFinder:
    def __init__(self, planner: Planner, asked: TableQuery, name: str) -> None:
        self._planner, self.asked, self._name = planner, asked, name
        table = asked.listing.table
        types = table.item.at(table.paths[name]).types - {"null"}
        self._is_number = bool(types) and types <= {"integer", "number"}
        #: For a key that no record has, that of one which differs only in case or leading zeros.
        self.lookalikes: dict[str, str] = {}

    def key(self, value: Any) -> str:
        text = key_of(value).strip()
        return found[1] if self._is_number and (found := _WHOLE.fullmatch(text)) else text

    async def find(self, keys: Collection[str]) -> AsyncIterator[list[FoundRecord]]:
        """Yield the records in portions. One may come twice, and several may have one key."""
        if not keys:
            return
        near, missing = {_near(key): key for key in keys if _near(key) != key}, set(keys)
        rows, is_first = MatchingRows(self.asked, self._planner.limits), True
        async for items in rows:
            yield (found := await self._among(items, keys, near))
            if self._name == "id":
                missing -= {each.key for each in found}
                if not missing:
                    return
            pages = (rows.all.total or 0) / len(items) if items else 0
            is_few = is_first and len(missing) < (pages if rows.all.total else _USUAL_PAGES) - 1
            if (
                is_few
                and not rows.all.has_ended
                and (single := await self._one_by_one(missing)) is not None
            ):
                for portion in portions(single):
                    yield portion
                return
            is_first = False

    async def _among(
        self, items: list[Any], keys: Collection[str], near: dict[str, str]
    ) -> list[FoundRecord]:
        table, deriver, name = self.asked.listing.table, self.asked.read.deriver, self._name
        items = await deriver.derive(items, [name], strict=True) if deriver else items
        own = []
        for item in items:
            if (key := self.key(pick(item, table.paths[name], None))) in keys:
                own.append((key, item))
            elif (like := _near(key)) in keys or like in near:
                self.lookalikes[near.get(like, like)] = key
        shown = await self._planner.shown(self.asked, [item for _, item in own], ())
        return [FoundRecord(*pair, values) for pair, values in zip(own, shown, strict=True)]

    async def _one_by_one(self, keys: set[str]) -> list[FoundRecord] | None:
        """Return None if only the whole list can tell."""
        view, found = self.asked.listing.view, []
        filters = (f for f in view.filters if f.source.field == self._name and not f.source.send)
        exact = (c for f in filters for c in f.criteria if c.slot and c.operator in ("eq", "in"))
        if criterion := next(exact, None):
            for key in keys:
                asked = await self._planner.ask({**self.asked.query, f"{criterion.name}[]": [key]})
                own = []
                async for items in MatchingRows(asked, self._planner.limits):
                    if len(among := await self._among(items, [key], {})) < len(items):
                        return None
                    own += among
                if not own:  # a record that looks like it would be missed
                    return None
                found += own
            return found
        return await self._by_id(keys) if self._name == "id" else None

    async def _by_id(self, keys: set[str]) -> list[FoundRecord] | None:
        """Only the list knows its rows if it is narrowed, or has rules that the form lacks."""
        table, rehearsal, found = self.asked.listing.table, self._planner.rehearsal, []
        if table.source.data_source.input or self.asked.read.rows or not rehearsal.source:
            return None
        if not rehearsal.is_listed or set(rehearsal.source.route_names) - {"id"}:
            return None
        for key in keys:
            with rehearsal.loading({"id": key}) as loaded:
                try:
                    await loaded.values(None, ())
                except NotFound:
                    continue
            found += await self._among([loaded.record], [key], {})
        return found if len(found) == len(keys) else None


def _near(key: str) -> str:
    return key.casefold().lstrip("0") or key
