"""Puts labels in place of values, and asks a lookup for each value only once."""

from typing import Any

from gateway.backends.by_id import key_of
from gateway.config.compiled import Choices
from gateway.core.paging import Query
from gateway.core.paths import flat
from gateway.request.context import RequestContext
from gateway.ui.lookups import Lookups


class Labeller:
    def __init__(
        self, lookups: Lookups, context: RequestContext, choices: Choices | None, query: Query
    ) -> None:
        self._lookups, self._context, self._query = lookups, context, query
        static = (choices and choices.static) or ()
        self._labels = {key_of(option.value): context.say(option.label) for option in static}
        self.lookup = context.viewer.lookup(choices)

    async def learn(self, values: list[Any]) -> None:
        unknown = [v for v in flat(values) if key_of(v) not in self._labels] if self.lookup else []
        if self.lookup and any(map(key_of, unknown)):
            found = await self._lookups.labels(self._context, self.lookup, unknown, self._query)
            self._labels |= dict.fromkeys(map(key_of, unknown), "")
            self._labels |= {key: option.label for key, option in found.items()}

    def label(self, value: Any) -> Any:
        """A value that has no label stays as it is."""
        if not self._labels:
            return value
        if isinstance(value, list):
            return [*map(self.label, value)]
        return self._labels.get(key_of(value)) or value
