"""One operation of a spec: its parameters, its body and its answers."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import jsonschema_rs

from gateway.config.openapi.files import SpecFiles, listing, mapping
from gateway.config.openapi.schemas import Converter, validator
from gateway.config.openapi.shapes import ANY, Shape

JSON = "application/json"
FORM = "application/x-www-form-urlencoded"
MULTIPART = "multipart/form-data"

PLACEHOLDER = re.compile(r"\{([^{}]+)\}")

_SWAGGER_SEPARATORS = {"csv": ",", "ssv": " ", "tsv": "\t", "pipes": "|", "multi": None}
_STYLE_SEPARATORS = {"spaceDelimited": " ", "pipeDelimited": "|"}


@dataclass(frozen=True)
class Parameter:
    name: str
    required: bool
    schema: dict[str, Any]
    shape: Shape
    #: Joins a list's items. None repeats the parameter instead.
    separator: str | None
    #: Whether an object is sent as `name[key]=value`.
    deep: bool = False


@dataclass(frozen=True)
class Body:
    media_type: str
    required: bool
    schema: Any
    shape: Shape


class Operation:
    """Parts are read on first use, so that a defect matters only to definitions that meet it.

    Any of them can raise `BrokenReference`.
    """

    def __init__(
        self, files: SpecFiles, method: str, path: str, raw: dict[str, Any], shared: list[Any]
    ) -> None:
        self.files = files
        self.method = method.upper()
        self.path = path
        self.raw = raw
        self.route = f"{self.method} {path}"
        self.id = str(raw.get("operationId") or self.route)
        self.path_names: list[str] = PLACEHOLDER.findall(path)
        self._shared = shared
        self._root = mapping(files.entry.data)

    @cached_property
    def _declared(self) -> list[dict[str, Any]]:
        entries = map(self.files.follow, [*self._shared, *listing(self.raw.get("parameters"))])
        return list({(str(p.get("in")), str(p.get("name"))): p for p in entries}.values())

    @cached_property
    def parameters(self) -> dict[str, dict[str, Parameter]]:
        """By location (`path`, `query`, `header`), then by name."""
        return {
            location: {
                str(entry["name"]): self._parameter(entry)
                for entry in self._declared
                if entry.get("in") == location and "name" in entry
            }
            for location in ("path", "query", "header")
        }

    def _parameter(self, entry: dict[str, Any]) -> Parameter:
        style = str(entry.get("style", "form"))
        if "swagger" in self._root:
            schema = _swagger_schema(entry)
            separator = _SWAGGER_SEPARATORS.get(str(entry.get("collectionFormat")), ",")
        else:
            schema = mapping(entry.get("schema"))
            exploded = entry.get("explode", style == "form")
            separator = None if exploded else _STYLE_SEPARATORS.get(style, ",")
        shape = Shape(self.files, [schema])
        required = entry.get("required") is True
        return Parameter(
            str(entry["name"]), required, schema, shape, separator, style == "deepObject"
        )

    @cached_property
    def body(self) -> Body | None:
        if "swagger" in self._root:
            return self._swagger_body()
        request_body = self.files.follow(self.raw.get("requestBody"))
        content = mapping(request_body.get("content"))
        if not content:
            return None
        media_type = min(content, key=_preference)
        schema = mapping(content[media_type]).get("schema")
        return self._body(media_type, request_body.get("required") is True, schema)

    def _swagger_body(self) -> Body | None:
        consumes = [str(t) for t in listing(self.raw.get("consumes") or self._root.get("consumes"))]
        for entry in self._declared:
            if entry.get("in") == "body":
                media_type = min(consumes, key=_preference, default=JSON)
                return self._body(media_type, entry.get("required") is True, entry.get("schema"))
        fields = {str(p.get("name")): p for p in self._declared if p.get("in") == "formData"}
        if not fields:
            return None
        required = [name for name, entry in fields.items() if entry.get("required") is True]
        properties = {name: _swagger_schema(entry) for name, entry in fields.items()}
        has_file = any(entry.get("type") == "file" for entry in fields.values())
        multipart = has_file or (MULTIPART in consumes and FORM not in consumes)
        schema = {"type": "object", "properties": properties, "required": required}
        return self._body(MULTIPART if multipart else FORM, bool(required), schema)

    def _body(self, media_type: str, required: bool, schema: Any) -> Body:
        media_type = JSON if "*" in media_type else media_type.partition(";")[0].strip()
        return Body(media_type, required, schema, Shape(self.files, [schema]))

    @cached_property
    def responses(self) -> dict[str, Any]:
        """The response objects by status, not yet followed."""
        declared = mapping(self.raw.get("responses"))
        return {status.upper(): declared[status] for status in declared if status[:2] != "x-"}

    def answer_schema(self, status: str) -> Any:
        """The schema of the JSON that comes with `status`, or None."""
        response = self.files.follow(self.responses[status])
        content = mapping(response.get("content"))
        media_type = min(content, key=_preference, default="")
        if is_json(media_type) or "*" in media_type:
            return mapping(content[media_type]).get("schema")
        return response.get("schema")

    @cached_property
    def _success_schemas(self) -> list[Any]:
        statuses = [status for status in self.responses if status.startswith("2")]
        statuses = statuses or [status for status in self.responses if status == "DEFAULT"]
        return [schema for status in statuses if (schema := self.answer_schema(status))]

    @cached_property
    def answer(self) -> Shape:
        return Shape(self.files, self._success_schemas) if self._success_schemas else ANY

    @cached_property
    def validator(self) -> jsonschema_rs.Validator:
        """Checks `{path, query, header, body}`, and proves that every `$ref` in use resolves."""
        answers = Converter(self.files, "answer")
        for schema in self._success_schemas:
            answers.convert(schema)
        parts: dict[str, Any] = {
            location: {
                "properties": {name: parameter.schema for name, parameter in parameters.items()},
                # A required header is usually one that the gateway adds itself.
                "required": [
                    name for name, p in parameters.items() if p.required and location == "query"
                ],
            }
            for location, parameters in self.parameters.items()
        }
        if self.body:
            parts["body"] = self.body.schema
        return validator(Converter(self.files, "request").standalone({"properties": parts}))


def is_json(media_type: str) -> bool:
    return media_type.partition(";")[0].strip().endswith(("/json", "+json"))


def _preference(media_type: str) -> tuple[bool, ...]:
    return (
        not media_type.startswith(JSON),
        not is_json(media_type) or "json-patch" in media_type,
        "*" not in media_type,
        not media_type.startswith(MULTIPART),
        not media_type.startswith(FORM),
    )


def _swagger_schema(entry: dict[str, Any]) -> dict[str, Any]:
    """Swagger 2.0 writes a parameter's schema into the parameter itself."""
    if entry.get("type") == "file":
        return {"type": "string", "format": "binary"}
    return {key: value for key, value in entry.items() if key not in ("name", "in", "required")}
