"""The options of an enum, and the lookups from which a foreign key is picked."""

import re
from typing import Any

from gateway.authoring.resources.endpoints import Endpoint
from gateway.authoring.resources.naming import label
from gateway.authoring.resources.references import ForeignKey
from gateway.authoring.scaffold.draft import Draft
from gateway.authoring.scaffold.pages.paging import items_path, search_parameter
from gateway.authoring.scaffold.yaml_text import Yaml, optional_path, pruned
from gateway.config.openapi.files import listing, mapping
from gateway.config.openapi.shapes import Shape
from gateway.core.paths import written

# As drf-spectacular writes them: "* `d` - Draft".
OPTION_LINE = re.compile(r"^\s*[*-] `([^`\n]*)`(?: -|:) (.+)$", re.MULTILINE)
_NAME_LISTS = ("x-enum-varnames", "x-enumNames", "x-enum-names")
_LONGEST_LABEL = 50


def options_of(shape: Shape, description: str = "") -> list[Yaml]:
    given = _given_labels(shape, description)
    return [
        {"value": value, "label": given.get(str(value)) or title or _spoken(str(value))}
        for value, title in shape.options.items()
    ]


def has_own_labels(shape: Shape) -> bool:
    """Tell whether they say more than the values do."""
    return any(o["label"].lower() != _spoken(str(o["value"])).lower() for o in options_of(shape))


def _spoken(value: str) -> str:
    return label(value) if re.fullmatch(r"[A-Za-z][A-Za-z_ -]{2,}", value) else value


def _given_labels(shape: Shape, description: str) -> dict[str, str]:
    values = listing(shape.keyword("enum"))
    names = next(filter(None, (listing(shape.keyword(key)) for key in _NAME_LISTS)), [])
    pairs: list[tuple[Any, Any]] = [(v, label(str(n))) for v, n in zip(values, names, strict=False)]
    pairs += mapping(shape.keyword("x-enum-descriptions")).items()
    for text in (description, *shape.keywords("description")):
        pairs += OPTION_LINE.findall(str(text))
    return {str(v): t.strip() for v, t in pairs if isinstance(t, str) and len(t) <= _LONGEST_LABEL}


def picker_for(reference: ForeignKey, draft: Draft) -> Yaml:
    """Write the lookup, unless there is one, and return the control that picks from it."""
    target, id = reference.target, reference.id
    assert target.listing
    key = (target.listing.operation.route, id.path)
    if key not in draft.lookups:
        area, term = draft.area_of(target), search_parameter(target.listing)
        draft.lookups[key] = draft.claim("lookups", target.noun, f"{area}_{target.noun}")
        reader = reader_by_id(reference)
        lookup = pruned(
            id=draft.lookups[key],
            capabilities=draft.needs(area, "view"),
            operation={"operation_id": target.listing.name},
            items_path=optional_path(items_path(target.listing)),
            pagination=target.listing.ids_path and {"ids_path": written(target.listing.ids_path)},
            label_field=(target.title or id).written_path,
            value_field=id.written_path,
            search_field=None if term == "q" else term,
            by_id={"operation_id": reader.name} if reader and not reader.record_path else None,
        )
        draft.add(area, "lookups", lookup)
    return {"type": "reference", "lookup": {"lookup_id": draft.lookups[key]}}


def reader_by_id(reference: ForeignKey) -> Endpoint | None:
    """Return the operation that takes a foreign key's value, and gives the record's title."""
    target, read = reference.target, reference.target.read
    if not (read and target.key and target.key.path == reference.id.path) or read.required_query:
        return None
    paths = (member.path for member in (target.title, reference.id) if member)
    return read if all(map(read.item.names, paths)) else None
