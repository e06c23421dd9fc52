"""Reads every row of a list, and refuses to end as if it had when it has not."""

from collections.abc import AsyncIterator
from typing import Any

from gateway.backends.list_answers import ListAnswer
from gateway.backends.list_reader import Walk
from gateway.config.sources import Paging


class AllRows:
    def __init__(self, walk: Walk, paging: Paging) -> None:
        self._walk, self._reader, self._paging = walk, walk.reader, paging
        #: What the backend last said that it has.
        self.total: int | None = None

    @property
    def has_ended(self) -> bool:
        return self._walk.rest is None

    async def __aiter__(self) -> AsyncIterator[list[Any]]:
        count, expected, lengths = 0, 0, []
        previous: list[Any] = []
        async for batch, allowed, at in self._walk:
            # Beside a record's own list, a bare `total` is more likely a sum of money.
            total = batch.total(at.before, unless="total" if self._paging.reads_all else None)
            repeated = {*map(id, self._repeats(batch.rows, previous, total))}
            count += len(batch.rows)
            # A row that goes from a numbered list moves another onto a page that has been read.
            expected = max(expected if self._paging.is_numbered else 0, total or 0)
            self.total, previous = total, batch.rows
            lengths.append(len(batch.rows))
            if self.has_ended and (
                self._is_short(batch, count, expected) or _is_cut(batch, lengths)
            ):
                cause = f"it gave {count} rows and has more"
                raise self._reader.unusable(cause, "not every row came. It may have just changed.")
            yield [row for row in allowed if id(row) not in repeated] if repeated else allowed

    def _repeats(self, rows: list[Any], previous: list[Any], total: int | None) -> list[Any]:
        """A row that is added to a numbered list moves the last one read onto the next page."""
        grown = total - self.total if total and self.total and self._paging.is_numbered else 0
        repeats = range(min(grown, len(previous)), 0, -1)
        return rows[: next((n for n in repeats if rows[:n] == previous[-n:]), 0)]

    def _is_short(self, last: ListAnswer, count: int, expected: int) -> bool:
        # The reader empties a page that it has had before.
        is_stuck = last.is_full and not last.rows and self._reader.calls == 2 and not expected
        is_counted = not self._paging.trusts_size  # such a backend counts rows that it drops
        is_missing = count < expected or (self._paging.reads_all and last.counts_more_than(count))
        return is_stuck or bool(last.flag) or (is_counted and is_missing)


def _is_cut(last: ListAnswer, lengths: list[int]) -> bool:
    """A 400 after a short page is a list's end. After full ones it is more likely a limit."""
    return last.answer.status in (400, 422) and len(lengths) > 2 and lengths[-2] == lengths[0]
