"""The syntaxes in which backends take a condition on a field. Each is only a candidate."""

from collections.abc import Iterator
from typing import Any

from gateway.authoring.resources.naming import words
from gateway.authoring.verify.bench import TableTrial
from gateway.authoring.verify.parameters import parameters_of
from gateway.config.conventions import fold, named
from gateway.config.mapping.value_templates import PLACE
from gateway.config.openapi.shapes import Shape

#: What backends call each comparison.
_OPERATORS = {
    "eq": ("eq", "equals", "=", "=="),
    "contains": ("ct", "contains", "cont", "ilike", "like"),
    "gte": ("gte", "ge", ">="),
    "lte": ("lte", "le", "<="),
}
#: For a parameter that is named after its field.
_ON_VALUE = {
    "eq": ("$eq:%s", "eq.%s", "eq:%s"),
    "contains": ("$ilike:%s", "ilike.*%s*", "like:%s"),
    "gte": ("$gte:%s", "gte.%s", "gte:%s"),
    "lte": ("$lte:%s", "lte.%s", "lte:%s"),
}
#: For a parameter that takes conditions on any field, which stands as `@`.
_ON_FIELD = {
    "eq": ("@||$eq||%s", "@:%s", "@==%s", "@ eq '%s'"),
    "contains": ("@||$contL||%s", "@~%s", "contains(@,'%s')"),
    "gte": ("@||$gte||%s", "@>=%s", "@ ge %s"),
    "lte": ("@||$lte||%s", "@<=%s", "@ le %s"),
}
#: For a JSON object that has a member for each field: what follows the field, and what is sent.
_IN_OBJECT = {
    "eq": (("", PLACE),),
    "contains": ((".ilike", f"%{PLACE}%"), (".like", f"%{PLACE}%"), (".contains", PLACE)),
    "gte": ((".gte", PLACE), (".$gte", PLACE)),
    "lte": ((".lte", PLACE), (".$lte", PLACE)),
}
_SUFFIXES = {
    "eq": ("", "eq", "exact"),
    "contains": ("icontains", "contains", "cont", "like", "pattern", ""),
    "gte": ("gte", "min", "from", ""),
    "lte": ("lte", "max", "to", ""),
}
_LISTS = ("filter", "filters", "where", "conditions")


def conditions_on(trial: TableTrial, field: str, operator: str) -> Iterator[tuple[str, Any]]:
    """Yield each parameter that might take such a condition, with its `send`."""
    parameters = parameters_of(trial.operation)
    for name, shape in parameters.items():
        bare = fold("".join(word for word in words(name) if word not in _LISTS))
        for suffix in (s for s in _SUFFIXES[operator] if bare == fold(field) + s):
            if suffix or operator == "eq":
                yield name, None
            if not suffix and "string" in shape.types | shape.item.types and not shape.options:
                yield from ((name, text % PLACE) for text in _ON_VALUE[operator])
    for outer, document in trial.operation.json_parameters.items():
        inner = named(document.members, _LISTS)
        if (document.members[inner] if inner else document).is_open:
            stem = ".".join(filter(None, (outer, inner, field)))
            yield from ((stem + ending, send) for ending, send in _IN_OBJECT[operator])
    for name, shape in parameters.items():
        if shape.item.members:
            yield from ((name, send) for send in _objects(shape.item, field, operator))
        elif named([name], _LISTS) and "string" in shape.types | shape.item.types:
            yield from ((name, text.replace("@", field) % PLACE) for text in _ON_FIELD[operator])


def _objects(item: Shape, field: str, operator: str) -> Iterator[dict[str, str]]:
    """Yield conditions for a list of objects that each name a field, an operator and a value."""
    subject = named(item.members, ("field", "col", "column", "name", "property", "key"))
    verb = named(item.members, ("op", "opr", "operator", "operation", "comparison"))
    value = named(item.members, ("value", "val"))
    if subject and verb and value:
        listed = item.members[verb].options
        for word in _OPERATORS[operator]:
            if spelt := named(map(str, listed), [word]) if listed else word:
                yield {subject: field, verb: spelt, value: PLACE}
