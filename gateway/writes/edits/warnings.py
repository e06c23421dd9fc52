"""Compares a record before and after an edit, to tell what the backend did besides."""

import re
from collections.abc import Iterator
from typing import Any, Literal

from msgspec import Struct

from gateway.config.access.hidden_fields import hidden_in_result
from gateway.config.access.projection import project
from gateway.config.compiled import Field, RecordSource
from gateway.config.conventions import fold
from gateway.config.edits import is_same_resource, reference_source
from gateway.config.mapping.masks import is_mask, is_secret, masks_within
from gateway.config.masking import DOTS, looks_masked
from gateway.config.openapi.shapes import ANY, Shape
from gateway.core import json
from gateway.core.paths import ABSENT, Path, dotted, is_within, overlap, pick
from gateway.core.values import is_empty
from gateway.field_types.table import MOMENT, TEXT
from gateway.reads.reader import LoadedRecord
from gateway.writes.edits.edit import Edit

_BOOKKEEPING = re.compile(
    r"(last|date)?(updated?|modified|changed|edited)(at|on|by|time|date)?"
    r"|(row|resource|lock)?version|rev(ision)?|etag|generation"
)


class EditWarning(Struct, frozen=True):
    #: Empty if the user may not know of the value.
    field: str
    code: Literal["NOT_SAVED", "ALSO_CHANGED"]
    #: Both are null for a value that the user cannot see.
    before: Any
    now: Any


class Comparison:
    def __init__(self, edit: Edit, before: LoadedRecord, now: LoadedRecord) -> None:
        self._edit, self._before, self._now = edit, before, now
        self._submission, self._source = edit.submission, edit.source
        operation = edit.submission.command.call.binding.operation
        self._written = operation.body_shape.at(edit.alignment.written) if operation else ANY

    def lost_members(self) -> list[Path]:
        """Return the untouched members of the record that were emptied or reset."""
        edit, read, written = self._edit, self._edit.alignment.read, self._edit.alignment.written
        touched = [edit.loaded_from(field) for field in edit.changed_fields]
        touched += [read + at[len(written) :] for at in edit.assigned if is_within(at, written)]
        # A reference that is written as `customer_id` may be read as `customer`.
        touched += [(*at[:-1], stem) for at in touched if at and (stem := reference_source(at[-1]))]
        before, now = (pick(each.document, read) for each in (self._before, self._now))
        found = (read + path for path in _losses(before, now, self._written, edit.alignment.shape))
        return [path for path in found if not any(is_within(path, at) for at in touched)]

    def warnings(self, lost: list[Path]) -> list[EditWarning]:
        found = [
            self._of_field(field, "NOT_SAVED")
            for field in self._edit.changed_fields
            if self._was_ignored(field)
        ]
        found += map(self._of_member, lost)
        return list({(warning.field, warning.code): warning for warning in found}.values())

    def _was_ignored(self, field: Field) -> bool:
        name, type, source = field.source.field, field.type, self._source
        path = self._edit.loaded_from(field)
        is_held = any(pick(r.document, path) is not ABSENT for r in (self._before, self._now))
        is_held = (
            is_held or name in source.derivation.values or source.item.names(source.paths[name])
        )
        is_known = name in self._now.values and name not in self._now.incomplete
        if not (is_held and is_known) or not type.is_read_back:
            return False
        if source.item.at(source.paths[name]).keyword("writeOnly") or _BOOKKEEPING.fullmatch(
            fold(name)
        ):
            return False
        before, now = self._before.values[name], self._now.values[name]
        if is_secret(name, ANY) and is_empty(before) and is_empty(now):
            return False  # a backend may never show it
        typed = pick(self._submission.input, field.path)
        sent = pick(self._submission.scope["input"], field.path, None)
        is_moved = not type.same(now, before)
        return not any(_holds(now, value, field, loosely=is_moved) for value in (typed, sent))

    def _of_field(self, field: Field, code: Literal["NOT_SAVED", "ALSO_CHANGED"]) -> EditWarning:
        name = field.source.field
        return EditWarning(name, code, self._before.values[name], self._now.values[name])

    def _of_member(self, path: Path) -> EditWarning:
        """Tell of it as far as the form, or a page of the same record, shows it to the user."""
        source, context = self._source, self._submission.context
        inner, viewer = path[len(source.root) :], context.viewer
        is_in_form = False
        for field in self._edit.form.fields:
            name = field.source.field
            if overlap(inner, source.paths[name]):
                is_in_form = True
                if self._before.values.get(name) != self._now.values.get(name):
                    return self._of_field(field, "ALSO_CHANGED")
        hidden = hidden_in_result(context.snapshot, context.access, self._submission.command)
        if is_in_form or hidden.covers(path) or hidden.covers(inner):
            return EditWarning("", "ALSO_CHANGED", None, None)
        for page in context.snapshot.pages.values():
            other = page.record
            if other and context.access.meets(page.needs) and self._is_same_record(other):
                for shown in viewer.record(page).projection:
                    if other.root + shown[1] == path:
                        before, now = (
                            project(pick(each.document, other.root), (shown,))[shown[0]]
                            for each in (self._before, self._now)
                        )
                        return EditWarning(shown[0], "ALSO_CHANGED", before, now)
        # A name that the spec lacks may be data, as a map's keys are.
        name = dotted(inner) if source.item.names(inner) else ""
        return EditWarning(name, "ALSO_CHANGED", None, None)

    def _is_same_record(self, other: RecordSource) -> bool:
        """The page must show the record to everybody who can load it in the form."""
        rules = {applied.rule.id for applied in self._source.row_rules}
        is_as_open = all(applied.rule.id in rules for applied in other.row_rules)
        return is_as_open and is_same_resource(other.call, self._source.call)


def _losses(before: Any, now: Any, written: Shape, read: Shape, at: Path = ()) -> Iterator[Path]:
    """Yield the writable members that had a value, and now have none or their default."""
    for name, old in before.items() if isinstance(before, dict) else ():
        new, shape, shown = pick(now, (name,), None), written.at((name,)), read.at((name,))
        names = {name, f"{name}_id", f"{name}Id"}
        is_writable = written.is_open or not names.isdisjoint(written.members)
        is_fixed = shape.keyword("readOnly") or shown.keyword("readOnly")
        if is_fixed or not is_writable or _BOOKKEEPING.fullmatch(fold(name)) or TEXT.same(old, new):
            continue
        defaults = [*shape.keywords("default"), *shown.keywords("default")]
        if isinstance(old, dict) and new and isinstance(new, dict):
            yield from _losses(old, new, shape, shown, (*at, name))
        elif (old and not new) or is_empty(new) or any(TEXT.same(new, each) for each in defaults):
            yield from [(*at, name)] if old or not is_empty(new) else ()


def _holds(now: Any, wanted: Any, field: Field | None, *, loosely: bool) -> bool:
    """Tell whether the record has what was wanted. `loosely` allows for trimming and for case."""
    type = field.type if field else TEXT
    if type.same(now, wanted) or (type.is_day and MOMENT.same(now, wanted)):
        return True
    if looks_masked(now):
        return not is_empty(wanted) and json.as_text(wanted).endswith(now.lstrip(DOTS))
    if isinstance(now, str) and (is_mask(now, "secret", ANY) or masks_within(now)):
        return not is_empty(wanted)
    if isinstance(now, list) and isinstance(wanted, list):  # which a backend may sort
        return len(now) == len(wanted) and _holds_items(now, wanted, field)
    if isinstance(now, dict) and isinstance(wanted, dict):
        is_whole = type.container != "map" or now.keys() == wanted.keys()
        children = {child.path: child for child in field.fields} if field else {}
        # Only what was typed counts, since a backend may give the items of a list new ids.
        typed = {path[0] for path, child in children.items() if not child.type.is_hidden}
        return is_whole and all(
            _holds(now[name], value, children.get((name,)), loosely=True)
            for name, value in wanted.items()
            if name in now and (name in typed or not children)
        )
    if isinstance(now, dict):  # a reference that is read whole
        return "id" not in now or TEXT.same(now["id"], wanted)
    if is_empty(wanted) or isinstance(wanted, dict | list) or isinstance(now, list):
        return is_empty(wanted) and not now
    return loosely and _tidied(now) == _tidied(wanted)


def _holds_items(now: list[Any], wanted: list[Any], field: Field | None) -> bool:
    if all(_holds(a, b, field, loosely=True) for a, b in zip(now, wanted, strict=True)):
        return True
    if any(isinstance(item, dict | list) for item in (*now, *wanted)):
        # Each is looked for among all, which is too much work for a long list.
        return len(now) > 100 or all(
            any(_holds(a, b, field, loosely=True) for a in now) for b in wanted
        )
    return sorted(map(_tidied, now)) == sorted(map(_tidied, wanted))


def _tidied(value: Any) -> str:
    return " ".join(json.as_text(value).split()).casefold()
