"""Tells the writes that are safe to offer from those that reach a whole collection."""

from collections.abc import Mapping

from gateway.authoring.resources import verbs
from gateway.authoring.resources.endpoints import Endpoint
from gateway.authoring.resources.keys import KEYS
from gateway.authoring.resources.naming import is_plural, singular, words
from gateway.authoring.resources.places import KEY, Place
from gateway.config.openapi.shapes import Shape

_SELECTORS = ("filter", "filters", "query", "where", "selector", "limit")


def reaches_every_record(write: Endpoint, places: Mapping[Endpoint, Place]) -> bool:
    """Tell whether it changes or deletes a collection with nothing to say which of its records."""
    if _is_sweeping(write, places):
        return not _must_be_told(write)
    is_change = write.method not in ("GET", "POST")
    return is_change and _is_collection(write, places) and not _names_records(write)


def destroys(write: Endpoint) -> bool:
    return write.method == "DELETE" or verbs.says_it_destroys(write.tail) or write.tail == "reset"


def _is_sweeping(write: Endpoint, places: Mapping[Endpoint, Place]) -> bool:
    """Tell `/flows/bulk_delete` and `DELETE /books/all` from `/books/{id}/delete`."""
    if not write.tail or write.is_on_record:
        return False
    body = write.operation.body_shape
    selects = any(name in _SELECTORS for name in body.members)
    if not {"all", "batch", "bulk"}.isdisjoint(words(write.tail)):
        return destroys(write) or selects or write.method in ("PUT", "PATCH")
    above = places[write][:-1]
    is_listed = bool(above) and any(e.kind == "list" and at == above for e, at in places.items())
    is_many = is_listed or is_plural("".join(write.steps[-2:-1])) or selects
    return write.method in ("GET", "POST") and destroys(write) and (is_many or not above)


def _must_be_told(write: Endpoint) -> bool:
    """Tell whether it insists on something that chooses records, not on a value or a flag."""
    body = write.operation.body_shape

    def chooses(name: str, shape: Shape) -> bool:
        is_any = destroys(write) and shape.types != {"boolean"} and not shape.options
        return is_any or "array" in shape.types or name in _SELECTORS[:-1] or _is_key(name, write)

    def is_told(shape: Shape) -> bool:
        return any(chooses(name, shape.at((name,))) for name in shape.required)

    if "array" in body.types or any(chooses(m.name, m.shape) for m in write.required_query):
        return True
    return is_told(body) or (bool(body.alternatives) and all(map(is_told, body.alternatives)))


def _is_collection(write: Endpoint, places: Mapping[Endpoint, Place]) -> bool:
    here = {e.method: e for e, place in places.items() if place == places[write]}
    has_items = (*places[write], KEY) in places.values()
    is_listed = "GET" in here and here["GET"].is_list
    if write.is_keyed:
        # As in `/tables/{table}` and `/rules/owned-by/{owner}`.
        return (has_items and is_listed) or words(write.nouns[-1])[-1:] == ["by"]
    if "GET" in here and here["GET"].operation.answer.members and not is_listed:
        return False  # one record, such as `/settings`
    is_filtered = bool(write.operation.parameters["query"])
    looks_it = write.method == "DELETE" or "POST" in here or is_filtered
    is_filled_and_emptied = write.method == "DELETE" and here.keys() >= {"GET", "POST"}
    return (
        has_items or is_listed or is_filled_and_emptied or (is_plural(write.nouns[-1]) and looks_it)
    )


def _names_records(write: Endpoint) -> bool:
    operation = write.operation
    if any(_is_key(member.name, write) for member in write.required_query):
        return True
    if (body := operation.body) is None:
        return False
    if "array" in body.shape.types:
        # A PUT of a list replaces the collection, and so deletes whatever it does not name.
        return body.required and write.method != "PUT"
    keys = [name for name in body.shape.required if _is_key(name, write)]
    if any("array" in body.shape.at((name,)).types for name in keys):
        return write.method != "PUT" or not write.operation.path_names
    # Beside filters, an `id` in the body is one more value to write to every row.
    if operation.parameters["query"]:
        return False
    if write.method == "PUT":
        return "id" in body.shape.members or (bool(keys) and not write.is_list)
    return "id" in keys


def _is_key(name: str, write: Endpoint) -> bool:
    """Tell `ids`, `book` or `book_ids` for books from `project_id`, which many of them share."""
    noun = next((n for n in reversed(write.nouns) if is_plural(n)), write.nouns[-1])
    thing = [singular(word) for word in words(noun)]
    own = [word for word in map(singular, words(name)) if word not in thing]
    return own == [] or (len(own) == 1 and own[0] in KEYS)
