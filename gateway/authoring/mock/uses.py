"""What the definitions expect of an operation, which tells the mock how it pages and filters."""

from collections import defaultdict
from dataclasses import dataclass, field

from gateway.config.compiled import Search, Table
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
    found: defaultdict[str, Uses] = defaultdict(Uses)
    for use in sorted(snapshot.uses, key=lambda use: use.role != "table"):
        own = found[str(use.binding)]
        match source := use.source:
            case Table():
                own.tables.append(source)
                own.pagings.append(source.paging)
                own.terms += filter(None, [source.paging.search])
                own.shown |= {source.paths[c.source.field]: c.source.type for c in source.columns}
            case ById(is_batch=True):
                own.batches.append(source)
            case Search():
                own.terms.append(source.term)
            case _ if source and use.role == "record":
                fields = (field.source for field in snapshot.view(use.owner).fields)
                own.shown |= {source.paths[field.field]: field.type for field in fields}
            case _ if source and use.role == "lookup":
                own.pagings.append(source.paging)
                own.terms += filter(None, [snapshot.lookups[use.owner.id].term])
    return found
