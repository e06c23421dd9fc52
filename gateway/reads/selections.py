"""What users with one access get of a source's records."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

from gateway.config.access.projection import DerivedView, Projection, plain_projection
from gateway.config.access.visibility import RecordView, TableView, Viewer
from gateway.config.compiled import Action, Page, Table, View
from gateway.config.sources import Source
from gateway.config.uses import OperationUse
from gateway.reads.allowed_actions import Guards, guarded_actions


class Selection(NamedTuple):
    projection: Projection = ()
    derived: DerivedView | None = None
    #: The actions for which each record says whether it allows them.
    guards: Guards | None = None

    @classmethod
    def of_source(cls, viewer: Viewer, source: Source) -> Self:
        return cls(plain_projection(viewer.snapshot, viewer.access, source))

    @classmethod
    def of_table(cls, viewer: Viewer, table: Table, view: TableView) -> Self:
        return cls._of_view(viewer, table, view, table.actions)

    @classmethod
    def of_record(cls, viewer: Viewer, owner: View, view: RecordView) -> Self:
        assert owner.record
        actions = owner.actions if isinstance(owner, Page) else ()
        return cls._of_view(viewer, owner.record, view, actions)

    @classmethod
    def of_use(cls, viewer: Viewer, use: OperationUse) -> Self:
        """Select as a request does, so that `explain` cannot drift from what is served."""
        assert use.source
        if isinstance(use.source, Table):
            return cls.of_table(viewer, use.source, viewer.table(use.source))
        if use.role == "record":
            owner = viewer.snapshot.view(use.owner)
            return cls.of_record(viewer, owner, viewer.record(owner))
        return cls.of_source(viewer, use.source)

    @classmethod
    def _of_view(
        cls, viewer: Viewer, source: Source, view: TableView | RecordView, actions: Iterable[Action]
    ) -> Self:
        guards = guarded_actions(viewer, actions, source.row_rules)
        return cls(view.projection, view.derived, guards or None)

    @property
    def names(self) -> list[str]:
        return [name for name, _, _ in self.projection]

    @property
    def needs_whole_records(self) -> bool:
        return bool(self.derived or self.guards)


Values = dict[str, Any]
