"""One answer of a list: its rows, and what it says of the total and the next page."""

from collections.abc import Callable
from typing import Any

from msgspec import Struct

from gateway.backends import links
from gateway.backends.answers import Answer
from gateway.backends.counts import as_count, counts_in
from gateway.config.sources import Markers, Paging
from gateway.core import json
from gateway.core.paths import ABSENT, Path, dotted, pick

# What a marker is called when it is a header rather than a path.
_HEADER = "<header>"


class ListAnswer(Struct):
    """The rows of one answer, and what it says of the rest."""

    rows: list[Any]
    answer: Answer
    data: Any
    paging: Paging
    #: Whether a further call has shown that no rows follow.
    is_last: bool = False
    #: Whether it has all the rows that were asked for.
    is_full: bool = False
    _stated: tuple[str, int | None] | None = None

    def total(self, before: int, unless: str | None = None) -> int | None:
        """Return the number of rows on all pages, given that `before` lie ahead of these.

        A guess by the name `unless` is not believed.
        """
        name, total = self._stated or self._stated_total()
        if total is None or self.paging.total.declared:
            return total
        is_too_low = bool(self.rows) and total < before + len(self.rows) + bool(self.has_more)
        return None if name == unless or is_too_low or self.is_in_doubt else total

    def counts_more_than(self, rows: int) -> bool:
        """Tell whether any count in the answer, under whatever name, is above `rows`."""
        if self.paging.total.declared:
            return (self._stated_total()[1] or 0) > rows
        return any(stated.rows > rows for stated in counts_in(self.data, self.answer.headers))

    @property
    def is_in_doubt(self) -> bool:
        """Tell whether its total may count this answer alone."""
        name, total = self._stated_total()
        is_suspect = name.rpartition(".")[2] == "count" or (self.is_full and name != _HEADER)
        is_own = bool(self.rows) and total == len(self.rows) and is_suspect
        return is_own and not self.paging.total.declared and self.has_more is None

    def _stated_total(self) -> tuple[str, int | None]:
        markers = self.paging.total
        if self._stated is None and markers.declared and len(markers.paths) == 1:
            value = None if markers.headers else pick(self.data, markers.paths[0])
            self._stated = ("", value) if type(value) is int and value >= 0 else None
        if self._stated is None:
            name, value = self._find(self.paging.total, lambda value: as_count(value) is not None)
            self._stated = name, as_count(value)
        return self._stated

    def repeats(self, other: "ListAnswer") -> bool:
        """Some backends answer with their last page for every page beyond it."""
        if not self.rows or json.encode(self.rows) != json.encode(other.rows):
            return False
        # Without their ids, other rows may well look the same.
        return self.last_id is not None or self.answer.content == other.answer.content

    @property
    def last_id(self) -> Any:
        return pick(json.decode(json.encode(self.rows[-1:])), ("0", "id"), None)

    @property
    def next(self) -> Any:
        """Return the next page's cursor or URL; None if it says there is none; or else ABSENT."""
        markers = self.paging.next
        takes_any = markers.declared or self.paging.method == "cursor"

        def fits(value: Any) -> bool:
            if value in (None, "") or value is False:
                return True
            is_link = isinstance(value, str) and ("/" in value or "?" in value)
            return is_link or (takes_any and value is not True)

        _, value = self._find(markers, fits)
        return None if value in ("", {}) or value is False else value

    @property
    def flag(self) -> bool | None:
        """Return what a flag such as `has_more` says."""
        for path, meaning in self.paging.more if isinstance(self.data, dict) else ():
            if path[0] in self.data and isinstance(value := pick(self.data, path), bool):
                return value == meaning
        return None

    @property
    def has_more(self) -> bool | None:
        """Return what it says apart from its total. None if nothing."""
        if self.is_last:
            return False
        if (flag := self.flag) is not None:
            return flag
        if (next := self.next) is ABSENT:
            return None if self.paging.is_numbered or self.paging.reads_all else False
        return next is not None

    def _find(self, markers: Markers, fits: Callable[[Any], bool]) -> tuple[str, Any]:
        """Return the first marker that holds a value, or else the first that is there and empty."""
        found: list[tuple[str, Any]] = []
        for name in markers.headers:
            if (text := self.answer.headers.get(name)) is not None:
                value = links.next_link(text) if name == "link" else _inside(text, markers.within)
                found += [] if value is None else [(_HEADER, value)]
        members = self.data if isinstance(self.data, dict) else ()
        for path in markers.paths:
            if not path or path[0] in members or (not members and path[0].isdigit()):
                found.append((dotted(path), pick(self.data, path)))
        if markers is self.paging.next:  # a cursor in the body outranks a link beside it
            found.sort(key=lambda pair: self.paging.method == "cursor" and pair[0] == _HEADER)
        fitting = [(name, value) for name, value in found if value is not ABSENT and fits(value)]
        return next(
            (pair for pair in fitting if pair[1] not in (None, "")),
            fitting[0] if fitting else ("", ABSENT),
        )


def _inside(header: str, path: Path) -> Any:
    try:
        return pick(json.decode(header), path, None) if path else header
    except ValueError:
        return None


def goes_on(batch: ListAnswer, before: int) -> bool:
    """Tell whether rows may follow those of a backend that is asked for them by number."""
    if not batch.rows:
        return False
    total = batch.total(before)
    return batch.has_more is not False if total is None else before + len(batch.rows) < total
