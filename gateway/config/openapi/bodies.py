"""An operation's request body, in each media type that the spec offers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from gateway.config.openapi.files import SpecFiles, mapping
from gateway.config.openapi.media import FORM, JSON, MULTIPART, essence, is_json, is_xml, preference
from gateway.config.openapi.parameters import (
    Parameter,
    read_parameter,
    read_swagger_parameter,
    swagger_schema,
)
from gateway.config.openapi.shapes import Shape

STYLE_KEYS = ("style", "explode", "allowReserved")


@dataclass(frozen=True, eq=False)
class Body:
    #: With its parameters, as it is sent.
    content_type: str
    required: bool
    schema: Any
    shape: Shape
    #: The members of a form that the spec gives a style or a content type.
    encodings: Mapping[str, Parameter] = field(default_factory=dict)

    @property
    def media_type(self) -> str:
        return essence(self.content_type)

    @property
    def is_form(self) -> bool:
        return self.media_type in (FORM, MULTIPART)

    @property
    def root_element(self) -> str | None:
        """Return the body's name in XML: the one that the spec gives, or else its schema's."""
        reference = mapping(self.schema).get("$ref", "")
        named = mapping(self.shape.keyword("xml")).get("name")
        return str(named or str(reference).partition("#")[2].rpartition("/")[2]) or None

    @property
    def obstacle(self) -> str | None:
        """Say why an object or a list cannot be written as this body."""
        if is_json(self.media_type) or self.is_form:
            found = (f'"{name}": {p.obstacle}' for name, p in self.encodings.items() if p.obstacle)
            return next(found, None)
        if is_xml(self.media_type):
            return None if self.root_element else "the spec does not name its root element"
        return f"the gateway cannot write {self.media_type}"


def read_bodies(files: SpecFiles, request_body: dict[str, Any]) -> list[Body]:
    """Read a Request Body Object of OpenAPI 3. The preferred type comes first."""
    content, bodies = mapping(request_body.get("content")), []
    for content_type in sorted(content, key=preference):
        described = mapping(content[content_type])
        shape = Shape(files, [described.get("schema")])
        properties = {name: {"allOf": member.schemas} for name, member in shape.members.items()}
        encodings = {
            name: _encoding(files, name, entry, properties.get(name, {}))
            for name, entry in mapping(described.get("encoding")).items()
            if mapping(entry).keys() & {*STYLE_KEYS, "contentType"}
        }
        required = request_body.get("required") is True
        bodies.append(
            Body(_sent(content_type), required, described.get("schema"), shape, encodings)
        )
    return bodies


def _encoding(files: SpecFiles, name: str, entry: dict[str, Any], schema: Any) -> Parameter:
    """An Encoding Object is a query parameter by another name. A style outranks a content type."""
    if entry.keys() & STYLE_KEYS:
        return read_parameter(files, entry | {"name": name, "schema": schema}, "query")
    content = {kind.strip(): {"schema": schema} for kind in str(entry["contentType"]).split(",")}
    return read_parameter(files, {"name": name, "content": content}, "query")


def read_swagger_bodies(
    files: SpecFiles, parameters: list[dict[str, Any]], consumes: list[str]
) -> list[Body]:
    for entry in parameters:
        if entry.get("in") == "body":
            content = {kind: {"schema": entry.get("schema")} for kind in consumes or [JSON]}
            return read_bodies(files, {"content": content, "required": entry.get("required")})
    fields = {str(p["name"]): p for p in parameters if p.get("in") == "formData" and "name" in p}
    if not fields:
        return []
    required = [name for name, entry in fields.items() if entry.get("required") is True]
    properties = {name: swagger_schema(entry) for name, entry in fields.items()}
    schema = {"type": "object", "properties": properties, "required": required}
    encodings = {
        name: read_swagger_parameter(files, entry, "query")
        for name, entry in fields.items()
        if entry.get("type") == "array"
    }
    offered = {essence(kind): kind for kind in consumes}
    if any(entry.get("type") == "file" for entry in fields.values()):
        kinds = [MULTIPART]
    else:
        kinds = [offered[kind] for kind in (FORM, MULTIPART) if kind in offered] or [FORM]
    return [Body(kind, bool(required), schema, Shape(files, [schema]), encodings) for kind in kinds]


def _sent(content_type: str) -> str:
    return JSON if "*" in essence(content_type) else content_type.strip()
