"""One operation of a spec: its parameters, its body and its answers."""

import re
from contextlib import suppress
from functools import cached_property
from typing import Any

import jsonschema_rs

from gateway.config.openapi.bodies import Body, read_bodies, read_swagger_bodies
from gateway.config.openapi.files import BrokenReference, SpecFiles, listing, mapping
from gateway.config.openapi.media import JSON, MULTIPART, is_json, preference
from gateway.config.openapi.parameters import Parameter, read_parameter, read_swagger_parameter
from gateway.config.openapi.query_strings import QueryString, read_query_string
from gateway.config.openapi.schemas import Converter, validator
from gateway.config.openapi.shapes import ANY, Shape
from gateway.config.openapi.url_templates import UrlTemplate, escaped
from gateway.core import json
from gateway.core.paths import Path

PLACEHOLDER = re.compile(r"\{([^{}]+)\}")


def path_pattern(path: str) -> str:
    """Return what all spellings of a path share, as `/books/{}` for `/books/{isbn}/`."""
    return PLACEHOLDER.sub("{}", path).rstrip("/")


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
        self._validators: dict[Body | None, jsonschema_rs.Validator] = {}

    @cached_property
    def _written(self) -> list[dict[str, Any]]:
        return [*map(self.files.follow, [*self._shared, *listing(self.raw.get("parameters"))])]

    @cached_property
    def _declared(self) -> list[dict[str, Any]]:
        entries = [*self._written, *(self.query_string.parameters if self.query_string else ())]
        return list({(str(p.get("in")), str(p.get("name"))): p for p in entries}.values())

    @cached_property
    def query_string(self) -> QueryString | None:
        entries = [entry for entry in self._written if entry.get("in") == "querystring"]
        return read_query_string(self.files, entries[-1]) if entries else None

    @cached_property
    def parameters(self) -> dict[str, dict[str, Parameter]]:
        """Return the parameters by location (`path`, `query`, `header`, `cookie`), then by name."""
        read = read_swagger_parameter if "swagger" in self._root else read_parameter
        return {
            location: {
                str(entry["name"]): read(self.files, entry, location)
                for entry in self._declared
                if entry.get("in") == location and "name" in entry
            }
            for location in ("path", "query", "header", "cookie")
        }

    @cached_property
    def url_template(self) -> UrlTemplate:
        texts = PLACEHOLDER.split(self.path)  # in which every other one is a parameter's name
        path = (self.parameter("path", t) if i % 2 else t for i, t in enumerate(texts))
        plain = (name for name, each in self.parameters["query"].items() if not each.content_type)
        return UrlTemplate(tuple(filter(None, path)), {name: f"{escaped(name)}=" for name in plain})

    def parameter(self, location: str, name: str) -> Parameter:
        declared = self.parameters[location]
        if location == "header" and name not in declared:
            name = next((known for known in declared if known.lower() == name.lower()), name)
        return declared.get(name) or Parameter.undeclared(name, location)

    def takes_header(self, name: str) -> bool:
        return name.lower() in map(str.lower, self.parameters["header"])

    def description_of(self, name: str) -> str:
        """Return what the spec says of a query parameter, in words."""
        texts = [entry.get("description") for entry in self._declared if entry.get("name") == name]
        texts.append(self.query_fields.get(name, ANY).keyword("description"))
        return " ".join(text for text in texts if isinstance(text, str))

    @cached_property
    def query_fields(self) -> dict[str, Shape]:
        """Return every name that the query may hold, with those that objects are spread into."""
        declared = self.parameters["query"]
        spread = dict(field for parameter in declared.values() for field in parameter.fields())
        return spread | {name: parameter.shape for name, parameter in declared.items()}

    @cached_property
    def json_parameters(self) -> dict[str, Shape]:
        """Return the query parameters that each hold a JSON object, as `q={"page":1}` does."""
        documents = (each for each in self.parameters["query"].values() if each.content_type)
        return {each.name: each.shape for each in documents if "object" in each.shape.types}

    @cached_property
    def bodies(self) -> list[Body]:
        """Return one body for each media type, the preferred one first."""
        if "swagger" in self._root:
            return read_swagger_bodies(self.files, self._declared, self._swagger_types("consumes"))
        return read_bodies(self.files, self.files.follow(self.raw.get("requestBody")))

    def _swagger_types(self, key: str) -> list[str]:
        return [str(kind) for kind in listing(self.raw.get(key) or self._root.get(key))]

    @property
    def body(self) -> Body | None:
        return self.bodies[0] if self.bodies else None

    @property
    def body_shape(self) -> Shape:
        return self.body.shape if self.body else ANY

    @cached_property
    def multipart(self) -> Body | None:
        return next((body for body in self.bodies if body.media_type == MULTIPART), None)

    def body_for(self, value: Any) -> Body | None:
        """Return the body for `value`, which is multipart if it has a file and that is offered."""
        return self.multipart if self.multipart and json.has_files(value) else self.body

    def takes_file(self, path: Path) -> bool:
        """Tell whether a member of the body is written as a file, whatever it is read as.

        Django REST describes a file by the address at which it is read. Its plain addresses differ
        only in having a `maxLength`.
        """
        shape = self.multipart.shape.at(path) if self.multipart else ANY
        is_address = shape.keyword("format") == "uri" and shape.keyword("maxLength") is None
        is_django = is_address and self.body is not self.multipart
        return is_django or "binary" in (shape.keyword("format"), shape.item.keyword("format"))

    def shape_at(self, place: Path) -> Shape:
        """Return what the request takes at a place such as `("body", "name")`."""
        if place[0] != "body":
            return self.parameter(place[0], place[1]).shape.at(place[2:])
        shapes = (body.shape.at(place[1:]) for body in (self.body, self.multipart) if body)
        return next((shape for shape in shapes if shape is not ANY), ANY)

    @cached_property
    def responses(self) -> dict[str, Any]:
        """Return the response objects by status, not yet followed."""
        declared = mapping(self.raw.get("responses"))
        return {status.upper(): declared[status] for status in declared if status[:2] != "x-"}

    def answer_schema(self, status: str) -> Any:
        """Return the schema of the JSON that comes with `status`, or None."""
        response = self.files.follow(self.responses[status])
        content = mapping(response.get("content"))
        media_type = min(content, key=preference, default="")
        if is_json(media_type) or "*" in media_type:
            return mapping(content[media_type]).get("schema")
        return response.get("schema")

    @cached_property
    def _successes(self) -> list[str]:
        statuses = [status for status in self.responses if status.startswith("2")]
        return statuses or [status for status in self.responses if status == "DEFAULT"]

    @cached_property
    def _success_schemas(self) -> list[Any]:
        return [schema for status in self._successes if (schema := self.answer_schema(status))]

    @cached_property
    def answer(self) -> Shape:
        return Shape(self.files, self._success_schemas) if self._success_schemas else ANY

    @cached_property
    def answer_example(self) -> Any:
        """Return the first example of a whole success in JSON, or None."""
        for status in self._successes:
            with suppress(BrokenReference):
                response = self.files.follow(self.responses[status])
                found = [
                    v for kind, v in mapping(response.get("examples")).items() if is_json(kind)
                ]
                for kind, media in mapping(response.get("content")).items():
                    named = map(self.files.follow, mapping(mapping(media).get("examples")).values())
                    given = [mapping(media).get("example"), *(each.get("value") for each in named)]
                    found += given if is_json(kind) else []
                if usable := [example for example in found if isinstance(example, dict | list)]:
                    return usable[0]
        return None

    @cached_property
    def answer_types(self) -> list[str]:
        """Return the media types of a success, the preferred one first."""
        return sorted(self._types_of(self._successes), key=preference)

    def _types_of(self, statuses: list[str]) -> list[str]:
        if "swagger" in self._root:
            return self._swagger_types("produces")
        types: list[str] = []
        for status in statuses:
            with suppress(BrokenReference):
                types += mapping(self.files.follow(self.responses[status]).get("content"))
        return types

    @cached_property
    def accept(self) -> str:
        """Return the `Accept` header: the declared JSON type, or whatever a success comes as."""
        if self.answer_types and "*" in self.answer_types[0]:
            return JSON
        if self.answer_types and is_json(self.answer_types[0]):
            return self.answer_types[0]
        # A service that knows only its own JSON type says so in its failures or its body.
        others = [*self._types_of([*self.responses]), *(b.content_type for b in self.bodies)]
        own = [kind for kind in others if is_json(kind) and "vnd." in kind]
        return ", ".join(dict.fromkeys([*self.answer_types, *own, JSON]))

    @cached_property
    def accept_file(self) -> str:
        """Return the `Accept` header of a download. A refusal may still come as JSON."""
        files = [kind for kind in self.answer_types if not is_json(kind) and "*" not in kind]
        return ", ".join([*files, "*/*;q=0.1"]) if files else "*/*"

    @cached_property
    def validator(self) -> jsonschema_rs.Validator:
        """Build the check of `{path, query, header, body}`, which proves each `$ref` resolves."""
        answers = Converter(self.files, "answer")
        for schema in () if self.files.are_whole else self._success_schemas:
            answers.convert(schema)
        if self.multipart:
            self.validator_for(self.multipart)
        return self.validator_for(self.body)

    def validator_for(self, body: Body | None) -> jsonschema_rs.Validator:
        if body not in self._validators:
            parts = {place: self._schema_of(place) for place in ("path", "query", "header")}
            schema = {"properties": parts | ({"body": body.schema} if body else {})}
            self._validators[body] = validator(Converter(self.files, "request").standalone(schema))
        return self._validators[body]

    def _schema_of(self, location: str) -> dict[str, Any]:
        # A required header is usually one that the gateway adds itself.
        required = self.required_query if location == "query" else []
        parameters = self.parameters[location].items()
        return {"properties": {name: p.schema for name, p in parameters}, "required": required}

    @cached_property
    def required_query(self) -> list[str]:
        """List the required query parameters, except objects, which travel as their members."""
        parameters = self.parameters["query"].values()
        return [p.name for p in parameters if p.required and not list(p.fields())[1:]]
