"""The routes of pages, and what they call a path's parameters."""

import re
from collections.abc import Iterable, Sequence

from gateway.authoring.resources.endpoints import Endpoint
from gateway.authoring.resources.keys import KEYS, key_word
from gateway.authoring.resources.model import ResourceModel
from gateway.authoring.resources.naming import Names, singular, snake
from gateway.authoring.resources.places import Place, is_key
from gateway.config.compiled import PAGING_NAMES
from gateway.config.openapi.operation import PLACEHOLDER

RESERVED = ("id", "q", *PAGING_NAMES)


class PageRoutes:
    def __init__(self, model: ResourceModel, start: str, taken: Iterable[str]) -> None:
        self._places, self._start = model.places, start
        self._taken = {_pattern(route) for route in taken}
        self._names: dict[Place, str] = {}

    def names_for(self, endpoint: Endpoint) -> tuple[str, ...]:
        """Return a name for each of its path's parameters, which all that lie below it share."""
        place, names = self._places[endpoint], list[str]()
        ends = [index + 1 for index, step in enumerate(place) if is_key(step)]
        for end, parameter in zip(ends, endpoint.operation.path_names, strict=True):
            if place[:end] not in self._names:
                own, word = snake(parameter), key_word(parameter)
                noun = next(
                    (
                        s
                        for s in reversed(place[:end])
                        if snake(s) not in (word, "value") and not is_key(s)
                    ),
                    "record",
                )
                qualified = snake(singular(snake(noun)), word)
                options = [qualified] if own in KEYS else [own, qualified]
                self._names[place[:end]] = Names([*RESERVED, *names]).claim(*options)
            names.append(self._names[place[:end]])
        return tuple(names)

    def claim(self, place: Place, names: Sequence[str], asked: Sequence[str] = ()) -> str:
        """`asked` are further values that the page needs. They stand before a record's key."""
        fill = iter(names)
        steps = [f"{{{next(fill)}}}" if is_key(step) else _segment(step) for step in place]
        key = [steps.pop()] if place and is_key(place[-1]) else []
        steps = [*(steps or ["service"]), *(f"{name}/{{{name}}}" for name in asked)]
        while _pattern(route := "/".join([self._start, *steps, *key])) in self._taken:
            steps.append(f"by-{place[-1].strip('{}') or 'key'}" if key else "more")
        self._taken.add(_pattern(route))
        return route


def query_name(name: str, names: Sequence[str]) -> str:
    """Return what a route calls a query parameter or a member of a body."""
    return Names([*RESERVED, *names]).claim(name, f"{name}_value")


def _segment(step: str) -> str:
    return step if re.fullmatch(r"[A-Za-z0-9][\w-]*", step, re.ASCII) else snake(step)


def _pattern(route: str) -> str:
    return PLACEHOLDER.sub("{}", route)
