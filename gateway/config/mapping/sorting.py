"""How a backend is told a sort order."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from gateway.config import conventions
from gateway.config.mapping.calls import Outgoing, Slot
from gateway.config.openapi.operation import PLACEHOLDER
from gateway.config.openapi.shapes import Shape
from gateway.core.paths import Path, dotted

#: What each placeholder of a template stands for, given a field's path in a row.
SPELLINGS: dict[str, Callable[[Path], str]] = {
    "field": dotted,
    "FIELD": lambda path: re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", "_".join(path)).upper(),
    "name": lambda path: dotted(path[-1:]),
}


class Sorting(Struct, frozen=True, kw_only=True):
    """Each pair holds what is sent for ascending, and for descending."""

    slot: Slot
    templates: tuple[str, str]
    direction: Slot | None = None
    directions: tuple[Any, Any] = ("asc", "desc")

    def fill(self, outgoing: Outgoing, field: Path, descending: bool) -> None:
        slot = self.slot
        if "{" in slot.path[-1]:
            slot = replace(slot, path=(*slot.path[:-1], spell(slot.path[-1], field)))
        slot.fill(outgoing, spell(self.templates[descending], field))
        if self.direction:
            self.direction.fill(outgoing, self.directions[descending])


@lru_cache(10_000)
def spell(template: str, field: Path) -> str:
    return PLACEHOLDER.sub(lambda m: SPELLINGS.get(m[1], dotted)(field), template)


def allowed_sorts(parameter: Shape) -> list[Any] | None:
    """Return the values that the spec lists for a sort parameter, if it does."""
    listed = parameter.keyword("enum") or parameter.item.keyword("enum")
    return listed if isinstance(listed, list) else None


def usual_templates(name: str, parameter: Shape, description: str) -> tuple[str, str]:
    """Recognise a sort parameter's syntax by its values, its description or its name."""
    if "{" in name:
        return "asc", "desc"
    values = set(map(str, allowed_sorts(parameter) or ()))
    for templates in conventions.SORT_TEMPLATES:
        ascending, descending = (_fields_in(values, template) for template in templates)
        if ascending & descending:
            return templates
    if name == "$orderby":
        return "{field} asc", "{field} desc"
    hinted = (templates for hint, templates in conventions.SORT_HINTS if hint.search(description))
    return next(hinted, conventions.SORT_TEMPLATES[0])


def _fields_in(values: set[str], template: str) -> set[str]:
    before, placeholder, after = PLACEHOLDER.split(template)
    fitting = (v for v in values if v.startswith(before) and v.endswith(after))
    fields = {value.removeprefix(before).removesuffix(after) for value in fitting}
    return {field for field in fields if field.isupper() == placeholder.isupper()}


def usual_directions(name: str, parameter: Shape) -> tuple[Any, Any]:
    """Write the directions as the spec does, which may be `ASC`, `ascending` or a flag."""
    if parameter.types == {"boolean"}:
        return (True, False) if name.lower().removeprefix("sort_")[:3] == "asc" else (False, True)
    options = [str(option) for option in allowed_sorts(parameter) or ()]
    ascending, descending = (
        next((option for option in options if word in option.lower()), word)
        for word in ("asc", "desc")
    )
    return ascending, descending
