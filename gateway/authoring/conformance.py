"""openapi-core's verdict on an exchange with an operation."""

import json
from functools import lru_cache
from typing import Any
from urllib.parse import parse_qs, unquote

from openapi_core import Config, OpenAPI
from openapi_core.exceptions import OpenAPIError
from openapi_core.testing import MockRequest, MockResponse
from werkzeug.datastructures import ImmutableMultiDict

from gateway.backends.answers import Answer
from gateway.config.openapi.files import BrokenReference
from gateway.config.openapi.media import JSON, is_xml
from gateway.config.openapi.operation import PLACEHOLDER, Operation
from gateway.config.openapi.parameters import Parameter
from gateway.config.openapi.schemas import Converter
from gateway.core import json as exact_json

_SCHEMAS = "#/components/schemas/"


def exchange_problems(
    operation: Operation, target: str, content_type: str, content: bytes | None, answer: Answer
) -> list[str]:
    path, _, query = target.partition("?")
    request = MockRequest(
        "http://backend",
        operation.method.lower(),
        path,
        path_pattern=operation.path,
        view_args=_path_values(operation, path),
        data=content,
        content_type=content_type,
    )
    request.parameters.query = ImmutableMultiDict(parse_qs(query, keep_blank_values=True))
    api, problems = _api(operation), []
    try:
        api.validate_request(request)
    except OpenAPIError as error:
        problems.append(f"the request to {operation.id} breaks the spec: {_reason(error)}")
    try:
        api.validate_response(request, MockResponse(answer.content, answer.status))
    except OpenAPIError as error:
        problems.append(f"the canned answer of {operation.id} breaks the spec: {_reason(error)}")
    return problems


def _path_values(operation: Operation, path: str) -> dict[str, str]:
    segments = zip(operation.path.split("/"), path.split("/"), strict=False)
    return {m[1]: unquote(value) for name, value in segments if (m := PLACEHOLDER.fullmatch(name))}


def _reason(error: BaseException) -> str:
    while error.__cause__ and not hasattr(error, "schema_errors"):
        error = error.__cause__
    found = [
        "/".join(map(str, problem.absolute_path)) + f": {problem.message}"
        for problem in getattr(error, "schema_errors", ())
    ]
    return ("; ".join(text.removeprefix(": ") for text in found) or str(error))[:500]


@lru_cache(maxsize=256)
def _api(operation: Operation) -> OpenAPI:
    """Return the operation alone as OpenAPI 3.1, since openapi-core cannot check Swagger 2.0."""
    asked = Converter(operation.files, "request", f"{_SCHEMAS}request-")
    answered = Converter(operation.files, "answer", f"{_SCHEMAS}answer-")
    whole = set(_path_values(operation, operation.path))
    declared = [*operation.parameters["query"].values()]
    declared += [p for name, p in operation.parameters["path"].items() if name in whole]
    parameters = [_parameter(parameter, asked) for parameter in declared if _is_legible(parameter)]
    # Specs seldom list every failure, so only a success must be one that they name.
    responses: dict[str, Any] = {} if "DEFAULT" in operation.responses else {"4XX": {}, "5XX": {}}
    for status in operation.responses:
        try:
            schema = operation.answer_schema(status)
            content: Any = (
                {"content": {JSON: {"schema": answered.convert(schema)}}} if schema else {}
            )
        except BrokenReference:
            content = {}
        responses[status.replace("DEFAULT", "default")] = content
    described: dict[str, Any] = {"parameters": parameters, "responses": responses}
    body = operation.body
    is_styled = body and any(p.shape.types & {"object", "array"} for p in body.encodings.values())
    if body and not is_styled and not is_xml(body.media_type):
        content = {b.media_type: {"schema": asked.convert(b.schema)} for b in operation.bodies}
        described["requestBody"] = {"required": body.required, "content": content}
    schemas = {f"request-{name}": schema for name, schema in asked.definitions.items()}
    schemas |= {f"answer-{name}": schema for name, schema in answered.definitions.items()}
    document = {
        "openapi": "3.1.0",
        "paths": {operation.path: {operation.method.lower(): described}},
        "components": {"schemas": schemas},
    }
    return OpenAPI.from_dict(
        json.loads(exact_json.encode(document)), Config(spec_validator_cls=None)
    )


def _is_legible(parameter: Parameter) -> bool:
    """Tell whether openapi-core can read it from a request that has been decoded."""
    if parameter.content_type or parameter.delimiters not in ((",",), ("|",)):
        return False
    is_spread = "object" in parameter.shape.types and parameter.style_name != "deepObject"
    return not is_spread and parameter.style_name not in ("label", "matrix")


def _parameter(parameter: Parameter, converter: Converter) -> dict[str, Any]:
    # openapi-core turns text into values by the schema's own `type`, without following it.
    typed: dict[str, Any] = {"type": min(parameter.shape.types)} if parameter.shape.types else {}
    if typed == {"type": "array"}:
        typed["items"] = {"type": min(parameter.shape.item.types, default="string")}
    return {
        "name": parameter.name,
        "in": parameter.location,
        "required": parameter.required,
        "schema": typed | {"allOf": [converter.convert(parameter.schema)]},
        "style": "pipeDelimited" if parameter.delimiters == ("|",) else parameter.style_name,
        "explode": parameter.explode or parameter.style_name == "deepObject",
    }
