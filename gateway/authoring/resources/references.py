"""Foreign keys: which resource a member such as `customer_id` refers to."""

from collections.abc import Sequence
from typing import NamedTuple

from gateway.authoring.resources.keys import IDS, id_of
from gateway.authoring.resources.members import SchemaMember
from gateway.authoring.resources.model import Resource
from gateway.authoring.resources.naming import singular, words
from gateway.config.openapi.shapes import Shape

#: What may stand before a resource's name. In `stripe_customer_id` the customer is not ours.
_QUALIFIERS = frozenset(
    ["assigned", "billing", "current", "default", "destination", "from", "main", "new", "parent",
     "primary", "shipping", "source", "target", "to"]
)  # fmt: skip
_PEOPLE = ("user", "agent", "person", "member", "employee", "staff")
_PARTS_PLAYED = frozenset(
    ["approver", "assignee", "assigned_to", "author", "created_by", "creator", "manager", "owner",
     "reporter", "reviewer", "updated_by"]
)  # fmt: skip


class ForeignKey(NamedTuple):
    target: Resource
    #: The target's member that holds the same value.
    id: SchemaMember
    #: The referring member's name, less `_id`.
    stem: str


class ForeignKeys:
    def __init__(self, resources: Sequence[Resource]) -> None:
        self._targets: dict[str, list[tuple[Resource, SchemaMember]]] = {}
        for resource in filter(_can_be_chosen_from, resources):
            assert resource.listing
            if id := id_of(resource.listing.item, resource.thing):
                self._targets.setdefault(resource.thing, []).append((resource, id))

    def of(self, member: SchemaMember, owner: Resource | None = None) -> ForeignKey | None:
        if member.kind not in ("scalar", "list") or not member.path or member.shape.options:
            return None
        value = member.shape.item if member.kind == "list" else member.shape
        said = words(member.path[-1])
        says_id = bool(said) and singular(said[-1]) in IDS
        stem = "_".join(said[:-1] if says_id else said)
        # Without `_id`, a text such as `tags` is more likely to be the thing itself.
        if not stem or not (says_id or _kind(value) in ("integer", "uuid")):
            return None
        if member.kind == "scalar" and singular(stem) != stem:
            return None  # a count, such as `orders`
        found = [
            (target, id)
            for thing in self._things(singular(stem), owner)
            for target, id in self._targets.get(thing, ())
            if _kind(id.shape) == _kind(value)
            or {_kind(id.shape), _kind(value)} == {"uuid", "text"}
        ]
        if len(found) != 1 or (found[0][0] is owner and found[0][1].path == member.path):
            return None
        return ForeignKey(*found[0], stem)

    def _things(self, stem: str, owner: Resource | None) -> Sequence[str]:
        qualifier, _, rest = stem.partition("_")
        if stem in self._targets:
            return [stem]
        if stem == "parent":
            return [owner.thing] if owner else []
        return _PEOPLE if stem in _PARTS_PLAYED else [rest] if qualifier in _QUALIFIERS else []


def _can_be_chosen_from(resource: Resource) -> bool:
    listing = resource.listing
    return not (
        listing is None
        or resource.parent
        or listing.operation.path_names
        or listing.required_inputs
    )


def _kind(shape: Shape) -> str | None:
    if shape.types == {"string"}:
        return "uuid" if shape.keyword("format") in ("uuid", "uuid4") else "text"
    return "integer" if shape.types == {"integer"} else None
