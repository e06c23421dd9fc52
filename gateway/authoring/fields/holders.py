"""The roles behind each use of a backend's field, for `explain` and the console."""

from collections.abc import Iterator
from typing import Literal

from msgspec import Struct

from gateway.authoring.fields.field_uses import FieldUse, field_uses
from gateway.config.access.reach import ANYONE, Roles, fewest
from gateway.config.conventions import fold
from gateway.config.lineage import BackendField, innermost
from gateway.config.mapping.calls import Binding
from gateway.config.openapi.shapes import Shape
from gateway.config.snapshot import Snapshot
from gateway.core.errors import BadRequest
from gateway.core.paths import Path, parse_path, unindexed
from gateway.core.suggestions import suggest

_ENVELOPES = 3


class FieldAccess(Struct, frozen=True):
    #: `service:operation:path`.
    field: str
    access: Literal["read", "write"]
    kind: str
    id: str
    #: Those that suffice by themselves.
    roles: list[str]
    #: Some that suffice only together, if there are any such.
    together: list[str]


def access_by(use: FieldUse, snapshot: Snapshot, tenant: str | None) -> FieldAccess:
    def suffice(roles: Roles) -> bool:
        return use.is_open_to(snapshot, roles, tenant)

    names = sorted({*snapshot.policy.names_in(tenant), *snapshot.additions.roles})
    alone = [ANYONE] if suffice(()) else [name for name in names if suffice((name,))]
    together = fewest([name for name in names if name not in alone], suffice) or ()
    return FieldAccess(use.address, use.access, use.kind, use.id, alone, [*together])


def uses_of_field(snapshot: Snapshot, address: str) -> list[FieldUse]:
    """Look through all of its service's operations, since several give the same record."""
    field = _field_at(snapshot, address)
    found = field_uses(snapshot, field.path[-1].__eq__)
    return _once(use for use in found if use.field.source == field.source and _is(use.field, field))


def all_field_uses(snapshot: Snapshot) -> list[FieldUse]:
    return snapshot.remember("field uses", lambda: _once(field_uses(snapshot)))


def _is(one: BackendField, other: BackendField) -> bool:
    return one.is_same(other) or other.is_same(one)


def _once(found: Iterator[FieldUse]) -> list[FieldUse]:
    unique = {(use.address, use.access, use.kind, use.id, id(use.operation)): use for use in found}
    return sorted(unique.values(), key=lambda use: (use.address, use.access, use.kind, use.id))


def _field_at(snapshot: Snapshot, address: str) -> BackendField:
    id = max(
        (id for id in snapshot.services if address.startswith(f"{id}:")), key=len, default=None
    )
    if address.count(":") < 2:
        raise BadRequest("Write the field as SERVICE:OPERATION:PATH")
    if id is None:
        name = address.partition(":")[0]
        raise BadRequest(f'There is no service "{name}"; {suggest(name, snapshot.services)}')
    service, (name, _, text) = snapshot.services[id], address[len(id) + 1 :].rpartition(":")
    if not (operations := service.spec.find(name)):
        raise BadRequest(f'{id} has no operation "{name}"; {suggest(name, service.spec.names)}')
    try:
        path = unindexed(parse_path(text))
    except ValueError as error:
        raise BadRequest(f'"{text}" is not a path; {error}') from None
    operation = operations[0]
    records = [
        *_records(operation.answer),
        *_records(operation.body_shape),
    ]
    named = (record for record in records if path and _names(record, path))
    record = next(named, None) or (None if any(r.members for r in records) or not path else Shape())
    if record is None:
        known = {member for each in records for member in each.members}
        raise BadRequest(f'{name} has no field "{text}"; {suggest(text, known)}')
    return BackendField.at(Binding("openapi", name, "", service, operation), record, path)


def _records(shape: Shape) -> list[Shape]:
    """A path may start at the answer, or at a record inside its envelopes."""
    found, level = [], [innermost(shape)]
    for _ in range(_ENVELOPES):
        found += level
        level = [
            innermost(m) for each in level for m in each.members.values() if innermost(m).members
        ]
    return found


def _names(record: Shape, path: Path) -> bool:
    member = next((m for name, m in record.members.items() if fold(name) == fold(path[0])), None)
    return member is not None and (not path[1:] or _names(innermost(member), path[1:]))
