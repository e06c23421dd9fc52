"""Where each operation lies, so that those of one resource meet whatever their paths' spelling."""

from collections.abc import Sequence

from gateway.authoring.resources import verbs
from gateway.authoring.resources.endpoints import Endpoint, is_parameter
from gateway.authoring.resources.keys import is_anothers_key, key_of, key_word
from gateway.authoring.resources.naming import is_plural, singular, snake, words
from gateway.config.openapi.paging import infer_paging

#: A path's steps. A parameter is `KEY` if it takes the resource's usual key, or else like `{slug}`.
Place = tuple[str, ...]
KEY = "{}"


def is_key(step: str) -> bool:
    return step.startswith("{")


def places_of(endpoints: Sequence[Endpoint]) -> dict[Endpoint, Place]:
    plurals = {
        _folded(endpoint.steps[: index + 1]): step
        for endpoint in endpoints
        for index, step in enumerate(endpoint.steps)
        if not is_parameter(step) and is_plural(step)
    }
    places = {endpoint: _spelled_alike(endpoint.steps, plurals) for endpoint in endpoints}
    return _with_other_keys_apart(places | _lists_by_a_verb(places))


def _folded(steps: Sequence[str]) -> Place:
    return tuple(KEY if is_parameter(step) else singular(snake(step)) for step in steps)


def _spelled_alike(steps: list[str], plurals: dict[Place, str]) -> Place:
    """`/silence/{id}` lies below `/silences`, while `/user` stays apart from `/users`."""
    before_keys = (index - 1 for index, step in enumerate(steps) if index and is_parameter(step))
    respelled = {index: plurals.get(_folded(steps[: index + 1])) for index in before_keys}
    return tuple(
        KEY if is_parameter(step) else respelled.get(index) or step
        for index, step in enumerate(steps)
    )


def _lists_by_a_verb(places: dict[Endpoint, Place]) -> dict[Endpoint, Place]:
    """`POST /flows/filter` is the list of `/flows`, unless that has a better one."""
    taken = {place for endpoint, place in places.items() if endpoint.kind in ("list", "record")}
    moved: dict[Place, Endpoint] = {}
    for endpoint in sorted(filter(_lists_by_a_verb_alone, places), key=_fitness):
        above = places[endpoint][:-1]
        if above and not is_key(above[-1]) and above not in taken:
            moved.setdefault(above, endpoint)
    return {endpoint: place for place, endpoint in moved.items()}


def _lists_by_a_verb_alone(endpoint: Endpoint) -> bool:
    said = words(endpoint.tail)
    return endpoint.kind == "list" and len(said) == 1 and said[0] in verbs.READING


def _fitness(endpoint: Endpoint) -> tuple[bool, ...]:
    """Rank first the list that asks for nothing, pages, and has room for a total."""
    asks = bool(endpoint.required_inputs)
    return asks, infer_paging(endpoint.operation).style is None, not endpoint.rows_path


def _with_other_keys_apart(places: dict[Endpoint, Place]) -> dict[Endpoint, Place]:
    """Beside `/books/{slug}`, `/books/{id}` takes a key that the book's page does not have."""
    readers = {place: e for e, place in places.items() if e.kind in ("list", "record")}
    usual: dict[Place, tuple[Endpoint, str]] = {}
    for endpoint in sorted(places, key=lambda e: (len(places[e]), e.method != "GET")):
        for at, name in _parameters(endpoint, places[endpoint]):
            if at not in usual or (
                is_anothers_key(*usual[at]) and not is_anothers_key(endpoint, name)
            ):
                usual[at] = endpoint, name

    def is_usual(endpoint: Endpoint, at: Place, name: str) -> bool:
        if _meaning(endpoint, name) == _meaning(*usual[at]):
            return True
        if (reader := readers.get(at) or readers.get(at[:-1])) is None:
            return False
        own, other = key_of(reader.item, endpoint, name), key_of(reader.item, *usual[at])
        return bool(own and other and own.path == other.path)

    apart = {}
    for endpoint, place in places.items():
        steps = list(place)
        for at, name in _parameters(endpoint, place):
            steps[len(at) - 1] = (
                KEY if is_usual(endpoint, at, name) else f"{{{_meaning(endpoint, name)}}}"
            )
        apart[endpoint] = tuple(steps)
    return apart


def _parameters(endpoint: Endpoint, place: Place) -> list[tuple[Place, str]]:
    ends = [place[: index + 1] for index, step in enumerate(place) if step == KEY]
    return list(zip(ends, endpoint.operation.path_names, strict=True))


def _meaning(endpoint: Endpoint, parameter: str) -> str:
    return snake(parameter) if is_anothers_key(endpoint, parameter) else key_word(parameter)
