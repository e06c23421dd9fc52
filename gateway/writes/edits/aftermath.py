"""Looks at a record after its edit, in the write's answer or by one more read."""

from decimal import Decimal
from typing import Any

from gateway.backends.answers import Answer, Unchecked
from gateway.config.edits import is_same_resource
from gateway.core import json
from gateway.core.errors import Refusal
from gateway.core.paths import dotted, pick
from gateway.reads.reader import LoadedRecord, Reader
from gateway.telemetry.logs import log
from gateway.writes.edits.edit import Edit
from gateway.writes.edits.warnings import Comparison, EditWarning

_ACCEPTED = 202


async def warnings_after(
    edit: Edit, before: LoadedRecord, answer: Answer, reader: Reader
) -> list[EditWarning]:
    """The edit is done whatever happens here, so this never fails."""
    submission = edit.submission
    facts = {"command_id": submission.command.source.id, **submission.context.log_fields}
    if answer.status == _ACCEPTED:  # the backend has yet to carry it out
        return []
    try:
        now = await _record_now(edit, before, answer, reader)
        comparison = Comparison(edit, before, now)
        lost = comparison.lost_members()
        warnings = comparison.warnings(lost)
    except Unchecked:
        return []
    except Refusal as refusal:
        log.warning("edit could not be checked", cause=refusal.code, **facts)
        return []
    except Exception:
        log.exception("edit could not be checked", **facts)
        return []
    if lost:
        hint = "if this operation replaces the record, give the command `edit: put`"
        log.warning("edit changed other members", members=[*map(dotted, lost)], hint=hint, **facts)
    return warnings


async def _record_now(
    edit: Edit, before: LoadedRecord, answer: Answer, reader: Reader
) -> LoadedRecord:
    submission, source = edit.submission, edit.source
    read = reader.open_record(submission.context, edit.form, edit.route)
    is_same = is_same_resource(source.call, submission.command.call)
    if is_same and not _may_be_rounded(edit, before):
        try:
            document = json.decode(answer.content)
        except ValueError:
            document = None
        if _is_as_full(pick(document, source.root), pick(before.document, source.root)):
            return await read.as_seen(document)
    return await read.one()


def _may_be_rounded(edit: Edit, before: LoadedRecord) -> bool:
    """Tell whether a number has gained decimals, which an answer may echo and a database round."""
    return any(
        _decimals(pick(edit.submission.input, field.path))
        > _decimals(before.values.get(field.source.field))
        for field in edit.changed_fields
    )


def _decimals(value: Any) -> int:
    """Count the most digits that any number in a value has after its point."""
    if isinstance(value, dict | list):
        return max(map(_decimals, value.values() if isinstance(value, dict) else value), default=0)
    number = json.number(str(value))
    return max(-int(number.as_tuple().exponent), 0) if isinstance(number, Decimal) else 0


def _is_as_full(answered: Any, read: Any) -> bool:
    """Tell whether an answer has every member of the record, and has them in the same form."""
    return (
        isinstance(answered, dict)
        and isinstance(read, dict)
        and all(
            name in answered and (not isinstance(value, dict) or _is_as_full(answered[name], value))
            for name, value in read.items()
        )
    )
