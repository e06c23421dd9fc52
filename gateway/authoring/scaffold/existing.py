"""What a configuration has already, which a scaffold must neither repeat nor collide with."""

import posixpath
from dataclasses import dataclass, field
from typing import Self

from gateway.authoring.resources.naming import Names
from gateway.config.format.services import PaginationDef
from gateway.config.mapping.calls import CompiledCall
from gateway.config.openapi.operation import PLACEHOLDER
from gateway.config.reading.tree import DEFINITIONS
from gateway.config.snapshot import Snapshot
from gateway.core.paths import Path

#: The roles in which an operation is offered to users, rather than serving another.
_OFFERS = ("table", "record", "command", "step")


@dataclass(frozen=True)
class Existing:
    """Operations are those of one service, and are named by method and path."""

    #: By kind. Forms count as pages, and the service's files as domains.
    ids: frozenset[tuple[str, str]] = frozenset()
    routes: frozenset[str] = frozenset()
    used: frozenset[str] = frozenset()
    #: By operation and the path of their values.
    lookups: dict[tuple[str, Path], str] = field(default_factory=dict)
    #: The route of the page that shows each operation's record, with `{id}` for its key.
    record_routes: dict[str, str] = field(default_factory=dict)
    #: Whether the service says how it pages, so that a table must say where it differs.
    has_pagination: bool = False

    def names(self, kind: str) -> Names:
        return Names(id for other, id in self.ids if other == kind)

    @classmethod
    def of(cls, snapshot: Snapshot, service: str) -> Self:
        def route_of(call: CompiledCall | None) -> str:
            binding = call.binding if call else None
            is_own = binding and binding.service and binding.service.id == service
            return binding.operation.route if is_own and binding and binding.operation else ""

        known = snapshot.services.get(service)
        links = (item.source.route for menu in snapshot.menus for item in menu.items)
        return cls(
            ids=frozenset(snapshot.places).union(
                ("domain", posixpath.basename(path).partition(".")[0])
                for path in snapshot.tree.files
                if path.startswith(f"{DEFINITIONS}/{service}/")
            ),
            routes=frozenset([*links, *(view.source.route or "" for view in snapshot.views)]),
            used=frozenset(route_of(use.call) for use in snapshot.uses if use.role in _OFFERS),
            lookups={
                (route_of(lookup.data.call), lookup.data.paths["value"]): id
                for id, lookup in snapshot.lookups.items()
                if lookup.data and not lookup.is_inline
            },
            record_routes={
                route_of(page.record.call): PLACEHOLDER.sub("{id}", page.source.route)
                for page in snapshot.pages.values()
                if page.record and page.source.route.count("{") == 1
            },
            has_pagination=known is not None and known.settings.pagination != PaginationDef(),
        )
