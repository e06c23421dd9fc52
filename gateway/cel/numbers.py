"""Arithmetic that never rounds. A result is exact, or there is none."""

import operator
import re
from collections.abc import Callable
from decimal import Context, Decimal, DecimalException, Inexact, Rounded, Subnormal
from fractions import Fraction
from typing import Any, NamedTuple

from gateway.cel.evaluation import Evaluation, Undefined
from gateway.cel.values import Number, UInt

#: Room for the product of any two numbers that are written out in full in JSON.
DIGITS = 2000
_TOO_LARGE = 10**DIGITS
_LARGEST_UINT = 2**64 - 1

_SHORT = Context(prec=50, Emax=DIGITS - 1, Emin=1 - DIGITS, traps=[Rounded, Subnormal])
_LONG = Context(prec=DIGITS, Emax=DIGITS - 1, Emin=1 - DIGITS, traps=[Inexact, Subnormal])
_ROUNDING = Context(prec=34, traps=[])

_INTEGER = re.compile(r"[-+]?[0-9]+")
_DOUBLE = re.compile(
    r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]{1,9})?|inf|infinity|nan)",
    re.IGNORECASE | re.ASCII,
)


class OutOfRange(Undefined):
    def __init__(self) -> None:
        super().__init__("a number is out of range")


def _quotient(left: Any, right: Any) -> int:
    """Divide towards zero, where Python's `//` goes down."""
    if not right:
        raise Undefined("it divides by zero")
    whole: int = abs(left) // abs(right)
    return whole if (left < 0) == (right < 0) else -whole


def _remainder(left: Any, right: Any) -> Any:
    return left - right * _quotient(left, right)


class Arithmetic(NamedTuple):
    """One operator, for each way in which a number is held."""

    integers: Callable[[int, int], int]
    decimals: Callable[[Context, Any, Any], Decimal] | None
    fractions: Callable[[Fraction, Fraction], Fraction]


ADD = Arithmetic(operator.add, Context.add, operator.add)
SUBTRACT = Arithmetic(operator.sub, Context.subtract, operator.sub)
MULTIPLY = Arithmetic(operator.mul, Context.multiply, operator.mul)
DIVIDE = Arithmetic(_quotient, Context.divide, operator.truediv)
REMAINDER = Arithmetic(_remainder, None, _remainder)


def calculate(run: Evaluation, operation: Arithmetic, left: Number, right: Number) -> Number:
    weigh(run, left)
    weigh(run, right)
    if isinstance(left, int) and isinstance(right, int):
        whole = operation.integers(left, right)
        return unsigned(whole) if type(left) is type(right) is UInt else integer(whole)
    if operation.decimals:
        if type(left) is Fraction or type(right) is Fraction:
            if not (_is_finite(left) and _is_finite(right) and right):
                return operation.decimals(_ROUNDING, rounded(left), rounded(right))
        else:
            try:
                return operation.decimals(_SHORT, left, right)
            except DecimalException:
                pass  # too long for the quick way, or a quotient without an end
    return _simplest(run, operation.fractions(fraction(run, left), fraction(run, right)))


def weigh(run: Evaluation, number: Number) -> None:
    """Pay for a long number: changing its base takes time by the square of its length."""
    if isinstance(number, int):
        if (bits := number.bit_length()) > 128:
            run.spend(bits // 8)
    elif not isinstance(number, Decimal):
        run.spend(10 + (number.numerator.bit_length() + number.denominator.bit_length()) // 8)


def fraction(run: Evaluation, number: Number) -> Fraction:
    if not _is_finite(number):
        raise OutOfRange
    exact = Fraction(decimal(number) if isinstance(number, Decimal) else number)
    weigh(run, exact)
    return exact


def _simplest(run: Evaluation, exact: Fraction) -> Decimal | Fraction:
    weigh(run, exact)
    above, below = integer(exact.numerator), integer(exact.denominator)
    divides_a_power_of_ten = pow(10, below.bit_length(), below) == 0
    try:
        return _LONG.divide(above, below) if divides_a_power_of_ten else exact
    except DecimalException:
        raise OutOfRange from None


def _is_finite(number: Number) -> bool:
    return not isinstance(number, Decimal) or number.is_finite()


def integer(value: int) -> int:
    if abs(value) >= _TOO_LARGE:
        raise OutOfRange
    return int(value)


def unsigned(value: int) -> UInt:
    if not 0 <= value <= _LARGEST_UINT:
        raise OutOfRange
    return UInt(value)


def decimal(value: int | Decimal | str) -> Decimal:
    try:
        return _LONG.create_decimal(value)
    except DecimalException:
        raise OutOfRange from None


def rounded(number: Number) -> Decimal:
    """Round a number for showing: a quotient without an end is cut to 34 digits."""
    if isinstance(number, int | Decimal):
        return decimal(number)
    return _ROUNDING.divide(number.numerator, number.denominator)


def read_integer(text: str) -> int:
    if len(text) > DIGITS or not _INTEGER.fullmatch(text):
        raise Undefined("a text is not a whole number")
    return int(text)


def read_double(text: str) -> Decimal:
    if len(text) > DIGITS or not _DOUBLE.fullmatch(text):
        raise Undefined("a text is not a number")
    return decimal(text)


def spell(number: Number) -> str:
    """Equal numbers give the same text: no exponent, and no zeros at the end of a fraction."""
    value = rounded(number)
    if value.is_infinite():
        return "-inf" if value.is_signed() else "inf"
    return format(_LONG.normalize(value), "f") if value else "0"
