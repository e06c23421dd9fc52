"""What a command that waits for approval would send. It is sealed until its request ends."""

from base64 import b64decode, b64encode
from collections.abc import Iterator, Sequence
from typing import Any
from uuid import UUID

import msgspec

from gateway.config.compiled import Command, Field
from gateway.config.mapping.calls import CompiledCall
from gateway.config.mapping.masks import is_named_password, is_secret
from gateway.config.openapi.shapes import ANY
from gateway.config.snapshot import Snapshot
from gateway.core import json
from gateway.core.errors import Conflict
from gateway.core.paths import Path, changed, put, unindexed
from gateway.core.values import is_empty
from gateway.store.vault import Vault
from gateway.workflows.definitions import Definition
from gateway.workflows.instance import Instance
from gateway.writes.orders import CommandRequest

#: Shown in place of a password, so that an approver knows that one is being set.
MASK = "••••••••"

_Place = list[str | int]


class DefinitionChanged(Conflict):
    def __init__(self) -> None:
        super().__init__(
            "The command has been defined anew since this was asked for, so nothing was sent."
            " Ask again, or have an administrator move the request to the current definition.",
            code="DEFINITION_CHANGED",
        )


class SealedRequests:
    """It also keeps the passwords in the state of a workflow that was written by hand."""

    def __init__(self, vault: Vault) -> None:
        self._vault = vault

    async def put(self, id: UUID, request: CommandRequest) -> None:
        files = [
            [place, file.filename, file.content_type, b64encode(file.data).decode()]
            for place, file in files_in(request.input)
        ]
        plain = msgspec.structs.replace(request, input=json.without_files(request.input))
        await self._vault.put(f"request:{id}", json.encode([plain, files]))

    async def get(self, id: UUID) -> CommandRequest:
        plain, files = json.decode(await self._vault.get(f"request:{id}"))
        for (*above, last), name, content_type, data in files:
            holder = plain["input"]
            for step in above:
                holder = holder[step]
            holder[last] = json.Upload(name, content_type, b64decode(data))
        return CommandRequest(**plain)

    async def put_values(self, id: UUID, values: list[tuple[Path, Any]]) -> None:
        await self._vault.put(f"request:{id}", json.encode(values))

    async def with_values(self, instance: Instance) -> dict[str, Any]:
        state = instance.state
        for path, value in json.decode(await self._vault.get(f"request:{instance.id}")):
            state = put(state, tuple(path), value)
        return state

    async def delete(self, id: UUID) -> None:
        await self._vault.delete(f"request:{id}")


def files_in(value: Any, at: _Place | None = None) -> Iterator[tuple[_Place, json.Upload]]:
    if isinstance(value, json.Upload):
        yield at or [], value
    elif isinstance(value, dict | list):
        for step, member in value.items() if isinstance(value, dict) else enumerate(value):
            yield from files_in(member, [*(at or []), step])


def in_the_open(values: Any, fields: Sequence[Field], call: CompiledCall) -> Any:
    """Return what may be stored unsealed, which is no password and of a file only its name.

    An account's number is not masked, since it is just what an approver has to see.
    """
    for path, part in (each for field in fields for each in field.with_children()):
        if part.holds_secret:
            values = changed(values, path, _masked)
        elif part.type.is_file:  # whose content may also have come as text
            values = changed(values, path, lambda v: v if json.has_files(v) else _masked(v))
    return _without_passwords(json.without_files(values), (), call)


def _masked(value: Any) -> Any:
    return value if is_empty(value) or isinstance(value, bool) else MASK


def _without_passwords(value: Any, at: Path, call: CompiledCall) -> Any:
    """An input that no form declares is known by its own name, and by where it is sent."""
    if isinstance(value, list):
        return [_without_passwords(item, (*at, "0"), call) for item in value]
    if isinstance(value, dict):
        return {name: _without_passwords(each, (*at, name), call) for name, each in value.items()}
    operation, places = call.binding.operation, call.places(at)
    shapes = (operation.shape_at(place) for place in places) if operation else ()
    names = (name for path in (at, *places) for name in unindexed(path)[-1:])
    is_marked = any(shape.keyword("format") == "password" for shape in shapes)
    return _masked(value) if is_marked or any(map(is_named_password, names)) else value


def without_secrets(value: Any) -> Any:
    """Mask whatever is named like a secret in a command's answer, which is kept for good."""
    if isinstance(value, list):
        return [*map(without_secrets, value)]
    if not isinstance(value, dict):
        return value
    return {k: _masked(v) if is_secret(k, ANY) else without_secrets(v) for k, v in value.items()}


def wiring_of(command: Command, snapshot: Snapshot, state: dict[str, Any]) -> str:
    """Digest all that decides which request is made of this input."""
    source, forms = command.source, snapshot.command_forms.get(command.source.id, ())
    fields = (field for form in forms for field in form.fields if field.path[0] in state)
    types = {
        (path, p.source.type, p.source.format or "")
        for f in fields
        for path, p in f.with_children()
    }
    record, loads = source.record, (form.source.load_source for form in forms if command.edit)
    reads = [
        [record and record.operation_id, record and _given(record.input)],
        *([each.operation_id, _given(each.input), _given(each.mapping)] for each in loads if each),
    ]
    sent = [str(command.call.binding), _given(source.input), command.edit]
    return json.digest([sent, sorted(types), sorted(map(json.digest, reads))])


def _given(mapping: Any) -> dict[str, Any]:
    """Leave out the keys that are not set, so that a release that adds one changes no digest."""
    return {k: v for k, v in (msgspec.structs.asdict(mapping) if mapping else {}).items() if v}


def current_command(instance: Instance, definition: Definition, snapshot: Snapshot) -> Command:
    """Return today's command, if it sends the same and asks for no more than it did."""
    own = definition.workflow.command
    assert own
    assert own.approval
    assert instance.held
    command = snapshot.commands.get(own.id)
    if command is None or wiring_of(command, snapshot, instance.state) != instance.held.wiring:
        raise DefinitionChanged
    if (today := command.source.approval) and not (
        today.count <= own.approval.count
        and set(today.by) <= set(own.approval.by)
        and {each.field for each in today.show} <= {each.field for each in own.approval.show}
    ):
        raise DefinitionChanged
    return command
