"""How many backend calls one view of a page takes."""

from collections.abc import Iterator

from msgspec import Struct

from gateway.config.compiled import Choices, Table, View
from gateway.config.snapshot import Snapshot
from gateway.config.sources import ById, Source
from gateway.core.limits import Limits


class CallsChange(Struct, frozen=True):
    """The calls of a page or form with its blocks, joins and labels, if no list needs a second."""

    id: str
    #: Null for a new page.
    before: int | None
    after: int
    #: Whether the count depends on the rows, so that `after` is the most.
    varies: bool


def call_changes(base: Snapshot, head: Snapshot, limits: Limits) -> list[CallsChange]:
    before, after = _counts(base, limits), _counts(head, limits)
    return [
        CallsChange(id, before[id][0] if id in before else None, count, varies)
        for id, (count, varies) in sorted(after.items())
        if (count != before[id][0] if id in before else count > 1)
    ]


def _counts(snapshot: Snapshot, limits: Limits) -> dict[str, tuple[int, bool]]:
    counts: dict[str, list[int]] = {id: [] for id in (*snapshot.pages, *snapshot.forms)}
    blocks = (block for page in snapshot.pages.values() for block in page.blocks)
    charts = {block.page.source.id for block in blocks if block.kind == "chart"}
    for use in snapshot.uses:
        if not (source := use.source) or use.role not in ("table", "record"):
            continue
        calls = counts.setdefault(use.owner.id, [])
        if isinstance(source, Table):
            rows = limits.list_items if use.id in charts else source.source.page_size
            calls += _of_source(source, rows, limits)
            calls += (_of_labels(snapshot, c.choices, rows, limits) for c in source.columns)
        else:
            calls += _of_source(source, 1, limits)
            calls += _of_fields(snapshot, snapshot.view(use.owner), limits)
    return {id: (sum(calls), max(calls, default=0) > 1) for id, calls in counts.items()}


def _of_source(source: Source, rows: int, limits: Limits) -> list[int]:
    used = {join for value in source.derivation.values.values() for join in value.joins}
    joins = (join for name, join in source.derivation.joins.items() if name in used)
    return [1, *(_reads(j.target, limits.join_reads if j.is_list else rows, limits) for j in joins)]


def _of_fields(snapshot: Snapshot, view: View, limits: Limits) -> Iterator[int]:
    for field in view.fields:
        for part in (each.item or each for _, each in field.with_children()):
            values = 1 if part is field else limits.join_reads
            yield _of_labels(snapshot, part.choices, values, limits)


def _of_labels(snapshot: Snapshot, choices: Choices | None, values: int, limits: Limits) -> int:
    lookup = snapshot.lookups[choices.lookup_id] if choices and choices.lookup_id else None
    return _reads(lookup.data.by_id, values, limits) if lookup and lookup.data else 0


def _reads(source: ById | None, ids: int, limits: Limits) -> int:
    if source is None:
        return 1
    return -(-ids // (source.most or ids)) if source.is_batch else min(ids, limits.join_reads)
