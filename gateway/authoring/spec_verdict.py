"""openapi-spec-validator's verdict on a spec.

It is only ever given a document whose references are all internal, so it fetches nothing.
"""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any

import jsonschema_rs
from openapi_schema_validator import OAS30Validator
from openapi_spec_validator.shortcuts import get_validator_cls

from gateway.config.diagnostics import Diagnostic
from gateway.config.openapi.files import SpecFiles, listing, mapping, pointer_steps
from gateway.config.openapi.parameters import swagger_schema
from gateway.config.openapi.spec import Spec
from gateway.core import json as exact_json
from gateway.core.paths import Path, dotted, pick

_NOTES = frozenset(
    [
        "default",
        "deprecated",
        "description",
        "example",
        "nullable",
        "readOnly",
        "title",
        "writeOnly",
    ]
)
#: What OpenAPI 3.1 adds to JSON Schema, and so the latter's own check would pass over.
_OPENAPI_KEYWORDS = frozenset(["$schema", "discriminator", "externalDocs", "xml"])


def spec_verdict(spec: Spec) -> Diagnostic | None:
    """Only warn, since the library refuses specs that real backends publish."""
    if spec.report:
        return None
    try:
        _validator_for(_bundled(spec.files)).validate()
    except Exception as error:  # it raises whatever the libraries below it do
        path = tuple(map(str, getattr(error, "absolute_path", ())))
        path = path or next(_defaults_refused_by(error, spec.files.entry.data), ())
        reason = str(getattr(error, "message", None) or repr(error))
        reason = reason if len(reason) < 200 else f"...{reason[-160:]}"
        # A generated spec is often one line, so the place is named as well.
        message = f"the spec breaks OpenAPI{f' at {dotted(path)}' if path else ''}: {reason}"
        hint = "the gateway reads it all the same; tell the backend's team, or add an overlay"
        return Diagnostic.warning("nonconforming-spec", message, spec.files.entry.at(path), hint)
    return None


def _defaults_refused_by(error: Exception, part: Any, at: Path = ()) -> Iterator[Path]:
    """Yield the place of each default whose schema the error names, since it gives no place."""
    if isinstance(part, dict) and "default" in part:
        cases = [part, *listing(part.get("anyOf")), *listing(part.get("oneOf"))]
        if getattr(error, "schema", None) in json.loads(exact_json.encode(cases)):
            yield (*at, "default")
    inner = enumerate(part) if isinstance(part, list) else mapping(part).items()
    for name, value in inner:
        yield from _defaults_refused_by(error, value, (*at, str(name)))


def _bundled(files: SpecFiles) -> dict[str, Any]:
    others = [path for path in files.files if path != files.entry.path]
    roots = {path: f"#/x-files/f{index}" for index, path in enumerate(others)}

    def internal(value: dict[str, Any]) -> dict[str, Any]:
        if isinstance(value.get("$ref"), str):
            path, _, pointer = value["$ref"].partition("#")
            value["$ref"] = roots.get(path, "#") + pointer
        return value

    extra = {f"f{index}": files.files[path].data for index, path in enumerate(others)}
    document = exact_json.encode(files.entry.data | {"x-files": extra})
    return dict(json.loads(document, object_hook=internal))


def _validator_for(document: dict[str, Any]) -> Any:
    """Return the library's validator, less the plainly sound parts that take most of its time."""
    base: Any = get_validator_cls(document)
    sieve = _Sieve(document)

    def sparing(keyword: str, is_sound: Callable[[Any], bool]) -> Any:
        class Sparing(base.keyword_validators[keyword]):  # type: ignore[misc]
            def __call__(self, part: Any, *arguments: Any, **options: Any) -> Iterator[Any]:
                if not is_sound(part.read_value()):
                    yield from super().__call__(part, *arguments, **options)

        return Sparing

    class Schemas(sparing("schema", sieve.is_sound)):  # type: ignore[misc]
        def _validate_schema_meta(self, schema: Any, value: Any) -> Any:
            return None if sieve.is_schema(value) else super()._validate_schema_meta(schema, value)

    keywords = base.keyword_validators | {
        "schema": Schemas,
        "responses": sparing("responses", sieve.are_sound_responses),
        "parameters": sparing("parameters", sieve.are_sound_parameters),
    }
    return type(base.__name__, (base,), {"keyword_validators": keywords})(document)


class _Sieve:
    """Answers True where the library would find nothing, and False where it might."""

    def __init__(self, document: dict[str, Any]) -> None:
        self._document = document
        self._is_modern = not str(document.get("openapi", "3.0")).startswith("3.0")
        self._known: dict[int, bool] = {}

    def _target(self, value: Any) -> Any:
        reference = mapping(value).get("$ref")
        return (
            pick(self._document, pointer_steps(reference[1:]))
            if isinstance(reference, str)
            else value
        )

    def are_sound_responses(self, responses: Any) -> bool:
        found = [self._target(response) for response in mapping(responses).values()]
        return self._have_sound_schemas(
            [*found, *(m for r in found for m in mapping(mapping(r).get("content")).values())]
        )

    def are_sound_parameters(self, parameters: Any) -> bool:
        found = [mapping(self._target(parameter)) for parameter in listing(parameters)]
        are_distinct = len({(str(p.get("name")), str(p.get("in"))) for p in found}) == len(found)
        return (
            are_distinct
            and self._have_sound_schemas(found)
            and all(map(self._has_sound_default, map(swagger_schema, found)))
        )

    def _have_sound_schemas(self, owners: list[Any]) -> bool:
        return all(
            isinstance(o, dict)
            and "$ref" not in o
            and ("schema" not in o or self.is_sound(o["schema"]))
            for o in owners
        )

    def is_schema(self, value: Any) -> bool:
        if not self._is_modern:
            return _draft_4().is_valid(value)
        text = json.dumps(value)
        is_plain = "jsonSchemaDialect" not in self._document
        is_plain = is_plain and not any(f'"{keyword}":' in text for keyword in _OPENAPI_KEYWORDS)
        return is_plain and jsonschema_rs.meta.is_valid(value)

    def is_sound(self, schema: Any) -> bool:
        if id(schema) not in self._known:
            self._known[id(schema)] = False  # for a schema that holds itself
            self._known[id(schema)] = self.is_schema(schema) and self._has_sound_parts(schema)
        return self._known[id(schema)]

    def _has_sound_parts(self, schema: Any) -> bool:
        if not isinstance(schema, dict):
            return isinstance(schema, bool)
        if isinstance(schema.get("$ref"), str):
            return self.is_sound(self._target(schema))
        if ("allOf" in schema and "required" in schema) or not self._has_sound_default(schema):
            return False
        parts = [*mapping(schema.get("properties")).values()]
        parts += [schema[key] for key in ("items", "not") if key in schema]
        parts += [part for key in ("allOf", "anyOf", "oneOf") for part in listing(schema.get(key))]
        return all(map(self._has_sound_parts, parts))

    def _has_sound_default(self, schema: dict[str, Any]) -> bool:
        if "default" not in schema:
            return True
        rules = {key: value for key, value in schema.items() if key not in _NOTES}
        is_alone = not any(f'"{key}":' in json.dumps(rules) for key in ("$ref", "format"))
        draft = (
            jsonschema_rs.Draft202012Validator if self._is_modern else jsonschema_rs.Draft4Validator
        )
        with suppress(ValueError):
            return is_alone and draft(rules).is_valid(schema["default"])
        return False


@cache
def _draft_4() -> jsonschema_rs.Validator:
    return jsonschema_rs.Draft4Validator(dict(OAS30Validator.META_SCHEMA))
