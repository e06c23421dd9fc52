"""What the definitions expect of an operation, which tells the mock how it pages and filters."""

from collections import defaultdict
from dataclasses import dataclass, field

from gateway.config.compiled import Table
from gateway.config.mapping.calls import Binding, Slot
from gateway.config.snapshot import Snapshot
from gateway.config.sources import ById, Paging
from gateway.core.paths import Path


@dataclass
class Uses:
    tables: list[Table] = field(default_factory=list)
    pagings: list[Paging] = field(default_factory=list)
    #: The ways in which it is asked for several records by their ids.
    batches: list[ById] = field(default_factory=list)
    terms: list[Slot] = field(default_factory=list)
    #: The type of each value that is shown of a row or a record, by its path.
    shown: dict[Path, str] = field(default_factory=dict)


def uses_of(snapshot: Snapshot, binding: Binding) -> Uses:
    return snapshot.remember("mock uses", lambda: _all_uses(snapshot))[str(binding)]


def _all_uses(snapshot: Snapshot) -> defaultdict[str, Uses]:
    uses: defaultdict[str, Uses] = defaultdict(Uses)
    readers = [lookup.by_value for lookup in snapshot.lookups.values()]
    for view in snapshot.views:
        if table := getattr(view, "table", None):
            own = uses[str(table.call.binding)]
            own.tables.append(table)
            own.pagings.append(table.paging)
            own.terms += filter(None, [table.paging.search])
            own.shown |= {table.paths[c.source.field]: c.source.type for c in table.columns}
            readers += (join.target for join in table.derivation.joins.values())
        if record := view.record:
            fields = (field.source for section in view.sections for field in section.fields)
            uses[str(record.call.binding)].shown |= {record.paths[f.field]: f.type for f in fields}
            readers += (join.target for join in record.derivation.joins.values())
    for lookup in snapshot.lookups.values():
        if lookup.call:
            uses[str(lookup.call.binding)].pagings.append(lookup.paging)
            uses[str(lookup.call.binding)].terms += filter(None, [lookup.term])
    for search in snapshot.searches.values():
        uses[str(search.call.binding)].terms.append(search.term)
    for reader in readers:
        if reader and reader.paging:
            uses[str(reader.call.binding)].batches.append(reader)
    return uses
