"""The lookups of a running instance's forms."""

from typing import TypeVar

from msgspec.structs import replace

from gateway.config.compiled import Lookup
from gateway.config.snapshot import Snapshot
from gateway.config.sources import Source
from gateway.workflows.run import Run

S = TypeVar("S", bound=Source)


def lookups_of(run: Run, snapshot: Snapshot) -> dict[str, Lookup]:
    """Return the instance's own definition, under today's permissions.

    One that has row rules today is today's.
    """
    found = {}
    for id, own in run.definition.lookups.items():
        today = snapshot.lookups.get(id)
        if today and any(each.data and each.data.row_rules for each in (today, own)):
            found[id] = today
        else:
            data = own.data and _rebound(own.data, snapshot)
            found[id] = replace(own, data=data, needs=(today or own).needs)
    return found


def _rebound(source: S, snapshot: Snapshot) -> S:
    call = replace(source.call, binding=snapshot.rebound(source.binding))
    return replace(source, call=call, by_id=source.by_id and _rebound(source.by_id, snapshot))
