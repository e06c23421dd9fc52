"""The inspector of `gateway dev`: what a page, a form or a command has asked of its backends."""

import time
from collections import deque
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from urllib.parse import quote, quote_plus
from weakref import WeakKeyDictionary

import msgspec
from msgspec import Struct

from gateway.authoring.verify.credentials import holds_credential
from gateway.backends.answers import Answer, Invoke, credentials_of
from gateway.backends.serialization import encode_target
from gateway.config.compiled import Table
from gateway.config.mapping.calls import Outgoing
from gateway.config.mapping.expressions import Computed, Constant, Reference, leaves
from gateway.config.mapping.masks import secrets_in
from gateway.config.reading.text import decode_text
from gateway.config.snapshot import Snapshot
from gateway.config.uses import OperationUse
from gateway.core import json
from gateway.core.errors import Refusal
from gateway.core.paths import dotted, written
from gateway.request.context import RequestContext

MASK = "••••••"
_KEPT_CALLS, _LONGEST_BODY, _EXCERPT_LINES = 10, 20_000, 8


class InspectedCall(Struct, frozen=True):
    at: datetime
    method: str
    url: str
    #: Those that the definition sets, and the one that carries the credential.
    headers: dict[str, str]
    body: str | None
    #: Null if no usable answer came, and `answer` then says why.
    status: int | None
    answer: str
    milliseconds: int


class Origin(Struct, frozen=True):
    """Where one value comes from."""

    name: str
    source: str


class InspectedUse(Struct, frozen=True):
    id: str
    #: What the call is to its owner, such as `table`, `join` or `command`.
    role: str
    operation: str
    file: str
    line: int
    #: Opens that line in an editor.
    link: str
    excerpt: str
    values: list[Origin]
    rules: list[str]
    #: This user's latest, the newest first.
    calls: list[InspectedCall]


class Inspector:
    def __init__(self, directory: Path) -> None:
        self._directory = directory.resolve()
        self._calls: WeakKeyDictionary[Snapshot, dict[tuple[int, str], deque[InspectedCall]]] = (
            WeakKeyDictionary()
        )

    def around(self, invoke: Invoke) -> Invoke:
        async def record(outgoing: Outgoing, context: RequestContext) -> Answer:
            started = time.perf_counter()
            try:
                answer = await invoke(outgoing, context)
            except Refusal as refusal:
                self._note(outgoing, context, refusal.reason or refusal.message, started)
                raise
            self._note(outgoing, context, answer, started)
            return answer

        return record

    def _note(
        self, outgoing: Outgoing, context: RequestContext, result: Answer | str, started: float
    ) -> None:
        binding, operation = outgoing.binding, outgoing.binding.operation
        auth = binding.service.settings.auth if binding.service else None
        secrets = credentials_of(binding, context) | secrets_in(
            [*json.without_files([*outgoing.values])]
        )
        headers = {name: _masked(json.as_text(v), name) for name, v in outgoing.headers.items()}
        if auth and auth.type not in ("none", "query"):
            headers[auth.name or "Authorization"] = MASK
        body = outgoing.values[3]
        call = InspectedCall(
            at=datetime.now(UTC),
            method=operation.method if operation else binding.kind,
            url=_without(secrets, _address_of(outgoing)),
            headers={name: _without(secrets, value) for name, value in headers.items()},
            body=None if body is None else _without(secrets, _shown(json.without_files(body))),
            status=None if isinstance(result, str) else result.status,
            answer=_without(secrets, result if isinstance(result, str) else _text_of(result)),
            milliseconds=round(1000 * (time.perf_counter() - started)),
        )
        key = id(binding), context.user.subject
        calls = self._calls.setdefault(context.snapshot, {})
        calls.setdefault(key, deque(maxlen=_KEPT_CALLS)).appendleft(call)

    def inspect(self, context: RequestContext, kind: str, name: str) -> list[InspectedUse]:
        """Describe the calls of a page with its blocks, of a form, and of their commands."""
        snapshot, owners = context.snapshot, {(kind, name)}
        views = (
            [snapshot.forms[name]]
            if kind == "form"
            else snapshot.pages[name].with_blocks
            if kind == "page"
            else ()
        )
        actions = (action for view in views for action in view.all_actions)
        owners |= {a.target for a in actions if a.target and a.target[0] == "command"}
        uses = [use for use in snapshot.uses if use.owner[:2] in owners]
        uses.sort(key=lambda use: (use.owner.kind != kind, use.at.line, use.role == "join"))
        return [self._described(use, context) for use in uses]

    def _described(self, use: OperationUse, context: RequestContext) -> InspectedUse:
        snapshot, at = context.snapshot, use.at
        lines = decode_text(at.file, snapshot.tree.files.get(at.file, b"")).splitlines()
        calls = self._calls.get(snapshot, {}).get((id(use.binding), context.user.subject), ())
        return InspectedUse(
            id=use.id,
            role=use.role,
            operation=use.binding.name,
            file=at.file,
            line=at.line,
            link=f"vscode://file{quote((self._directory / at.file).as_posix())}:{at.line}",
            excerpt="\n".join(lines[max(at.line - 2, 0) :][:_EXCERPT_LINES]),
            values=[*_origins(use)],
            rules=[*_rules(use, snapshot)],
            calls=[*calls],
        )


def _origins(use: OperationUse) -> Iterator[Origin]:
    for place, leaf in leaves(use.call.template):
        match leaf:
            case Reference(root, path):
                yield Origin(f"request {dotted(place)}", dotted((root, *path)))
            case Computed(program):
                yield Origin(f"request {dotted(place)}", f"= {program.text}")
            case Constant(value):
                yield Origin(f"request {dotted(place)}", _shown(_masked(value, place[-1])))
    source = use.source
    for name, path in source.paths.items() if source else ():
        derived = source.derivation.values.get(name) if source else None
        if derived and derived.program:
            yield Origin(name, f"= {derived.program.text}")
        elif derived:
            yield Origin(name, f"the join's {written(derived.reads[0])}")
        else:
            yield Origin(name, f"the answer's {written(path)}")
    for name, path in (use.output.fields or {}).items() if use.output else ():
        yield Origin(f"result {name}", f"the answer's {written(path)}")


def _rules(use: OperationUse, snapshot: Snapshot) -> Iterator[str]:
    if use.needs.permissions:
        yield f"It takes {', '.join(use.needs.permissions)}"
    for rule in use.rules or ():
        wanted = json.as_text(rule.source.equals)
        yield f"The row rule {rule.id}: {rule.source.field} equals {wanted}"
    for column in use.source.columns if isinstance(use.source, Table) else ():
        if column.needs.permissions:
            yield f"The column {column.source.field} is visible: {column.source.visible}"
    if use.role == "record":
        for field in snapshot.view(use.owner).fields:
            if field.to_see.permissions:
                yield f"The field {field.source.field} takes {', '.join(field.to_see.permissions)}"
    if use.role == "command" and (condition := snapshot.commands[use.owner.id].source.allow_if):
        yield f"It is allowed if {condition}"


def _address_of(outgoing: Outgoing) -> str:
    binding = outgoing.binding
    if not binding.operation:
        return binding.name
    try:
        return binding.base_url + encode_target(binding.operation, outgoing)
    except Refusal:  # which is also why nothing was sent
        return binding.base_url + binding.operation.path


def _text_of(answer: Answer) -> str:
    try:
        return _shown(json.decode(answer.content))
    except ValueError:
        text = answer.content[:_LONGEST_BODY].decode(errors="replace")
        return MASK if holds_credential("", text) else text


def _shown(value: Any) -> str:
    text = msgspec.json.format(json.encode(_masked(value)), indent=2).decode()
    return text if len(text) <= _LONGEST_BODY else text[:_LONGEST_BODY].rpartition("\n")[0] + "\n…"


def _masked(value: Any, name: str = "") -> Any:
    if isinstance(value, dict):
        return {key: _masked(member, key) for key, member in value.items()}
    if isinstance(value, list):
        return [_masked(item, name) for item in value]
    return MASK if holds_credential(name, value) or secrets_in(value, name) - {""} else value


def _without(secrets: set[str], text: str) -> str:
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        for spelling in (secret, quote(secret, safe=""), quote_plus(secret)):
            text = text.replace(spelling, MASK)
    return text
