"""The backend fields that a user may not see, and their removal from whatever else would show them.

A field is hidden in a domain if a column or field there hides it from the user, and none shows it.
One that is masked anywhere is hidden from everybody, apart from the columns and fields that show
its mask.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from msgspec import Struct

from gateway.config.compiled import Command, Output, View
from gateway.config.conventions import fold
from gateway.config.lineage import (
    BackendField,
    DisplayedField,
    displayed_fields,
    innermost,
    siblings_in,
    source_of,
)
from gateway.config.mapping.calls import Binding, CompiledCall
from gateway.config.masking import Mask
from gateway.config.openapi.shapes import Shape
from gateway.config.permissions import Access
from gateway.config.snapshot import Snapshot
from gateway.core.paths import ABSENT, Path, pick, unindexed

#: Cuts the hidden parts out of a value.
Cut = Callable[[Any], Any]
#: The extension that it belongs to, if any, and its name.
_Domain = tuple[str | None, str]


def apply_cuts(value: Any, cuts: Iterable[Cut]) -> Any:
    for cut in cuts:
        value = cut(value)
    return value


class Hidden(Struct, frozen=True):
    """The hidden fields, as they apply to the records of one call."""

    fields: tuple[BackendField, ...]
    binding: Binding
    record: Shape
    #: Whether the call may give any of the domain's records in a shape of its own, as a search or
    #: a command does. A field is then known by its path alone.
    is_loose: bool = False

    def covers(self, path: Path) -> bool:
        """Tell whether the value at `path` is hidden, or lies inside one that is."""
        return bool(self.fields) and any(
            self._hides(BackendField.at(self.binding, self.record, path[:end]))
            for end in range(1, len(path) + 1)
        )

    def _hides(self, found: BackendField) -> bool:
        for field in self.fields:
            is_vague = found.siblings is None or field.siblings is None
            is_at_path = found.path[-len(field.path) if is_vague else 0 :] == field.path
            if field.is_same(found) or (self.is_loose and is_at_path):
                return True
        return False

    def cuts(self, path: Path) -> tuple[Cut, ...]:
        """Return what to apply to the value at `path`.

        Nothing, if it can hold nothing that is hidden.
        """
        shape = self.record.at(path)
        if not self.fields or (shape.types and not shape.types & {"object", "array"}):
            return ()
        at = tuple(map(fold, unindexed(path)))
        return (partial(self._cut, shape, at),)

    def _cut(self, shape: Shape, at: Path, value: Any) -> Any:
        if isinstance(value, list):
            return [self._cut(innermost(shape), at, item) for item in value]
        if not isinstance(value, dict):
            return value
        kept, names = {}, {field.path[-1] for field in self.fields}
        for key, member in value.items():
            name = fold(key)
            siblings = siblings_in(shape, name) if name in names else None
            if name not in names or not self._hides(
                BackendField(source_of(self.binding), (*at, name), siblings)
            ):
                kept[key] = self._cut(shape.at((key,)), (*at, name), member)
        return kept

    def read(self, record: Any, path: Path) -> Any:
        """Return the value at `path` less its hidden parts, or ABSENT if it is hidden itself."""
        if self.covers(path):
            return ABSENT
        return apply_cuts(pick(record, path, None), self.cuts(path))

    def of_result(self, result: Any, output: Output) -> Any:
        """Apply it to what `output` has made of an answer."""
        if not self.fields:
            return result
        if not output.fields:
            return self.read(result, ())
        kept = {
            name: at for name, at in output.fields.items() if name in result and not self.covers(at)
        }
        values = {
            name: result[name] for name in result if name in kept or name not in output.fields
        }
        for name, at in kept.items():
            values[name] = apply_cuts(values[name], self.cuts(at))
        return values


def hidden_in(
    snapshot: Snapshot, access: Access, binding: Binding, record: Shape, *, is_loose: bool = False
) -> Hidden:
    key = _domain_of(binding)
    fields = snapshot.remember(
        ("hidden", key, access), lambda: _hidden(_displayed_in(snapshot, key), access)
    )
    return Hidden((*fields, *masks_of(snapshot, binding)), binding, record, is_loose)


def masks_of(snapshot: Snapshot, binding: Binding) -> dict[BackendField, Mask]:
    """Return the masked fields of a call's service, in whichever domain they are masked."""
    return _masks_by_source(snapshot).get(source_of(binding), {})


def has_masks(snapshot: Snapshot) -> bool:
    return snapshot.remember("has masks", lambda: any(map(_declares_a_mask, snapshot.views)))


def _declares_a_mask(view: View) -> bool:
    return any(c.mask for c in view.columns) or any(field.mask for field in view.fields)


def _masks_by_source(snapshot: Snapshot) -> dict[str, dict[BackendField, Mask]]:
    def find() -> dict[str, dict[BackendField, Mask]]:
        found: dict[str, dict[BackendField, Mask]] = {}
        for domain in _owners(snapshot) if has_masks(snapshot) else ():
            for field, _, _, mask in _displayed_in(snapshot, domain):
                own = found.setdefault(field.source, {}) if mask else {}
                if mask and (both := Mask.strictest({mask, own.get(field, mask)})):
                    own[field] = both
        return found

    return snapshot.remember("masks", find)


def masked_in_answer(snapshot: Snapshot, call: CompiledCall) -> Hidden:
    binding = call.binding
    return Hidden((*masks_of(snapshot, binding),), binding, binding.answer, is_loose=True)


def hidden_in_answer(snapshot: Snapshot, access: Access, call: CompiledCall) -> Hidden:
    return hidden_in(snapshot, access, call.binding, call.binding.answer, is_loose=True)


def hidden_in_result(snapshot: Snapshot, access: Access, command: Command) -> Hidden:
    """What the command's own forms hide counts too, even if some other page shows it."""
    forms = snapshot.command_forms.get(command.source.id, ())
    own = _hidden([s for form in forms for s in displayed_fields(form, [command.call])], access)
    hidden = hidden_in_answer(snapshot, access, command.call)
    return Hidden((*hidden.fields, *own), hidden.binding, hidden.record, is_loose=True)


def _hidden(found: list[DisplayedField], access: Access) -> tuple[BackendField, ...]:
    """A record's id is never among them, since routes and actions cannot do without it."""
    hidden = {
        s.field for s in found if not access.meets(s.needs) and s.field.path not in ((), ("id",))
    }
    shown = {
        s.field
        for s in found
        if s.owner_needs is not None and access.meets(s.needs + s.owner_needs)
    }
    return tuple(
        f
        for f in hidden
        if not any(f.source == s.source and f.path == s.path and f.is_same(s) for s in shown)
    )


def _displayed_in(snapshot: Snapshot, domain: _Domain) -> list[DisplayedField]:
    owners = snapshot.remember("owners by domain", lambda: _owners(snapshot))
    return [s for owner, calls in owners.get(domain, ()) for s in displayed_fields(owner, calls)]


def _owners(snapshot: Snapshot) -> dict[_Domain, list[tuple[View, list[CompiledCall]]]]:
    """Return each domain's pages and forms, with the calls that the forms send to."""
    found: defaultdict[_Domain, list[tuple[View, list[CompiledCall]]]] = defaultdict(list)
    for use in snapshot.uses:
        own = found[_domain_of(use.binding)]
        if use.role in ("table", "record"):
            own.append((snapshot.view(use.owner), []))
        elif use.output:
            own += ((form, [use.call]) for form in snapshot.forms_sending_to(use.owner))
    return found


def _domain_of(binding: Binding) -> _Domain:
    return binding.owner, binding.domain
