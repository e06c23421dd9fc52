"""Numbers in conditions are exact, however they are spelt."""

import operator
from fractions import Fraction
from random import Random

import pytest

from gateway.config.conditions import holds
from gateway.core import json
from tests.support.conditions import compile_condition

ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
RELATIONS = {"==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le}
RELATIONS |= {">": operator.gt, ">=": operator.ge}


def spelling(random, digits, exponent):
    """One of the ways in which JSON writes `digits` times a power of ten."""
    zeros = random.randrange(3)
    sign, text = "-" * (digits < 0), str(abs(digits))
    if random.random() < 0.3:
        return f"{sign}{text}{'0' * zeros}e{exponent - zeros}"
    if exponent >= 0:
        return f"{sign}{text}{'0' * exponent}" + random.choice(["", "", ".0", ".000"])
    text = text.rjust(1 - exponent, "0")
    return f"{sign}{text[:exponent]}.{text[exponent:]}{'0' * zeros}"


def parts(random):
    digits = random.randint(1, 10 ** random.choice([1, 4, 17, 25, 60]))
    return random.choice([1, -1]) * digits, random.choice([0, 0, -2, random.randint(-40, 40)])


def operand(random, text, values):
    """The number as a literal, as data, or as data that travels as text."""
    name, way = f"v{len(values)}", random.randrange(3)
    values[name] = text if way == 2 else json.decode(text)
    return [text, name, f"double({name})"][way]


def formula(random, depth, values):
    if depth == 0:
        text = spelling(random, *parts(random))
        return operand(random, text, values), Fraction(text)
    (left, a), (right, b) = (formula(random, random.randrange(depth), values) for _ in "ab")
    symbol = random.choice("+-*/" if b else "+-*")
    left = f"double({left})" if symbol == "/" else left
    return f"-({left} {symbol} {right})", -ARITHMETIC[symbol](a, b)


def test_arithmetic_agrees_with_fractions():
    random = Random(1)
    for _ in range(500):
        values = {}
        text, expected = formula(random, 3, values)

        assert Fraction(compile_condition(text).evaluate(values)) == expected, (text, values)


def test_comparisons_agree_with_fractions_down_to_the_last_digit():
    random = Random(2)
    for _ in range(200):
        digits, exponent = parts(random)
        other = digits + random.choice([-1, 0, 0, 1]) or digits
        a, b = spelling(random, digits, exponent), spelling(random, other, exponent)
        values = {}
        left, right = operand(random, a, values), operand(random, b, values)
        for symbol, relation in RELATIONS.items():
            found = holds(compile_condition(f"{left} {symbol} {right}"), values)

            assert found is relation(Fraction(a), Fraction(b)), (a, symbol, b)


@pytest.mark.parametrize(
    "text",
    [
        "19.90 * 3 == 59.7 && 20 * 3 == 60.0 && 0.1 + 0.2 == 0.3 && 2u * 1.5 == 3 && 1u - 2 == -1",
        "1000000000000000000000001 != 1000000000000000000000002",
        "!(1000000000000000000000001 in [1000000000000000000000002.0])",
        "9223372036854775807 + 1 == 9223372036854775808",
        "int('1000000000000000000000001') == int(1000000000000000000000001.9)",
        "double('19.90') == 19.9 && double(9007199254740993) != 9007199254740992",
        "100 / 3.0 * 3 == 100 && 7 / 2.0 == 3.5 && 1 / 3.0 > 0.3333333333333333333333333333333333",
        "19.90 % 0.05 == 0 && -7.5 % 2 == -1.5 && 20.0 % 3 == 20 % 3",
        "1e999 + 1e-999 > 1e999 && 1 / 3.0 / 0 == double('inf') && 1 / 3.0 < double('inf')",
        "string(19.90) == '19.9' && string(2e1) == '20' && string(-0.00) == '0'",
        "string(2 / 3.0) == '0.6666666666666666666666666666666667'",
    ],
)
def test_numbers_are_exact(text):
    assert holds(compile_condition(text), {})


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("double(x) > 0", "1e999999999"),
        ("double(x) > 0", "1e-999999999"),
        ("double(x) > 0", "9" * 5000),
        ("double(x) > 0", "1_000"),
        ("double(x) > 0", " 1"),
        ("int(x) > 0", "१२"),
        ("int(double(x)) > 0", "inf"),
        ("[double(x)]" + ".map(n, n * n)" * 60 + " == []", "1.1"),
        ("[int(x)]" + ".map(n, n * n)" * 60 + " == []", "2"),
        ("[1 / double(x)]" + ".map(n, n * n)" * 60 + " == []", "3"),
    ],
    ids=lambda value: value[:20],
)
def test_number_that_cannot_be_held_is_an_error_and_never_rounded(text, value):
    with pytest.raises(ValueError, match=r"out of range|is not a (whole )?number"):
        holds(compile_condition(text), {"x": value})
