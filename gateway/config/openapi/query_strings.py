"""OpenAPI 3.2's `in: querystring`, which describes the whole query as one document."""

from typing import Any, Literal, NamedTuple

from gateway.config.openapi.bodies import STYLE_KEYS
from gateway.config.openapi.files import SpecFiles, listing, mapping
from gateway.config.openapi.media import FORM, JSON, essence, is_json
from gateway.config.openapi.shapes import Shape


class QueryString(NamedTuple):
    #: A form's members are ordinary parameters, and JSON's make one object. Text is one value.
    kind: Literal["form", "json", "text"]
    #: As Parameter Objects that are `in: query`, so that definitions name them like any other.
    parameters: list[dict[str, Any]]


def read_query_string(files: SpecFiles, entry: dict[str, Any]) -> QueryString:
    media_type, media = next(iter(mapping(entry.get("content")).items()), ("text/plain", {}))
    media = files.follow(media)
    schema, is_form = mapping(media.get("schema")), essence(media_type) == FORM
    shape = Shape(files, [schema])
    if not (is_form or (is_json(media_type) and (shape.members or "object" in shape.types))):
        whole = {"in": "query", "name": entry.get("name"), "required": entry.get("required")}
        return QueryString("text", [whole | {"content": {media_type: {"schema": schema}}}])
    parameters = []
    for name, member in _properties(files, schema).items():
        encoding = mapping(mapping(media.get("encoding")).get(name))
        travel: dict[str, Any] = {key: encoding[key] for key in STYLE_KEYS if key in encoding}
        if is_form and not travel and "object" in shape.members[name].types:  # as in a form's body
            travel["content"] = {JSON: {"schema": member}}
        own = {"in": "query", "name": name, "required": name in shape.required, "schema": member}
        parameters.append(own | travel)
    return QueryString("form" if is_form else "json", parameters)


def _properties(files: SpecFiles, schema: Any, depth: int = 0) -> dict[str, Any]:
    schema = files.follow(schema)
    parts = listing(schema.get("allOf")) if depth < 10 else []
    inherited = (_properties(files, part, depth + 1) for part in parts)
    return {k: v for each in inherited for k, v in each.items()} | mapping(schema.get("properties"))
