"""What the operators do to their operands."""

import operator
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from gateway.cel import numbers, times
from gateway.cel.evaluation import Evaluation, Undefined, WrongType
from gateway.cel.values import NUMBERS, Duration, Optional, Timestamp, as_key, type_of

Binary = Callable[[Evaluation, Any, Any], Any]

_ORDERED = frozenset({bool, str, bytes, Timestamp, Duration})
_TIMES: dict[tuple[type, numbers.Arithmetic, type], Callable[[int], Any]] = {
    (Timestamp, numbers.ADD, Duration): times.timestamp,
    (Duration, numbers.ADD, Timestamp): times.timestamp,
    (Duration, numbers.ADD, Duration): times.duration,
    (Timestamp, numbers.SUBTRACT, Duration): times.timestamp,
    (Timestamp, numbers.SUBTRACT, Timestamp): times.duration,
    (Duration, numbers.SUBTRACT, Duration): times.duration,
}


def equal(run: Evaluation, left: Any, right: Any) -> bool:
    """Values of different types are unequal, numbers aside. A loop, since data can be deep."""
    pairs = [(left, right)]
    while pairs:
        left, right = pairs.pop()
        kind = type(left)
        if kind in NUMBERS and type(right) in NUMBERS:
            numbers.weigh(run, left)
            numbers.weigh(run, right)
        elif type_of(left) is not type_of(right):
            return False
        elif kind is Optional:
            pairs.append((left.content, right.content))
            continue
        elif kind is list or kind is dict:
            if len(left) != len(right):
                return False
            run.spend(2 * len(left))
            if kind is list:
                pairs += zip(left, right, strict=True)
            elif _same_keys(run, left, right):
                pairs += ((value, right[name]) for name, value in left.items())
            else:
                return False
            continue
        elif kind is str or kind is bytes:
            run.scan(left if len(left) < len(right) else right)
        if left != right:
            return False
    return True


def _same_keys(run: Evaluation, left: dict[Any, Any], right: dict[Any, Any]) -> bool:
    for name in left:
        if type(name) is str:
            run.scan(name)
    return left.keys() == right.keys()


def _ordering(compare: Callable[[Any, Any], bool]) -> Binary:
    def apply(run: Evaluation, left: Any, right: Any) -> bool:
        kind = type(left)
        if kind in NUMBERS and type(right) in NUMBERS:
            if left != left or right != right:
                raise Undefined("NaN has no order")
            numbers.weigh(run, left)
            numbers.weigh(run, right)
        elif kind is not type(right) or kind not in _ORDERED:
            raise WrongType
        elif kind is str or kind is bytes:
            run.scan(left)
        return compare(left, right)

    return apply


def _arithmetic(operation: numbers.Arithmetic) -> Binary:
    def apply(run: Evaluation, left: Any, right: Any) -> Any:
        kind = type(left)
        if kind in NUMBERS and type(right) in NUMBERS:
            return numbers.calculate(run, operation, left, right)
        if make := _TIMES.get((kind, operation, type(right))):
            return make(operation.integers(left.nanoseconds, right.nanoseconds))
        if operation is not numbers.ADD or kind is not type(right):
            raise WrongType
        if kind is list:
            run.spend((len(left) + len(right)) // 4)
        elif kind is str or kind is bytes:
            run.scan(left)
            run.scan(right)
        else:
            raise WrongType
        return left + right

    return apply


def _is_in(run: Evaluation, item: Any, container: Any) -> bool:
    if type(container) is dict:
        return key(run, item) in container
    if type(container) is not list:
        raise WrongType
    if type(item) is str:  # the usual case, in which Python's equality is CEL's
        run.spend(len(container) * (8 + len(item) // 32) // 64)
        return item in container
    run.spend(2 * len(container))
    return any(equal(run, item, other) for other in container)


def key(run: Evaluation, value: Any) -> Any:
    if type(value) in NUMBERS:
        numbers.weigh(run, value)
    elif type(value) is str:
        run.scan(value)
    return as_key(value)


def index(run: Evaluation, container: Any, at: Any, missing: str) -> Any:
    if type(container) is dict:
        try:
            return container[key(run, at)]
        except KeyError:
            raise Undefined(missing) from None
    if type(container) is Optional:
        try:
            return Optional([index(run, inner, at, missing) for inner in container.content])
        except WrongType:
            raise
        except Undefined:
            return Optional([])
    if type(container) is not list or type(at) not in NUMBERS:
        raise WrongType
    numbers.weigh(run, at)
    if at != at or not 0 <= at < len(container) or at != int(at):
        raise Undefined("a list has no such item")
    return container[int(at)]


def negate(value: Any) -> Any:
    if type(value) is Decimal:
        return value.copy_negate()  # `-` would round to the thread's precision
    if type(value) not in NUMBERS or type_of(value).name == "uint":
        raise WrongType
    return -value


BINARY: dict[str, Binary] = {
    "==": equal,
    "!=": lambda run, left, right: not equal(run, left, right),
    "<": _ordering(operator.lt),
    "<=": _ordering(operator.le),
    ">": _ordering(operator.gt),
    ">=": _ordering(operator.ge),
    "in": _is_in,
    "+": _arithmetic(numbers.ADD),
    "-": _arithmetic(numbers.SUBTRACT),
    "*": _arithmetic(numbers.MULTIPLY),
    "/": _arithmetic(numbers.DIVIDE),
    "%": _arithmetic(numbers.REMAINDER),
}
