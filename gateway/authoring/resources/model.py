"""Gathers a spec's operations into resources."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from gateway.authoring.resources import keys, verbs
from gateway.authoring.resources.endpoints import Endpoint, endpoints_of
from gateway.authoring.resources.members import SchemaMember, is_the_secret_of
from gateway.authoring.resources.naming import is_plural, singular, snake, words
from gateway.authoring.resources.omissions import flaw_of, objection_to
from gateway.authoring.resources.places import KEY, Place, is_key, places_of
from gateway.config.openapi.operation import Operation
from gateway.config.openapi.shapes import ANY, Shape
from gateway.config.openapi.spec import Spec


@dataclass(eq=False)
class Resource:
    """Records of one kind, or a single one such as `/settings`."""

    #: Of its list. A single record has none.
    place: Place | None
    #: Of one record. Rows that no path names have none.
    record_place: Place | None
    #: It lies below one of the parent's records, or else beside them, as `/flows/count` does.
    parent: "Resource | None" = None
    is_below_record: bool = False
    children: "list[Resource]" = field(default_factory=list)

    listing: Endpoint | None = None
    read: Endpoint | None = None
    create: Endpoint | None = None
    update: Endpoint | None = None
    replace: Endpoint | None = None
    delete: Endpoint | None = None
    #: Other writes and downloads, on one record and on all of them.
    actions: list[Endpoint] = field(default_factory=list)
    collection_actions: list[Endpoint] = field(default_factory=list)

    @property
    def record_writes(self) -> list[Endpoint]:
        return [*filter(None, [self.update, self.replace, *self.actions, self.delete])]

    @property
    def collection_writes(self) -> list[Endpoint]:
        return [*filter(None, [self.create, *self.collection_actions])]

    @property
    def endpoints(self) -> list[Endpoint]:
        reads = filter(None, [self.listing, self.read])
        return [*reads, *self.collection_writes, *self.record_writes]

    @property
    def is_single(self) -> bool:
        return self.place is None

    @property
    def steps(self) -> Place:
        return (self.record_place or ()) if self.place is None else self.place

    @cached_property
    def own_nouns(self) -> list[str]:
        """Return the nouns of its path that its parent's path lacks."""
        above = self.parent.steps if self.parent else ()
        known = set(self.endpoints[0].nouns)
        nouns = (s for s in self.steps[len(above) :] if not is_key(s))
        return [noun for noun in nouns if noun in known or is_plural(noun)]

    @cached_property
    def noun(self) -> str:
        """Name it in snake case: `flow_runs`, and `email_stages` for `/stages/email`."""
        *before, last = self.own_nouns or [self.parent.noun if self.parent else "service"]
        if self.is_another_way_in and self.parent:
            return self.parent.noun
        is_sort = before and is_plural(before[-1]) and not is_plural(last) and not self.is_single
        if is_sort:
            return snake(last, before[-1])
        return snake(*before[-1:], last) if self.is_single else snake(last)

    @property
    def thing(self) -> str:
        """Return what one record is called."""
        return self.noun if self.is_single else singular(self.noun)

    @cached_property
    def is_another_way_in(self) -> bool:
        """Tell if it finds its parent's records by another key, as `/flows/name/{name}` does."""
        if self.listing or self.is_single or not self.parent or self.is_below_record:
            return False
        said = {word for noun in self.own_nouns for word in words(noun)} - {"by"}
        key = words(self.key_parameter[1]) if self.key_parameter else []
        return said <= {*key} and not self.parent.is_single

    @cached_property
    def record(self) -> Shape:
        reader = self.read or self.listing
        return reader.item if reader else ANY

    def has_record(self, shape: Shape) -> bool:
        """Tell whether another operation's rows or answer are its records."""
        return bool(shape.members) and shape.members.keys() == self.record.members.keys()

    @cached_property
    def key_parameter(self) -> tuple[Endpoint, str] | None:
        """Return an operation on one record, and the parameter by which it names that."""
        if self.is_single or not self.record_place:
            return None
        count = sum(map(is_key, self.record_place))
        below = (e for c in self.children if c.is_below_record for e in c.endpoints)
        takers = (e for e in (self.read, *self.record_writes, self.create, *below) if e)
        named_by = ((e, e.operation.path_names[count - 1 : count]) for e in takers)
        return next(((endpoint, names[0]) for endpoint, names in named_by if names), None)

    def key_in(self, record: Shape) -> SchemaMember | None:
        """Return the member by which paths name one of its records."""
        key = keys.key_of(record, *self.key_parameter) if self.key_parameter else None
        return None if key is None or is_the_secret_of(self.thing, key) else key

    @cached_property
    def key(self) -> SchemaMember | None:
        """Find the member that identifies its rows, or its record if it has no list."""
        return self.key_in(self.listing.item if self.listing else self.record)

    @cached_property
    def title(self) -> SchemaMember | None:
        return keys.title_of(self.listing.item if self.listing else self.record, self.thing)


class ResourceModel:
    """A spec's resources: of `only` some operations, or with `keeps_all` even of omitted ones."""

    def __init__(
        self,
        spec: Spec,
        only: Collection[Operation] | None = None,
        *,
        keeps_all: bool = False,
        reads: Collection[Operation] = (),
    ) -> None:
        #: Each operation that is left out, with the reason.
        self.skipped: dict[Operation, str] = {}
        everything = endpoints_of(spec, reads)
        flaws = {e: flaw for e in everything if (flaw := flaw_of(e))}
        self.places = places_of([e for e in everything if e not in flaws])
        kept = []
        for endpoint in (e for e in everything if only is None or e.operation in only):
            if reason := flaws.get(endpoint) or (
                not keeps_all and objection_to(endpoint, self.places)
            ):
                self.skipped[endpoint.operation] = reason
            else:
                kept.append(endpoint)
        self._by_place: dict[Place, Resource] = {}
        self.resources: list[Resource] = []
        #: The writes that belong to no resource.
        self.loose: list[Endpoint] = []
        self._gather(kept)

    def _gather(self, endpoints: Sequence[Endpoint]) -> None:
        by_depth = sorted(endpoints, key=lambda e: (len(self.places[e]), e.kind != "list"))
        for endpoint in (e for e in by_depth if e.kind in ("list", "record")):
            self._add_read(endpoint)
        for endpoint in (e for e in by_depth if e.kind in ("write", "file")):
            self._add_write(endpoint)
        position = {endpoint: index for index, endpoint in enumerate(endpoints)}
        self.resources.sort(key=lambda resource: min(map(position.__getitem__, resource.endpoints)))
        for resource in self.resources:
            resource.actions.sort(key=position.__getitem__)
            self._adopt(resource)

    def _new(self, place: Place | None, record_place: Place | None) -> Resource:
        self.resources.append(resource := Resource(place, record_place))
        for each in (place, record_place):
            if each is not None:
                self._by_place.setdefault(each, resource)
        return resource

    def _add_read(self, endpoint: Endpoint) -> None:
        place = self.places[endpoint]
        if endpoint.kind == "list":
            self._new(place, None).listing = endpoint
        elif place in self._by_place or not endpoint.is_keyed:
            self._new(None, place).read = endpoint
        else:
            resource = self._with_records_at(place) or self._new(place[:-1], place)
            resource.read = endpoint

    def _with_records_at(self, place: Place) -> Resource | None:
        """Give the list above a key its records at that place, unless it has some already."""
        resource = self._by_place.get(place[:-1])
        if resource and resource.record_place is None and place[-1:] == (KEY,):
            resource.record_place, self._by_place[place] = place, resource
            return resource
        return None

    def _owner(self, place: Place) -> tuple[Resource | None, bool]:
        """Return the nearest resource at or above a place, and if that is one of its records."""
        for above in _upwards(place):
            if resource := self._by_place.get(above) or self._with_records_at(above):
                return resource, above == resource.record_place
        return None, False

    def _add_write(self, endpoint: Endpoint) -> None:
        place = self.places[endpoint]
        resource, is_on_record = self._owner(place)
        if resource is None:
            self.loose.append(endpoint)
        elif role := _role(endpoint, resource, place):
            setattr(resource, role, endpoint)
        else:
            (resource.actions if is_on_record else resource.collection_actions).append(endpoint)

    def _adopt(self, resource: Resource) -> None:
        is_owner = self._by_place.get(resource.steps) is resource
        above = resource.steps[:-1] if is_owner else resource.steps
        if above:
            resource.parent, resource.is_below_record = self._owner(above)
        if resource.parent:
            resource.parent.children.append(resource)


def _upwards(place: Place) -> Iterator[Place]:
    """The root holds nothing but itself."""
    return (place[:end] for end in range(len(place), 0, -1) or [0])


def _role(write: Endpoint, resource: Resource, place: Place) -> str | None:
    """Tell which of create, update, replace and delete it is, if that is still free."""
    role, body = None, write.operation.body_shape
    said = words(
        f"{write.operation.raw.get('summary', '')} {write.operation.raw.get('operationId')}"
    )
    is_below = place[:-1] == resource.record_place and write.tail in ("edit", "update")
    if body.members and (is_below or (place == resource.record_place and write.is_keyed)):
        role = (
            "replace" if write.method == "PUT" else "update" if write.method != "DELETE" else None
        )
    if place == resource.record_place and write.method != "POST":
        role = {"PATCH": "update", "PUT": "replace", "DELETE": "delete"}.get(write.method)
        is_create = (
            role == "replace" and "create" in said and {"update", "replace"}.isdisjoint(said)
        )
        role = "create" if is_create and resource.listing and not resource.create else role
    elif place == resource.place and write.method == "POST":
        is_named_as_a_read = bool(said) and said[0] in ("get", "retrieve", *verbs.READING)
        role = None if write.is_list and is_named_as_a_read else "create"
    elif place == resource.place and write.method == "PUT" and "array" not in body.types:
        key = resource.key if resource.read else None
        names_one = key is not None and snake(key.name) == "id" and key.name in body.members
        role = "replace" if names_one else None if "id" in body.members else "create"
    return role if role and getattr(resource, role) is None else None
