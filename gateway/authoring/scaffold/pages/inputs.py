"""A read's data source, and the `input` with which a page's route fills its parameters."""

from collections.abc import Sequence

from gateway.authoring.resources.endpoints import Endpoint
from gateway.authoring.resources.members import SchemaMember
from gateway.authoring.scaffold.pages.routes import query_name
from gateway.authoring.scaffold.yaml_text import Yaml, optional_path, pruned
from gateway.core.paths import Path


def asked_of(read: Endpoint, names: Sequence[str]) -> list[SchemaMember]:
    """Return what it needs beyond its path, named as its route does."""
    needed = read.required_inputs
    return [SchemaMember(query_name(m.name, names), m.path, m.shape, True) for m in needed]


def data_source_of(
    read: Endpoint,
    names: Sequence[str],
    field_map: dict[str, str],
    *,
    items_path: Path = (),
    joins: dict[str, Yaml] | None = None,
) -> Yaml:
    return pruned(
        operation_id=read.name,
        input=_read_input(read, names),
        joins=joins,
        mapping=pruned(items_path=optional_path(items_path), field_map=field_map),
    )


def _read_input(read: Endpoint, names: Sequence[str]) -> Yaml:
    """Return a read's `input`. A record whose one parameter takes the route's `id` needs none."""
    asked = {member.path[0]: f"route.{member.name}" for member in asked_of(read, names)}
    if [*names] == ["id"] and not asked and read.kind == "record":
        return {}
    in_query = {member.path[0] for member in read.required_query}
    path = zip(read.operation.path_names, names, strict=True)
    return pruned(
        path_params={parameter: f"route.{name}" for parameter, name in path},
        query_params={name: value for name, value in asked.items() if name in in_query},
        field_projection={name: value for name, value in asked.items() if name not in in_query},
    )
