"""Does an edit of each field change that field, and nothing else?"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from gateway.authoring.resources.naming import words
from gateway.authoring.verify.definitions import Yaml
from gateway.authoring.verify.findings import CannotCheck, reason_of
from gateway.authoring.verify.made_up import names_a_record
from gateway.authoring.verify.own_records import (
    Button,
    CommandTrial,
    OwnRecord,
    WrongRecord,
    refusal_in_words,
)
from gateway.config.compiled import Field
from gateway.core import json
from gateway.core.errors import Refusal
from gateway.core.paths import ABSENT, Path, dotted, is_within, pick, put
from gateway.core.values import instant, is_empty

_STAMPS = frozenset(["etag", "modified", "rev", "revision", "updated", "version"])


@dataclass
class EditResults:
    """What came of each field, by its name."""

    saved: list[str] = field(default_factory=list)
    #: The service took the edit, and the field is as it was.
    idle: list[str] = field(default_factory=list)
    #: With the other members that the edit has changed.
    harmful: dict[str, list[str]] = field(default_factory=dict)
    #: With the reason.
    refused: dict[str, str] = field(default_factory=dict)
    untried: dict[str, str] = field(default_factory=dict)

    @property
    def always_fails(self) -> bool:
        """One refusal may be of the made-up value. The same for several fields is the form's."""
        is_alike = len(self.refused) > 1 and len(set(self.refused.values())) < len(self.refused)
        return is_alike and not (self.saved or self.idle or self.harmful)

    @property
    def is_faulty(self) -> bool:
        return bool(self.idle or self.harmful or self.always_fails)


class EditCheck:
    def __init__(self, trial: CommandTrial, button: Button, own: OwnRecord) -> None:
        assert trial.form
        assert button.form
        self._trial, self._own, self._made_up = trial, own, own.workshop.made_up
        self._form, self._route = trial.form, own.route_for(button)
        #: With their pickers, which the trial's own lack.
        self._fields = trial.bench.snapshot.forms[button.form.id].fields

    async def run(self) -> EditResults:
        """Texts come first, so that each later edit has something to erase."""
        results = EditResults()
        for each in sorted(self._fields, key=lambda f: (bool(f.type.read_as), bool(f.choices))):
            if each.source.read_only != "true" and not each.type.is_hidden:
                try:
                    await self._edit(each, results)
                except WrongRecord:
                    raise
                except CannotCheck as obstacle:
                    results.untried[each.source.field] = str(obstacle)
            if results.harmful:
                break
        return results

    async def _edit(self, edited: Field, results: EditResults) -> None:
        name, (values, before) = edited.source.field, await self._load()
        now = values.get(name)
        if edited.type.is_secret or edited.source.depends_on or names_a_record(edited):
            raise CannotCheck("it is a secret, an id or a field that depends on another")
        if now in self._route.values():
            raise CannotCheck("it names the record")
        shape = self._trial.shape_of(edited)
        if (value := await self._made_up.value_for(edited, shape, self._own.mark, now)) is ABSENT:
            raise CannotCheck("no value could be made up for it")
        try:
            await self._send(edited, values, value)
        except Refusal as refusal:
            results.refused[name] = refusal_in_words(refusal)
            return
        later, after = await self._load()
        others = [*self._others_changed(edited, values, later, before, after)]
        if _is_switch(edited) and now is not None:
            with suppress(Refusal):  # a switch such as `archived` may bar the edits that follow
                await self._send(edited, later, now)
            if others:
                # What comes back with the switch was only hidden by it.
                back, _ = await self._load()
                others = [other for other in others if back.get(other) != values.get(other)]
        if others:
            results.harmful[name] = others
        elif not edited.type.same(later.get(name), now):
            results.saved.append(name)
        elif not self._is_read(edited, before) or _without_stamps(before) != _without_stamps(after):
            results.untried[name] = "the record does not show it under that name"
        elif isinstance(now, str) and now and self._own.mark not in now and not edited.choices:
            results.untried[name] = "the service may take only certain words for it"
        else:
            results.idle.append(name)

    def _is_read(self, edited: Field, record: Any) -> bool:
        source = self._form.record
        if source is None:
            return pick(record, edited.path) is not ABSENT
        path = source.paths[edited.source.field]
        return (
            edited.source.field not in source.derivation.values
            and pick(record, path[:1]) is not ABSENT
        )

    async def _load(self) -> tuple[Yaml, Any]:
        """Return the form's values and the whole record. A form that loads none gets the row's."""
        if (source := self._form.record) is None:
            row = await self._own.workshop.find(self._own.mark)
            return {f.source.field: pick(row, f.path, None) for f in self._fields}, row
        read = self._trial.bench.reader.open_record(self._trial.context, self._form, self._route)
        try:
            loaded = await read.one()
        except Refusal as refusal:
            raise CannotCheck(f"the record cannot be read: {reason_of(refusal)}") from None
        return loaded.values, pick(loaded.document, source.root, None)

    async def _send(self, edited: Field, values: Yaml, value: Any) -> None:
        """Send what the shell would: all that was loaded, or else just what must be filled in."""
        original: Yaml = {}
        for each in self._fields:
            known = values.get(each.source.field)
            if (
                each.is_required
                and is_empty(known)
                and (not self._form.record or each.type.is_secret)
            ):
                known = pick(self._own.input, each.path)
                if known is ABSENT:
                    known = await self._made_up.value_for(
                        each, self._trial.shape_of(each), self._own.mark
                    )
            if known is not ABSENT and (self._form.record or each.is_required):
                original = put(original, each.path, known)
        input = put(original, edited.path, value)
        for each in (each for each in self._fields if each.type.is_secret):
            original = put(original, each.path, None)
        await self._trial.send(
            _filled(input), self._route, original if self._form.record else None, self._own
        )

    def _others_changed(
        self, edited: Field, values: Yaml, later: Yaml, before: Any, after: Any
    ) -> Iterator[str]:
        """Yield the other fields that have changed, and the other members that were emptied.

        A stamp or a value that is worked out may change, but does not go.
        """
        source, name = self._form.record, edited.source.field
        own = source.paths[name] if source else edited.path
        # A choice or a list may have its counterpart in another field, as a role has its rights.
        is_switch = _is_switch(edited)
        is_plain = not (is_switch or edited.type.container)
        for each in (each for each in self._fields if each is not edited):
            old, new = (_without_stamps(v.get(each.source.field)) for v in (values, later))
            is_sent = each.is_required and not source
            is_echo = json.as_text(later.get(name)) in json.as_text(new)
            is_linked = not (is_plain or is_empty(new) or each.source.type in ("text", "textarea"))
            if not (each.type.same(old, new) or is_sent or is_echo or is_linked or is_empty(old)):
                yield each.source.field
        shown = {source.paths[f.source.field] if source else f.path for f in self._fields}
        for path in () if is_switch else _emptied(before, after):
            if not is_within(path, own) and path not in shown:
                yield dotted(path)


def _is_switch(field: Field) -> bool:
    return field.type.read_as == "flag" or bool(field.choices)


def _filled(input: Yaml) -> Yaml:
    """The shell leaves out what is empty and was so before."""
    inner = {k: _filled(v) if isinstance(v, dict) and v else v for k, v in input.items()}
    return {name: value for name, value in inner.items() if value is not None}


def _without_stamps(value: Any, *, is_item: bool = False) -> Any:
    """Drop what changes with any save: times, versions, and the ids of items stored anew."""
    if isinstance(value, list):
        return [_without_stamps(item, is_item=True) for item in value]
    if not isinstance(value, dict):
        return value
    return {
        name: _without_stamps(member)
        for name, member in value.items()
        if _STAMPS.isdisjoint(words(name))
        and not (is_item and name == "id")
        and not (isinstance(member, str) and instant(member))
    }


def _emptied(before: Any, after: Any, at: Path = ()) -> Iterator[Path]:
    if isinstance(before, dict) and isinstance(after, dict):
        for name, value in before.items():
            yield from _emptied(value, after.get(name), (*at, name))
    elif not (is_empty(before) or before in ({}, False, 0)) and (is_empty(after) or after == {}):
        yield at
