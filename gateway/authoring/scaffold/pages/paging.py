"""How a list pages, sorts and searches, as far as its spec says."""

from typing import Any

from msgspec.structs import asdict

from gateway.authoring.resources.endpoints import Endpoint
from gateway.authoring.scaffold.yaml_text import Yaml
from gateway.config import conventions
from gateway.config.conventions import named
from gateway.config.mapping.sorting import allowed_sorts, spell, usual_templates
from gateway.config.openapi.paging import infer_paging
from gateway.config.openapi.shapes import Shape
from gateway.core.paths import Path

_DEFAULTS: dict[str | None, Yaml] = {
    "offset": {"page_param": "offset", "size_param": "limit"},
    "page": {"page_param": "page", "size_param": "page_size"},
    "cursor": {"cursor_param": "cursor", "size_param": "limit"},
    "link": {"size_param": "limit"},
}


def inputs_of(listing: Endpoint) -> dict[str, Shape]:
    return listing.operation.body_shape.members | listing.operation.query_fields


def items_path(listing: Endpoint) -> Path:
    """Return the path of the rows, or an empty one where the gateway finds them by itself."""
    answer, path = listing.operation.answer, listing.rows_path
    return path if path and (answer.lists() != [*path] or "array" in answer.types) else ()


def search_parameter(listing: Endpoint) -> str | None:
    asked = {member.path[0] for member in listing.required_inputs}
    texts = [n for n, shape in inputs_of(listing).items() if shape.types == {"string"}]
    free = [name for name in texts if name not in asked and not inputs_of(listing)[name].options]
    return named(free, conventions.SEARCHES)


def sort_parameters(listing: Endpoint) -> tuple[str | None, str | None]:
    """Return the parameter that takes the field, and the one that takes the direction."""
    inputs = {n: shape for n, shape in inputs_of(listing).items() if "object" not in shape.types}
    return named(inputs, conventions.SORTS), named(inputs, conventions.DIRECTIONS)


def is_listed_sort(listing: Endpoint, path: Path) -> bool:
    """Backends pass over a field that they cannot sort by, so both directions must be listed."""
    name, direction = sort_parameters(listing)
    if not name or not (allowed := allowed_sorts(inputs_of(listing)[name])):
        return False
    shape, said = inputs_of(listing)[name], listing.operation.description_of(name)
    templates = ("{field}",) if direction else usual_templates(name, shape, said)
    return all(spell(template, path) in allowed for template in templates)


def pagination_of(listing: Endpoint) -> Yaml:
    """The total and a next page's URL are found where they usually are, and need no keys."""
    found: dict[str, Any] = asdict(infer_paging(listing.operation))
    found["first_page"] = 0 if found["first_page"] == 0 else None
    found["search_param"] = search_parameter(listing)
    return {key: value for key, value in found.items() if value is not None}


def without_defaults(pagination: Yaml) -> Yaml:
    defaults = _DEFAULTS.get(pagination.get("style"), {}) | {"search_param": "q"}
    return {key: value for key, value in pagination.items() if defaults.get(key) != value}
