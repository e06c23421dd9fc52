"""Which members of a body a form asks for, and where it loads them from."""

from dataclasses import dataclass, replace

from gateway.authoring.resources.endpoints import Endpoint
from gateway.authoring.resources.envelopes import attributes_in, record_in
from gateway.authoring.resources.keys import UNDESCRIBED_ID
from gateway.authoring.resources.members import TEXT, SchemaMember, holds_secret, members_of
from gateway.authoring.resources.model import Resource
from gateway.authoring.resources.naming import snake
from gateway.authoring.scaffold.writes.fields import children_of
from gateway.config.conventions import UPDATE_MASKS, named
from gateway.config.edits import reference_source
from gateway.config.openapi.bodies import Body
from gateway.config.openapi.shapes import ANY, Miss, Shape
from gateway.core.paths import Path, is_within

_STAMPS = ("created", "created_at", "created_on", "updated", "updated_at", "updated_on", "modified")


@dataclass(frozen=True)
class BodyDraft:
    members: list[SchemaMember]
    #: Where it holds the record's own members.
    envelope: Path = ()

    @property
    def is_free_form(self) -> bool:
        return any(
            member.path == self.envelope and member.kind == "json" for member in self.members
        )


def body_of(write: Endpoint, resource: Resource | None) -> BodyDraft:
    if (body := write.operation.body) is None:
        return BodyDraft([])
    shape = _described(write, resource)
    if body.obstacle or shape.types - {"object"} or (shape.is_open and not shape.members):
        return BodyDraft([_whole(write, body, shape)])
    if not shape.members:
        return BodyDraft([])
    root = record_in(shape, resource.noun if resource else write.nouns[-1])
    # A member that the record has as well, as an artifact's `data`, is no envelope.
    root = () if resource and root and resource.record.names(root) else root
    envelope = (*root, *attributes_in(shape.at(root)))
    members = members_of(shape, for_writing=True, envelope=envelope)
    members = [m for m in members if m.required or not _is_the_backends(m, write)]
    members = [_as_reference(m, resource.record) for m in members] if resource else members
    record = shape.at(envelope)
    if resource and envelope and record.members and record.is_open:
        if write is resource.replace and resource.update and not holds_secret(record):
            # The edit has fields for what is described. This is the way to the rest.
            outside = [member for member in members if not is_within(member.path, envelope)]
            members = [SchemaMember(snake(*envelope), envelope, ANY, True), *outside]
        elif write is resource.create and resource.key is UNDESCRIBED_ID:
            members.insert(0, replace(UNDESCRIBED_ID, path=(*envelope, "id")))
    return BodyDraft(members, envelope)


def _as_reference(member: SchemaMember, record: Shape) -> SchemaMember:
    """Where the body says nothing of a member that is read as a record, it takes that one's id."""
    read = record.at(member.path[-1:])
    if member.shape.types or member.shape.members or "id" not in read.members:
        return member
    id = {"allOf": read.members["id"].schemas}
    return replace(member, shape=Shape(read.files, [id]))


def _described(write: Endpoint, resource: Resource | None) -> Shape:
    """A PATCH that takes any object is described by the PUT beside it."""
    shape = write.operation.body_shape
    if resource and write is resource.update and resource.replace:
        other = resource.replace.operation.body_shape
        root = record_in(other, resource.noun)
        if shape.at(root).is_open and not shape.at(root).members and other.at(root).members:
            return other
    return shape


def _whole(write: Endpoint, body: Body, shape: Shape) -> SchemaMember:
    name = "file" if is_a_file(write) else "items" if shape.types == {"array"} else "content"
    is_text = body.obstacle and not is_a_file(write)
    return SchemaMember(name, (), TEXT if is_text else shape, body.required)


def is_a_file(write: Endpoint) -> bool:
    body = write.operation.body
    is_binary = bool(body and body.shape.keyword("format") == "binary")
    return bool(body and body.obstacle and (is_binary or not body.media_type.startswith("text/")))


def _is_the_backends(member: SchemaMember, write: Endpoint) -> bool:
    """Many specs use one schema both ways, and do not mark what the backend makes itself."""
    is_made = member.shape.types == {"integer"} or member.shape.keyword("format") == "uuid"
    is_stamp = snake(member.name) in _STAMPS
    is_new_id = snake(member.name) == "id" and is_made and write.method == "POST"
    return is_stamp or is_new_id or named(member.path[:1], UPDATE_MASKS) is not None


def source_in(read: Endpoint, body: BodyDraft, member: SchemaMember) -> Path | None:
    """Return where the record holds a member's present value, in the form that is written."""
    answer, root = read.operation.answer, (*read.record_path, *attributes_in(read.item))
    if not read.item.members and body.envelope[-1:] == ("attributes",):
        root = (*root, "attributes")  # an undescribed record is laid out as it is written
    is_inside = is_within(member.path, body.envelope)
    path = (*root, *member.path[len(body.envelope) :]) if is_inside else member.path
    stem = reference_source(path[-1]) if path else None
    for place in (path, (*path, "id"), *([(*path[:-1], stem, "id")] if stem else [])):
        found = answer.find(place)
        if (
            not isinstance(found, Miss)
            and (place is path or answer.names(place))
            and _fits(found, member)
        ):
            return place
    return None


def _fits(read: Shape, member: SchemaMember) -> bool:
    def nesting(shape: Shape) -> tuple[bool, ...]:
        return "array" in shape.types, "object" in (
            shape.item if "array" in shape.types else shape
        ).types

    if member.kind == "json" or not read.types:
        return True
    return nesting(read) == nesting(member.shape)


def as_loaded(member: SchemaMember, read: Shape) -> SchemaMember:
    """A list is edited as JSON if its items are read with other members than they are written."""
    children = children_of(member, for_writing=True) if member.kind == "lines" else []
    lacks = (isinstance(read.item.find(c.path), Miss) and not c.is_secret for c in children)
    return replace(member, shape=ANY) if any(lacks) else member
