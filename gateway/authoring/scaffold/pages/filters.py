"""The filters that a list's parameters allow."""

from collections.abc import Collection, Sequence

from gateway.authoring.resources.members import SchemaMember
from gateway.authoring.resources.model import Resource
from gateway.authoring.resources.naming import label, snake, words
from gateway.authoring.resources.verbs import NO_FILTERS
from gateway.authoring.scaffold.choices import options_of, picker_for
from gateway.authoring.scaffold.pages.routes import RESERVED
from gateway.authoring.scaffold.pages.values import Values
from gateway.authoring.scaffold.writes.fields import value_type
from gateway.authoring.scaffold.yaml_text import Yaml, pruned
from gateway.config.conventions import DIRECTIONS, SORTS, fold, named
from gateway.config.openapi.shapes import Shape
from gateway.field_types.table import TYPES

_MOST = 6
_RANGES = (("_gte", "_lte"), ("_from", "_to"), ("_min", "_max"), ("_after", "_before"))


def filters_of(
    resource: Resource,
    columns: Sequence[SchemaMember],
    values: Values,
    used: Collection[object],
    route_names: Sequence[str],
) -> list[Yaml]:
    """Return a list's filters.

    Those for a column come first. A page's route parameters share the query with them.
    """
    listing = resource.listing
    assert listing
    fixed = {member.path[0] for member in listing.required_query}
    parameters = {
        snake(name): SchemaMember(snake(name), (name,), parameter.shape)
        for name, parameter in listing.operation.parameters["query"].items()
        if name not in {*used, *fixed}
        and not (parameter.obstacle or named([name], (*SORTS, *DIRECTIONS)))
        and NO_FILTERS.isdisjoint(words(name))
        and words(listing.operation.description_of(name))[:1] != ["include"]
    }
    found = [_for_column(column, parameters, values) for column in columns]
    is_chosen = [m for m in parameters.values() if _is_a_choice(m, values)]
    found += [_exact(member, member.name, member.label, values) for member in is_chosen]
    reserved = {*RESERVED, *route_names, *values.joins}
    filters = {f["field"]: f for f in reversed(found) if f and f["field"] not in reserved}
    return [*filters.values()][::-1][:_MOST]


def _for_column(
    column: SchemaMember, parameters: dict[str, SchemaMember], values: Values
) -> Yaml | None:
    """Make a column's filter, and take the parameters that it uses out of `parameters`."""
    name = snake(column.name)
    field = name if "." in column.name else column.name
    type = TYPES[value_type(column.shape)]
    for low, high in _RANGES if type.is_number or type.is_dated else ():
        if name + low in parameters and name + high in parameters:
            ends = (parameters.pop(name + end).path[0] for end in (low, high))
            param = dict(zip(("from", "to"), ends, strict=True))
            return {"field": field, "label": column.label, "type": type.filter[0], "param": param}
    for spelling in (f"{name}_icontains", f"{name}_contains", name):
        if (parameter := parameters.get(spelling)) and parameter.kind in ("scalar", "list"):
            is_usable = parameter.kind == "scalar" or _is_a_choice(parameter, values)
            if is_usable and not TYPES[value_type(parameter.shape)].is_dated:
                return _exact(parameters.pop(spelling), field, column.label, values)
    return None


def _is_a_choice(parameter: SchemaMember, values: Values) -> bool:
    shape = parameter.shape.item if parameter.kind == "list" else parameter.shape
    is_reference = values.draft.references.of(parameter, values.owner) is not None
    # A switch that names no member may as well widen the list, or change how it is searched.
    held = named(values.record.members, (parameter.name, f"is_{parameter.name}"))
    is_flag = parameter.shape.types == {"boolean"} and held is not None
    return bool(shape.options) or is_reference or is_flag


def _exact(parameter: SchemaMember, field: str, title: str, values: Values) -> Yaml:
    shape = parameter.shape.item if parameter.kind == "list" else parameter.shape
    control: Yaml = {"type": "boolean"} if shape.types == {"boolean"} else {}
    if reference := values.draft.references.of(parameter, values.owner):
        control = picker_for(reference, values.draft)
        title = label(reference.stem)
        field = f"{field}_id" if field in values.joins else field
    elif shape.options:
        type = "multi_select" if parameter.kind == "list" else "select"
        control = {"type": type, "lookup": {"static": _options(parameter, shape, values)}}
    is_found = parameter.path[0] == field and fold(values.field_map.get(field, field)) == fold(
        field
    )
    return pruned(
        field=field, label=title, **control, param=None if is_found else parameter.path[0]
    )


def _options(parameter: SchemaMember, shape: Shape, values: Values) -> list[Yaml]:
    """Return the choices, which are the column's own where they are the same."""
    assert values.owner.listing
    own = values.record.at(parameter.path)
    if own.options.keys() == shape.options.keys():
        return options_of(own)
    return options_of(shape, values.owner.listing.operation.description_of(parameter.path[0]))
