"""Finds the choice that a cell names, by its label or by its value."""

import re
from typing import Any

from gateway.backends.by_id import key_of
from gateway.batches.planning.planner import InvalidRow, Planner
from gateway.config.compiled import Field
from gateway.core.errors import Refusal
from gateway.core.paging import Query
from gateway.ui.descriptors.build import describe_options
from gateway.ui.descriptors.schema import Option
from gateway.ui.tables.labels import Labeller

#: Of a longer lookup, each text is searched for.
_PORTIONS = 10


class ChoiceFinder:
    def __init__(self, planner: Planner, field: Field) -> None:
        self._planner, self._label = planner, field.source.label
        self._choices, self._is_many = (field.item or field).choices, field.type.has_many
        self._query: Query = {name: [value] for name, value in planner.route.items()}
        self.labeller = Labeller(planner.lookups, planner.context, self._choices, self._query)
        self._by_label: dict[str, dict[str, Any]] = {}
        self._by_value: dict[str, Any] = {}
        self._searched: set[str] = set()
        self._is_complete = self.labeller.lookup is None
        named = self.labeller.lookup and self.labeller.lookup.static
        self._learn(
            static := describe_options((self._choices and self._choices.static) or named or ())
        )
        self._learn(planner.context.translated(static))

    async def load(self) -> None:
        self._is_complete = self._is_complete or await self._read(self._query)

    async def _read(self, query: Query) -> bool:
        """Tell whether these were all."""
        assert self.labeller.lookup
        for _ in range(_PORTIONS):
            found = await self._planner.lookups.options(
                self._planner.context, self.labeller.lookup, query
            )
            self._learn(found.options)
            if found.next_cursor is None:
                return True
            query = {**query, "cursor": [found.next_cursor]}
        return False

    def _learn(self, options: list[Option]) -> None:
        for option in options:
            self._by_value[key := key_of(option.value)] = option.value
            self._by_label.setdefault(_plain(option.label), {})[key] = option.value

    async def value_of(self, text: str) -> Any:
        if not self._is_many:
            return await self._one(text)
        parts = [part.strip() for part in re.split(r"[,;\n]", text) if part.strip()]
        if _plain(text) in self._by_label:
            parts = [text]
        return [await self._one(part) for part in parts]

    async def _one(self, text: str) -> Any:
        """`#7` is the choice with the value 7, whatever the labels are."""
        if not (self._by_value or self.labeller.lookup):
            return text
        id = text.removeprefix("#")
        if not self._is_complete and text not in self._searched:
            await self._search(text, id)
            self._searched.add(text)
        found = dict(self._by_label.get(_plain(text), {}))
        if text != id and not found and id in self._by_value:
            return self._by_value[id]
        found |= {text: self._by_value[text]} if text in self._by_value else {}
        if len(found) == 1:
            return next(iter(found.values()))
        if not found:
            raise InvalidRow(f'{self._label}: "{text}" is not one of the choices')
        ids = " or ".join(f"#{key}" for key in [*found][:5])
        raise InvalidRow(f'{self._label}: several choices are called "{text}". Write {ids}')

    async def _search(self, text: str, id: str) -> None:
        planner, lookup = self._planner, self.labeller.lookup
        assert lookup
        await self._read({**self._query, "q": [text]})
        try:
            found = await planner.lookups.labels(planner.context, lookup, [id], self._query)
        except Refusal as refusal:  # as a backend may answer to a label in place of an id
            if refusal.status >= 429:
                raise
        else:
            self._learn([*found.values()])


def _plain(label: str) -> str:
    return " ".join(label.split()).casefold()
