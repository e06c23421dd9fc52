"""Which values are masked. A mask on one column or field holds for every other of that value."""

from collections.abc import Iterable

from gateway.config.access.hidden_fields import Hidden, masks_of
from gateway.config.compiled import Field
from gateway.config.lineage import written_field
from gateway.config.mapping.calls import CompiledCall
from gateway.config.masking import Mask
from gateway.config.snapshot import Snapshot
from gateway.config.sources import Source
from gateway.core.paths import Path


def mask_at(snapshot: Snapshot, source: Source, path: Path) -> Mask | None:
    """Return the mask of the value at `path` in a record, or of one that it lies in."""
    masks = masks_of(snapshot, source.binding).items()
    own = (m for field, m in masks if Hidden((field,), source.binding, source.item).covers(path))
    return Mask.strictest(own)


def holds_masked(snapshot: Snapshot, source: Source, path: Path) -> bool:
    """Tell whether the value at `path` is masked, or may have a masked one inside."""
    masked = Hidden((*masks_of(snapshot, source.binding),), source.binding, source.item)
    return masked.covers(path) or bool(masked.cuts(path))


def mask_of_input(snapshot: Snapshot, field: Field, calls: Iterable[CompiledCall]) -> Mask | None:
    """Return the mask of what a user types into a field, which these calls send on."""
    found = (
        mask
        for call in calls
        for masked, mask in masks_of(snapshot, call.binding).items()
        for path, _ in field.with_children()
        for place in call.places(path, ("input", "workflow"))
        if place[1:] and masked.is_same(written_field(call.binding, place[1:]))
    )
    return field.mask or Mask.strictest(found)
