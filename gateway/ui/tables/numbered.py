"""Cuts a page out of a list whose rows or pages can be asked for by number."""

from typing import Any

from gateway.backends.list_answers import ListAnswer, goes_on
from gateway.backends.list_reader import Extra, ListReader
from gateway.core.paging import Pagination, Window

Page = tuple[list[Any], Pagination]


async def by_offset(reader: ListReader, window: Window) -> Page:
    """Ask again from where an answer ended, until the page is full."""
    batch = await reader.read(start := window.offset)
    assert batch
    rows, total = batch.rows, batch.total(start)
    if total is not None and len(rows) == window.size:  # as nearly every page is
        return rows, window.of(total)
    if not start:
        await reader.settle(batch, len(rows))
        total = batch.total(start)
    if start and len(rows) > window.size and await _ignores_offset(reader, batch):
        return rows[window.slice], window.of(len(rows))
    more = goes_on(batch, start)
    while more and len(rows) < window.size:
        offset, last = start + len(rows), batch
        if (batch := await reader.read(offset, "sequel")) is None or batch.repeats(last):
            return rows, window.of(total, False)
        rows, more = rows + batch.rows, goes_on(batch, offset)
    return rows[: window.size], window.of(total, more or len(rows) > window.size)


async def _ignores_offset(reader: ListReader, batch: ListAnswer) -> bool:
    first = await reader.read(0, "probe")
    return first is not None and batch.repeats(first)


async def as_it_comes(reader: ListReader, window: Window, first_number: int) -> Page:
    batch = await reader.read(first_number + window.page - 1)
    assert batch
    return batch.rows, window.of(batch.total(window.offset), goes_on(batch, window.offset))


async def by_number(reader: ListReader, window: Window, first_number: int) -> Page:
    """Read the backend's pages that hold the window's rows. Its first tells how long they are."""
    first = await reader.read(first_number, "probe" if window.offset else None)
    if first:
        await reader.settle(first, first_number + 1)
    length = (first and len(first.rows)) or window.size
    total, more = (first.total(0), goes_on(first, 0)) if first else (None, True)
    index, stop = window.offset // length, window.offset + window.size
    rows, last = [], first
    if first and index == 0:
        rows, index = first.rows[window.slice], 1
    extra: Extra = "sequel" if first else None
    while more and index * length < min(stop, stop if total is None else total):
        start = index * length
        if (batch := await reader.read(first_number + index, extra)) is None:
            return rows, window.of(total, False)
        if last and batch.repeats(last) and (rows or total or length != window.size):
            if total and not rows:
                cause = "it gives the same rows for every page; check pagination.page_param"
                raise reader.unusable(cause, "the service does not turn its pages")
            return rows, window.of(total, False)
        if first and len(batch.rows) > length:
            cause = "a later page is longer than the first; set pagination.trust_size"
            raise reader.unusable(cause, "the service's pages differ in length")
        rows += batch.rows[max(0, window.offset - start) : stop - start]
        total = batch.total(start) if first is None else total
        is_short = len(batch.rows) < length and total is None and not batch.has_more
        more, last = goes_on(batch, start) and not is_short, batch
        index, extra = index + 1, "sequel"
    leaves_rows = last is not None and (index - 1) * length + len(last.rows) > stop
    return rows, window.of(total, leaves_rows or (more and len(rows) == window.size))
