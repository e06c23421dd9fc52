"""The verdict skips what is plainly sound, and so must find all that the library itself would."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openapi_spec_validator import validate

from gateway.authoring.spec_verdict import spec_verdict
from tests.support.specs import NUMBER, TEXT, content, document, many, query, spec_of, thing

LEAVES = st.sampled_from(
    [
        TEXT, NUMBER | {"default": 1}, NUMBER | {"default": "one"}, TEXT | {"default": None},
        TEXT | {"default": None, "nullable": True}, {"enum": ["a"], "default": "b"}, {"type": "text"},
        NUMBER | {"minimum": 5, "default": 1}, TEXT | {"format": "date", "default": "soon"},
        TEXT | {"maxLength": -1}, {"allOf": [TEXT], "required": ["a"]}, {"xml": {"wrapped": 1}},
        {"$ref": "#/components/schemas/Shared"},
    ]
)  # fmt: skip
SCHEMAS = st.recursive(
    LEAVES,
    lambda inner: (
        inner.map(many) | inner.map(lambda s: thing(a=s)) | inner.map(lambda s: {"oneOf": [s]})
    ),
    max_leaves=2,
)


@pytest.mark.parametrize("version", ["3.0.3", "3.1.0"])
@settings(max_examples=60)
@given(SCHEMAS, st.sampled_from(["answer", "parameter", "twice", "shared"]))
def test_verdict_is_the_librarys(version, schema, place):
    def at(wanted):
        return schema if place == wanted else TEXT

    parameters = [query("a", at("parameter")), query("a" if place == "twice" else "b")]
    answer = content(at("answer")) | {"description": ""}
    paths = {"/a": {"get": {"parameters": parameters, "responses": {"200": answer}}}}
    rest = {"openapi": version, "components": {"schemas": {"Shared": thing(b=at("shared"))}}}
    try:
        validate(document(paths, **rest))
    except Exception:
        is_refused = True
    else:
        is_refused = False

    assert (spec_verdict(spec_of(paths, **rest)) is not None) == is_refused
