import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.authoring.mock.texts import Texts
from gateway.authoring.resources.samples import Samples
from gateway.config.openapi.schemas import acceptor
from tests.support.specs import NUMBER, TEXT, UUID, many, shape_of, thing

PLAUSIBLE = Samples(Texts().text)
LEAVES = st.sampled_from(
    [
        TEXT, NUMBER, UUID, {"type": "boolean"}, {"type": "number", "minimum": 0, "maximum": 1},
        {"enum": ["a", "b"]}, {"const": 3}, TEXT | {"maxLength": 3}, TEXT | {"minLength": 40},
        TEXT | {"pattern": "^[A-Z]{2}-[0-9]{3}$"}, NUMBER | {"minimum": 100}, NUMBER | {"maximum": -1},
        NUMBER | {"minimum": 1, "maximum": 2}, *(TEXT | {"format": f} for f in ("date", "date-time", "email")),
    ]
)  # fmt: skip
NAMES = st.sampled_from(["id", "name", "email", "owner_id", "note", "x"])
SCHEMAS = st.recursive(
    LEAVES,
    lambda inner: st.one_of(
        inner.map(lambda item: many(item) | {"minItems": 1}),
        st.dictionaries(NAMES, inner, min_size=1).map(lambda members: thing(*members, **members)),
        st.lists(inner, min_size=2, max_size=2).map(lambda cases: {"oneOf": cases}),
    ),
    max_leaves=5,
)


@pytest.mark.parametrize("samples", [PLAUSIBLE, Samples(is_minimal=True)], ids=["full", "minimal"])
@given(SCHEMAS, NAMES, st.integers(1, 40))
def test_sample_is_what_its_schema_allows_and_always_the_same(samples, schema, name, n):
    value = samples.of(shape_of(schema), name, n)

    assert acceptor(shape_of(schema))(value), value
    assert samples.of(shape_of(schema), name, n) == value


def test_first_record_is_the_specs_example():
    pet = shape_of(thing(name=TEXT | {"example": "Rex"}, age=NUMBER | {"examples": [99]}))

    assert PLAUSIBLE.of(pet, "pet", 1) == {"name": "Rex", "age": 99}
    assert PLAUSIBLE.of(pet, "pet", 2)["name"] != "Rex"


def test_schema_that_requires_itself_ends():
    node = {"$ref": "#/components/schemas/Node"}

    assert "next" in PLAUSIBLE.of(shape_of(node, Node=thing("next", next=node)), "node", 1)
