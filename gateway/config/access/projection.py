"""Which names of a row or record a user gets, and how their values are cut out of it."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from msgspec import Struct

from gateway.config.access.hidden_fields import Cut, Hidden, apply_cuts, hidden_in
from gateway.config.access.masked_fields import holds_masked, mask_at
from gateway.config.masking import Mask
from gateway.config.permissions import Access
from gateway.config.snapshot import Snapshot
from gateway.config.sources import DerivedValue, Join, Source
from gateway.core.paths import ABSENT, Path, changed, is_within, pick, unindexed, without

#: What a row or record holds: each UI name, its path in the backend's answer, and what cuts the
#: hidden parts out of its value.
Projection = tuple[tuple[str, Path, tuple[Cut, ...]], ...]


class DerivedView(Struct, frozen=True):
    """The joined and computed values that a user gets."""

    joins: Mapping[str, Join]
    values: Mapping[str, DerivedValue]
    #: Those with a permission of their own, which may be computed from what the user cannot see.
    guarded: frozenset[str]
    #: For the others: what cuts the hidden parts out of each join's record, and under "" the row.
    cuts: Mapping[str, tuple[Cut, ...]]

    @property
    def cuts_any(self) -> bool:
        return any(self.cuts.values())

    def visible(self, row: dict[str, Any], joined: dict[str, Any]) -> dict[str, Any]:
        own: dict[str, Any] = apply_cuts(row, self.cuts[""])
        return own | {name: apply_cuts(record, self.cuts[name]) for name, record in joined.items()}


class Projector:
    """Cuts records down to those of the `declared` columns or fields that a user is `shown`."""

    def __init__(
        self,
        snapshot: Snapshot,
        access: Access,
        source: Source,
        declared: set[str],
        shown: set[str],
        guarded: set[str],
        masks: Mapping[str, Mask],
    ) -> None:
        """`masks` are those that its own columns or fields declare."""
        self._source = source
        self._joins, self._values = source.derivation.joins, source.derivation.values
        hidden = partial(hidden_in, snapshot, access)
        #: What other pages hide, by join, and under "" for the source's own records.
        self._elsewhere: dict[str, Hidden] = {"": hidden(source.binding, source.item)} | {
            name: hidden(join.target.call.binding, join.target.item)
            for name, join in self._joins.items()
        }
        places = {name: place for name in source.paths if (place := self._place(name))}
        #: Of the shown values.
        self.masks = {name: mask for name, mask in masks.items() if name in shown}
        for name in (shown - {"id"}) & places.keys():
            holder, path = places[name]
            if mask := masks.get(name) or mask_at(snapshot, self._records_of(holder), path):
                self.masks[name] = mask
        # No permission lets a formula spell out a masked value, unless it is masked itself.
        self._guarded = guarded = {
            name
            for name in guarded | masks.keys()
            if name in masks or not self._reads_masked(snapshot, name)
        }
        self._secret = {places[name] for name in declared - shown if name in places}
        self._secret -= {places[name] for name in shown if name in places}
        for name, join in self._joins.items():  # a joined record repeats the key that found it
            if self._is_hidden(self._split(join.key) if join.parent else ("", join.key)):
                self._secret.add((name, join.target.match or ("id",)))
        self.hidden = declared - shown
        for name, place in places.items():
            # Another name for a hidden value, or for a part of it, is as hidden as the value.
            if name not in shown and self._is_hidden(place, name == "id"):
                self.hidden.add(name)
        for name, value in self._values.items():
            needs = (self._joins[join].target.call.binding.needs for join in value.joins)
            reveals = value.program and any(self._is_hidden(self._split(p)) for p in value.reads)
            if (reveals and name not in guarded) or not all(map(access.meets, needs)):
                self.hidden.add(name)

    def _records_of(self, join: str) -> Source:
        return self._joins[join].target if join else self._source

    def _reads_masked(self, snapshot: Snapshot, name: str) -> bool:
        reads = map(self._split, self._values[name].reads if name in self._values else ())
        return any(holds_masked(snapshot, self._records_of(join), path) for join, path in reads)

    def _place(self, name: str) -> tuple[str, Path] | None:
        """Return the join and the path in its record. None for a computed value."""
        if (value := self._values.get(name)) is None:
            return "", self._source.paths[name]
        return None if value.program else self._split(value.reads[0])

    def _split(self, path: Path) -> tuple[str, Path]:
        return (path[0], unindexed(path[1:])) if path and path[0] in self._joins else ("", path)

    def _is_hidden(self, place: tuple[str, Path], is_id: bool = False) -> bool:
        join, path = place
        is_secret = any(join == other and is_within(path, at) for other, at in self._secret)
        return is_secret or (not is_id and self._elsewhere[join].covers(path))

    def _cuts(self, join: str, path: Path) -> tuple[Cut, ...]:
        below = (at for other, at in self._secret if other == join and is_within(at, path))
        own = (
            partial(_drop if join else without, path=at[len(path) :]) for at in below if at != path
        )
        return (*own, *self._elsewhere[join].cuts(path))

    def _wanted(self, names: Iterable[str]) -> list[str]:
        known = self._source.paths.keys() - self.hidden
        return [name for name in dict.fromkeys(["id", *names]) if name in known]

    def projection(self, names: Iterable[str]) -> Projection:
        """A value's mask is the last of its cuts."""

        def cuts(name: str) -> tuple[Cut, ...]:
            own = self._cuts(*place) if (place := self._place(name)) else ()
            return (*own, self.masks[name]) if name in self.masks else own

        return tuple((name, self._source.paths[name], cuts(name)) for name in self._wanted(names))

    def derived(self, names: Iterable[str]) -> DerivedView | None:
        values = {name: self._values[name] for name in self._wanted(names) if name in self._values}
        computes = any(value.program for value in values.values())
        cuts = {join: self._cuts(join, ()) for join in self._elsewhere if computes}
        return DerivedView(self._joins, values, frozenset(self._guarded), cuts) if values else None


def plain_projection(snapshot: Snapshot, access: Access, source: Source) -> Projection:
    """Project a source that has no columns or fields of its own. It is empty if nothing is left."""
    hidden = hidden_in(snapshot, access, source.binding, source.item, is_loose=source.is_loose)
    paths = {n: path for n, path in source.paths.items() if n == "id" or not hidden.covers(path)}
    if not source.essential <= paths.keys():
        return ()
    return tuple((n, p, () if source.is_flat else hidden.cuts(p)) for n, p in paths.items())


def _drop(value: Any, path: Path) -> Any:
    return changed(value, path, lambda _: ABSENT)


def project(item: Any, projection: Projection) -> dict[str, Any]:
    return {
        name: apply_cuts(pick(item, path, None), cuts) if cuts else pick(item, path, None)
        for name, path, cuts in projection
    }
