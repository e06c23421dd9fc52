"""Turns a backend's answer to a write into a result or a refusal, as `output` says."""

import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote

from msgspec import Struct

from gateway.backends.answers import (
    EXPLAINED_STATUSES,
    Answer,
    credentials_of,
    decode,
    reasons_in_full,
    reasons_of,
    refusal,
    shows_messages,
)
from gateway.backends.error_bodies import presentable, texts_in
from gateway.config.compiled import LOCATION, LOCATION_ID
from gateway.config.conventions import fold
from gateway.config.mapping.calls import CompiledCall, Outgoing
from gateway.config.mapping.expressions import readings
from gateway.config.mapping.masks import secrets_in
from gateway.config.openapi.media import essence, is_json, is_xml
from gateway.config.openapi.shapes import ANY, Shape
from gateway.core.errors import FieldError, Refusal
from gateway.core.paths import Path, dotted, is_index, pick
from gateway.core.violations import Violation
from gateway.telemetry.logs import log
from gateway.writes.edits.warnings import EditWarning
from gateway.writes.preparing import Write

_FAILED = "The operation could not be completed. Please try again or contact support."
_INVALID = "One or more fields are invalid"
_LOGGED_FIELDS = 10
_SEE_OTHER = 303


class CommandResult(Struct, omit_defaults=True):
    success: bool
    message: str | None = None
    result: Any = None
    #: Of an edit: what did not take, and what else the backend has emptied or reset.
    warnings: list[EditWarning] = []


class ApprovalId(Struct):
    #: That of a workflow's instance.
    id: str


class HeldBack(Struct):
    """The answer to a command that waits for approval. It has no `success`, as nothing is done."""

    approval: ApprovalId
    message: str = "Sent for approval. Nothing has been changed yet."


def is_held_back(answer: bytes) -> bool:
    return answer.startswith(b'{"approval":')


def result_of(write: Write, outgoing: Outgoing, answer: Answer) -> Any:
    if not (answer.ok or answer.status == _SEE_OTHER):
        raise _RefusedWrite(write, outgoing, answer).explain()
    context, command = write.order.context, write.order.command
    compiled, output = command.call, command.output
    is_plain = _is_plain_success(answer, compiled)
    if is_plain and not (output.whole or output.fields):
        return None
    try:
        data = None if answer.status == _SEE_OTHER else decode(answer, compiled.binding, context)
    except Refusal:
        if not (is_plain and outgoing.writes):
            raise
        data = None  # it is done, though it does not say so in JSON
    if output.fields:
        return {name: _value_at(path, data, answer) for name, path in output.fields.items()}
    return data if output.whole else None


def _value_at(path: Path, data: Any, answer: Answer) -> Any:
    if path == LOCATION:
        return answer.headers.get("location")
    return location_id(answer) if path == LOCATION_ID else pick(data, path, None)


def location_id(answer: Answer) -> str | None:
    """Return the last segment of the path in the answer's `Location`."""
    path = re.split("[?#]", answer.headers.get("location", ""), maxsplit=1)[0]
    return unquote(path.rstrip("/").rpartition("/")[2]) or None


def _is_plain_success(answer: Answer, compiled: CompiledCall) -> bool:
    """A bare "OK" is a success. A 200 in undeclared HTML is more likely a proxy's error page."""
    kind = essence(answer.headers.get("content-type", ""))
    declared = compiled.binding.operation.answer_types if compiled.binding.operation else []
    is_declared = not is_json(kind) and kind in map(essence, declared)
    return answer.status != 200 or kind.startswith("text/plain") or is_xml(kind) or is_declared


class _RefusedWrite:
    """Puts a backend's reasons for refusing a write into words for the user and for the log."""

    def __init__(self, write: Write, outgoing: Outgoing, answer: Answer) -> None:
        self._submission, self._context = write.submission, write.order.context
        self._answer = answer
        self._call, self._output = write.order.command.call, write.order.command.output
        self._reasons = reasons_of(answer, self._call.binding, self._output.error_format)
        self._credentials = credentials_of(self._call.binding, self._context)
        self._secrets = self._credentials | secrets_in(outgoing.body)
        self._sent = texts_in(outgoing.body)
        #: What the user sent. Whatever else the backend got is not theirs to read back. Whoever
        #: sees an instance reads why its step failed, so that may quote nothing that was sent.
        self._input = None if write.order.step else write.submission.input

    def explain(self) -> Refusal:
        refused, reasons = self._translate(), self._reasons
        refused.reason = reasons_in_full(self._answer, reasons, self._call.binding, self._secrets)
        refused.backend_code = next(iter(reasons.codes), None)
        refused.details = tuple(map(self._submission.rules.with_indexes, refused.details))
        return refused

    def _translate(self) -> Refusal:
        answer, reasons, output = self._answer, self._reasons, self._output
        general = refusal(answer, self._call.binding, self._context)
        status = answer.status if answer.status in EXPLAINED_STATUSES else general.status
        fields = dict(reversed([*self._located()]))
        withheld = self._secrets | (self._sent - texts_in(self._input))
        shows = shows_messages(answer, self._call.binding)
        details = self._details(fields, withheld if shows else None)
        for code in reasons.codes:
            if code in output.errors:
                status = status if status < 500 else 422
                return Refusal(
                    output.errors[code],
                    code=code,
                    status=status,
                    details=details,
                    retry_after=general.retry_after,
                )
        by_status = output.errors.get(str(answer.status))
        if status not in EXPLAINED_STATUSES:
            general.message = by_status or general.message
            return general
        self._log_reasons(fields)
        # Some frameworks repeat a field's error as the message, so that is only as open as the
        # fields.
        is_open = all(self._details({place: None}, None) for place in fields)
        own = presentable(reasons.message or "", withheld) if shows and is_open else None
        own = own or (_INVALID if shows and details else None)
        return Refusal(
            by_status or own or _FAILED, code="COMMAND_FAILED", status=status, details=details
        )

    def _log_reasons(self, fields: dict[Path, str | None]) -> None:
        reasons, secrets = self._reasons, self._credentials | self._sent
        said = [f"{dotted(place[1:])}: {text or 'invalid'}" for place, text in fields.items()]
        if not (said or reasons.message):
            said = [f"{dotted(path)}: {text}" for path, text in reasons.fields]
        texts = filter(None, [reasons.message, *said][:_LOGGED_FIELDS])
        log.info(
            "backend error is not mapped",
            operation=self._call.binding.name,
            status=self._answer.status,
            backend_code=presentable(reasons.codes[0][:100], secrets) if reasons.codes else None,
            reasons=[presentable(text, secrets) for text in texts],
            **self._context.log_fields,
        )

    def _details(
        self, fields: dict[Path, str | None], withheld: set[str] | None
    ) -> list[FieldError]:
        """Return the backend's complaints under the UI's names.

        The backend's words go with them only if `withheld` is given.
        """
        details: dict[str, FieldError] = {}
        for place, text in reversed(fields.items()):
            for error in self._submission.visible_errors(Violation(place)):
                if text and withheld is not None:
                    error = FieldError(error.field, error.code, presentable(text, withheld))
                details.setdefault(error.field, error)
        return list(details.values())

    def _located(self) -> Iterator[tuple[Path, str | None]]:
        """Return the places in the request that the reasons name. Any other name is left behind."""
        request = _request_shape(self._call, self._input)
        for steps, text in self._reasons.fields:
            if place := _place(steps, request):
                yield place, text


def _request_shape(compiled: CompiledCall, input: Any) -> Shape:
    """Describe all that the request could name: by its spec, its mapping, or its input."""
    operation, schemas = compiled.binding.operation, []
    if operation:
        for location in ("path", "query"):
            members = {name: p.schema for name, p in operation.parameters[location].items()}
            schemas.append({"properties": {location: {"properties": members}}})
        schemas += [{"properties": {"body": body.schema}} for body in operation.bodies]
    for place, reference in readings(compiled.template):
        names = pick(input, reference.path) if reference.root == "input" else None
        schema: dict[str, Any] = {
            "properties": dict.fromkeys(names if isinstance(names, dict) else ())
        }
        for step in reversed(place):
            schema = {"items": schema} if is_index(step) else {"properties": {step: schema}}
        schemas.append(schema)
    return Shape(operation.files if operation else None, schemas)


def _place(steps: Path, request: Shape) -> Path | None:
    """Frameworks leave out a field's place or envelope, or put a name of their own before it."""
    body = request.members.get("body", ANY)
    envelopes: list[Path] = [("body",)]
    for name, member in body.members.items():
        if len(body.members) <= 2 and member.members:
            envelopes += [("body", name), ("body", name, "attributes")]
    for rest in (
        (steps, steps[1:]) if steps and fold(steps[0]) not in map(fold, body.members) else (steps,)
    ):
        for start in [*envelopes, (), ("query",), ("path",)]:
            found = _follow(request.at(start), rest) if request.names(start) else ()
            is_whole_record = (*start, *found) in envelopes or len(start + found) < 2
            if found and not is_whole_record:
                return (*start, *found)
    return None


def _follow(shape: Shape, steps: Path) -> Path:
    """Follow the steps as far as they name members, in any case and with or without underscores."""
    if steps and is_index(steps[0]) and "array" in shape.types:
        return (steps[0], *_follow(shape.item, steps[1:]))
    fitting = (name for name in shape.members if steps and fold(name) == fold(steps[0]))
    name = steps[0] if steps and steps[0] in shape.members else next(fitting, None)
    return () if name is None else (name, *_follow(shape.members[name], steps[1:]))
