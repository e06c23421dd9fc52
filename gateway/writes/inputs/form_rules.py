"""Holds input to the rules of the forms that it could have come from."""

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from itertools import islice
from typing import Any

from msgspec.structs import replace

from gateway.config.compiled import Field, Form
from gateway.config.format.fields import dependencies
from gateway.config.permissions import Access, Needs
from gateway.config.snapshot import Snapshot
from gateway.core.errors import FieldError
from gateway.core.paths import ABSENT, Path, is_index, is_within, overlap, pick, put, unindexed
from gateway.core.violations import required
from gateway.field_types.table import TEXT
from gateway.writes.inputs import list_items
from gateway.writes.inputs.field_rules import is_required, value_errors

_MOST_ERRORS = 100


class FormRules:
    """With several forms, a user may send whatever one of those open to them allows."""

    def __init__(
        self,
        forms: Sequence[Form],
        access: Access,
        *,
        enforce_required: bool,
        used: Form | None = None,
    ) -> None:
        """If the form that was `used` is known, its rules alone hold for the fields that it has."""
        self.open_forms = [form for form in forms if access.meets(form.needs)]
        self._access, usable = access, self.open_forms or forms
        self._fields = {field.source.field: field for form in forms for field in form.fields}
        #: The inputs that fields fill, by their first step.
        self.names = {field.path[0] for field in self._fields.values() if field.path}
        self._visible = {
            f.source.field for form in usable for f in form.fields if access.meets(f.to_see)
        }
        self._writable: dict[str, list[Field]] = {}
        for form in usable:
            editable = {f.source.field: f for f in form.fields if access.meets(f.to_edit)}
            for name, field in editable.items():
                self._writable.setdefault(name, []).append(field)
        in_every_form = {n for n, fields in self._writable.items() if len(fields) == len(usable)}
        if used:
            own = {f.source.field: f for f in used.fields if access.meets(f.to_edit)}
            self._fields |= own
            self._writable |= {name: [field] for name, field in own.items()}
            in_every_form = set(own)
        #: The fields that a request must fill if they are required.
        self._demanded = in_every_form if enforce_required else set()

        #: The fields of lists' items, by their paths less the indexes.
        self._parts = {
            path: part
            for field in self._fields.values()
            for path, part in field.with_children()
            if part is not field
        }
        self._lists = [field for field in self._fields.values() if field.fields]

        # A command that passes its input through would take a field under its backend name too.
        allowed = {fields[0].path for fields in self._writable.values()}
        self._barred: dict[Path, str] = {}
        for form in forms:
            for field in form.fields:
                if (name := field.source.field) not in self._writable:
                    alias = form.record.paths[name] if form.record else field.path
                    self._barred |= dict.fromkeys({field.path, alias} - allowed, name)

    def label(self, name: str) -> str | None:
        path = unindexed(tuple(name.split(".")))
        whole = self._fields.get(".".join(path))
        field = self._fields.get(name) or self._parts.get(path)
        field = field or (whole if whole and whole.limit else None)
        return field.source.label if field else None

    def with_indexes(self, error: FieldError) -> FieldError:
        """Spell `lines.2.quantity` as `lines[2].quantity`, if `lines` is a list field."""
        path = tuple(error.field.split("."))
        lists = (field for field in self._fields.values() if field.type.container == "list")
        if not any(is_within(path, field.path) for field in lists):
            return error
        name = "".join(f"[{step}]" if is_index(step) else f".{step}" for step in path)
        return replace(error, field=name[1:])

    @property
    def writable(self) -> dict[str, Field]:
        return {name: fields[0] for name, fields in self._writable.items()}

    @property
    def writable_fields(self) -> list[Field]:
        """Return each form's version of each field that the user may write."""
        return [field for fields in self._writable.values() for field in fields]

    @property
    def barred(self) -> dict[Path, bool]:
        """Return the paths that the user may not write, each with whether a permission is why."""
        fields = {path: self._fields[name] for path, name in self._barred.items()}
        fields |= {
            p: part for p, part in self._parts.items() if not self._access.meets(part.to_edit)
        }
        return {path: any(field.to_edit.permissions) for path, field in fields.items()}

    def covers(self, path: Path) -> bool:
        """Tell whether the input at `path` is a field's, be it one that the user cannot write."""
        paths = (*(field.path for field in self._fields.values()), *self._barred)
        return bool(path) and any(overlap(path, at) for at in paths)

    def may_write(self, name: str) -> bool:
        return name in self._writable

    def may_see(self, name: str) -> bool:
        """Tell whether a path is shown.

        A hidden field is not, under any name, nor are its parts.
        """
        path = tuple(name.split("."))
        parts = (at for at, part in self._parts.items() if not self._access.meets(part.to_see))
        return not any(is_within(path, at) for at, _ in self._hidden()) and not any(
            is_within(unindexed(path), at) for at in parts
        )

    def _hidden(self) -> list[tuple[Path, str]]:
        shown = {self._fields[name].path for name in self._visible}
        return [
            (at, n) for at, n in self._barred.items() if n not in self._visible and at not in shown
        ]

    def refuse_hidden(self, values: dict[str, Any]) -> None:
        """Comparing a guess with a hidden field's value would give that away."""
        _deny(name for path, name in self._hidden() if pick(values, path) is not ABSENT)
        self._refuse_in_items(values, lambda part: part.to_see)

    def _refuse_in_items(self, values: Any, needs_of: Callable[[Field], Needs]) -> None:
        def is_barred(part: Field) -> bool:
            return not self._access.meets(needs_of(part))

        for field in self._lists:
            name, items = field.source.field, pick(values, field.path)
            found = [
                list(list_items.barred_in(each, items, name, is_barred))
                for each in self._writable.get(name, [field])
            ]
            _deny(found[0] if all(found) else ())

    def changes(self, input: dict[str, Any], original: dict[str, Any]) -> list[Path]:
        """Return the fields, and inputs outside any field, whose values differ from `original`."""
        fields = {field.path: field for field in self._fields.values()}

        def is_same(path: Path, value: Any, before: Any) -> bool:
            field = fields.get(path)
            return (
                list_items.is_unchanged(field, value, before) if field else TEXT.same(value, before)
            )

        return [
            path
            for path in [*fields, *outside(input, set(fields))]
            if (value := pick(input, path)) is not ABSENT
            and ((before := pick(original, path)) is ABSENT or not is_same(path, value, before))
        ]

    def nest(self, input: dict[str, Any]) -> dict[str, Any]:
        """Move a field that was sent under its id, `address.city`, to its path."""
        for name, field in self._fields.items():
            if len(field.path) > 1 and name in input:
                rest = {key: value for key, value in input.items() if key != name}
                input = put(rest, field.path, input[name])
            if field.fields or field.type.is_secret:
                input = list_items.without_blank_passwords(field, input)
        return input

    def without_positions(self, input: dict[str, Any]) -> dict[str, Any]:
        for field in self._lists:
            input = list_items.without_positions(field, input)
        return input

    def check(self, input: dict[str, Any]) -> list[FieldError]:
        """Refuse a write that the user may not make, and return what is wrong with the rest."""
        self.refuse_unwritable(input)
        return self.errors(input)

    def refuse_unwritable(
        self, input: dict[str, Any], changed: Sequence[Path] | None = None
    ) -> None:
        written = input
        if changed is not None:
            written = reduce(lambda values, path: put(values, path, pick(input, path)), changed, {})
        _deny(name for path, name in self._barred.items() if _touches(written, path))
        # An edit may send back what it was shown. Whether that has changed shows in the merge.
        self._refuse_in_items(input, lambda p: p.to_edit if changed is None else p.to_see)

    def errors(
        self, input: dict[str, Any], changed: Sequence[Path] | None = None
    ) -> list[FieldError]:
        """Check the input. Of an edit, only what has `changed` counts, and what depends on that."""
        found = (
            self._check_field(name, fields, input)
            for name, fields in self._writable.items()
            if changed is None or self._is_affected(fields[0], changed)
        )
        return [error for errors in found for error in errors]

    def _is_affected(self, field: Field, changed: Sequence[Path]) -> bool:
        causes = [field, *(self._fields[d.field] for d in dependencies(field.source))]
        return any(is_within(cause.path, path) for cause in causes for path in changed)

    def _check_field(
        self, name: str, fields: list[Field], input: dict[str, Any]
    ) -> list[FieldError]:
        value = pick(input, fields[0].path)
        is_missing = fields[0].type.is_blank(value) and name in self._demanded
        if is_missing and all(is_required(field, self._fields, input) for field in fields):
            return [required().of(name, fields[0].source.label)]
        errors = [
            list(islice(value_errors(field, value, name, self._access), _MOST_ERRORS))
            for field in fields
        ]
        return errors[0] if all(errors) else []


def _deny(names: Iterable[str]) -> None:
    if denied := list(dict.fromkeys(names)):
        raise list_items.not_writable(denied)


def outside(value: Any, fields: set[Path], at: Path = ()) -> list[Path]:
    """Return the places in `value` that no field covers."""
    if at in fields:
        return []
    if not isinstance(value, dict) or (at and not any(is_within(path, at) for path in fields)):
        return [at]
    return [path for key, member in value.items() for path in outside(member, fields, (*at, key))]


def _touches(input: dict[str, Any], path: Path) -> bool:
    """Tell whether `input` sets the field, or wipes the object that holds it."""
    value: Any = input
    for step in path:
        if not isinstance(value, dict | list):
            return True
        if (value := pick(value, (step,))) is ABSENT:
            return False
    return True


def rules_of(
    snapshot: Snapshot, access: Access, command_id: str, used: Form | None = None
) -> FormRules:
    def build() -> FormRules:
        forms = snapshot.command_forms.get(command_id, ())
        is_formless = command_id in snapshot.formless_commands
        return FormRules(forms, access, enforce_required=not is_formless, used=used)

    return snapshot.remember(("rules", command_id, access, used and used.source.id), build)
