"""A parameter, and the style in which its value travels, for all three versions of the spec."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from gateway.config.openapi.files import SpecFiles, mapping
from gateway.config.openapi.media import is_json, preference
from gateway.config.openapi.shapes import ANY, Shape


class Style(NamedTuple):
    """A row of OpenAPI's table of styles, in the terms of RFC 6570."""

    locations: tuple[str, ...]
    #: Stands before the whole.
    prefix: str
    #: Whether a value follows its parameter's name.
    named: bool
    #: Joins the items of a value that is not exploded.
    delimiter: str
    #: Joins those of one that is.
    separator: str


STYLES = {
    "simple": Style(("path", "header"), "", False, ",", ","),
    "label": Style(("path",), ".", False, ",", "."),
    "matrix": Style(("path",), ";", True, ",", ";"),
    "form": Style(("query",), "", True, ",", "&"),
    "spaceDelimited": Style(("query",), "", True, " ", "&"),
    "pipeDelimited": Style(("query",), "", True, "|", "&"),
    "deepObject": Style(("query",), "", True, ",", "&"),
}

#: Swagger 2.0 has the default styles only, and varies their delimiter. `multi` explodes instead.
COLLECTION_FORMATS = {"csv": ",", "ssv": " ", "tsv": "\t", "pipes": "|", "multi": ","}


@dataclass(frozen=True)
class Parameter:
    """The defaults describe one that the spec does not have. A form's field counts as `query`."""

    name: str
    location: str = "query"
    required: bool = False
    schema: Any = None
    shape: Shape = ANY
    style_name: str = "form"
    explode: bool = True
    allow_reserved: bool = False
    #: Set if the value travels as a document of this type, rather than in a style.
    content_type: str | None = None
    #: Swagger's `collectionFormat` for each level of a list, outermost first.
    collection_formats: tuple[str, ...] = ()

    @classmethod
    def undeclared(cls, name: str, location: str) -> "Parameter":
        style = _default_style(location)
        return cls(name, location, style_name=style, explode=style == "form")

    @property
    def style(self) -> Style:
        return STYLES[self.style_name]

    @property
    def delimiters(self) -> tuple[str, ...]:
        """Return what joins a list at each level."""
        formats = (COLLECTION_FORMATS[name] for name in self.collection_formats)
        return tuple(formats) or (self.style.delimiter,)

    @property
    def obstacle(self) -> str | None:
        """Say why no value can be written for the parameter."""
        if self.content_type:
            is_plain = is_json(self.content_type) or not self.shape.types & {"object", "array"}
            return None if is_plain else f"it travels as {self.content_type}"
        if self.style_name not in STYLES or self.location not in self.style.locations:
            return f'OpenAPI has no style "{self.style_name}" for a {self.location} parameter'
        if unknown := set(self.collection_formats) - COLLECTION_FORMATS.keys():
            return f'Swagger has no collectionFormat "{min(unknown)}"'
        return None

    @property
    def is_too_deep(self) -> bool:
        """Tell whether its schema nests values, which its style has no way to write."""
        if self.content_type or self.style_name == "deepObject" or self.collection_formats[1:]:
            return False
        parts = [self.shape.item, *self.shape.members.values()]
        return any(part.types == {"object"} for part in parts) or self.shape.item.types == {"array"}

    def fields(self) -> Iterator[tuple[str, Shape]]:
        """Return the names under which it appears in a query: its own, or those of its members."""
        yield self.name, self.shape
        if self.content_type is None:
            for key, member in self.shape.members.items():
                if self.style_name == "deepObject":
                    yield f"{self.name}[{key}]", member
                elif self.explode:
                    yield key, member


def read_parameter(files: SpecFiles, entry: dict[str, Any], location: str) -> Parameter:
    """Read a Parameter Object of OpenAPI 3."""
    name, schema, content_type = str(entry["name"]), mapping(entry.get("schema")), None
    if content := mapping(entry.get("content")):
        content_type = min(content, key=preference)
        schema = mapping(mapping(content[content_type]).get("schema"))
    style = str(entry.get("style", _default_style(location)))
    return Parameter(
        name,
        location,
        required=entry.get("required") is True,
        schema=schema,
        shape=Shape(files, [schema]),
        style_name=_default_style(location) if content_type else style,
        explode=entry.get("explode", style == "form") is True,
        allow_reserved=entry.get("allowReserved") is True and location in ("query", "path"),
        content_type=content_type,
    )


def read_swagger_parameter(files: SpecFiles, entry: dict[str, Any], location: str) -> Parameter:
    schema, formats, level = swagger_schema(entry), [], entry
    while level.get("type") == "array":
        formats.append(str(level.get("collectionFormat", "csv")))
        level = mapping(level.get("items"))
    return Parameter(
        str(entry["name"]),
        location,
        required=entry.get("required") is True,
        schema=schema,
        shape=Shape(files, [schema]),
        style_name=_default_style(location),
        explode=formats[:1] == ["multi"] and location == "query",
        allow_reserved=entry.get("allowReserved") is True and location == "path",
        collection_formats=tuple(formats),
    )


def swagger_schema(entry: dict[str, Any]) -> dict[str, Any]:
    """Swagger 2.0 writes a parameter's schema into the parameter itself."""
    if entry.get("type") == "file":
        return {"type": "string", "format": "binary"}
    return {
        key: value
        for key, value in entry.items()
        if key not in ("name", "in", "required", "allowReserved")
    }


def _default_style(location: str) -> str:
    return "form" if location == "query" else "simple"
