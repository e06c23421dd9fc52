"""The functions beyond CEL's standard ones: text, base64, dates, rounding and sums."""

import base64
import re
import time
from collections.abc import Callable
from datetime import UTC
from decimal import Decimal
from fractions import Fraction
from functools import partial, reduce
from typing import Any

from gateway.cel import numbers, times
from gateway.cel.conversions import to_bytes
from gateway.cel.evaluation import Evaluation, Undefined, WrongType
from gateway.cel.values import NUMBERS, Timestamp

_DIRECTIVE = re.compile(r"%(.?)", re.DOTALL)
_DIRECTIVES = "YymdHMSjzbBaAGV%"
_MOST_PLACES = 100


def on_text(work: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a function of texts alone, whose work grows with their length."""

    def apply(run: Evaluation, *texts: Any) -> Any:
        for text in texts:
            if type(text) is not str:
                raise WrongType
            run.scan(text)
        return work(*texts)

    return apply


def ascii_case(convert: Callable[[bytes], bytes]) -> Callable[..., Any]:
    return on_text(lambda text: convert(text.encode()).decode())


def replace(run: Evaluation, text: Any, old: Any, new: Any) -> str:
    count = on_text(lambda text, old, _: text.count(old))(run, text, old, new)
    run.spend(count * len(new) // 32)  # before the longer text is made
    return str(text.replace(old, new))


def split(run: Evaluation, text: Any, separator: Any) -> list[str]:
    run.spend(on_text(str.count)(run, text, separator))
    return list(text.split(separator) if separator else text)


def join(run: Evaluation, texts: Any, separator: Any = "") -> str:
    if type(texts) is not list:
        raise WrongType
    run.spend(len(texts))
    for text in texts:
        on_text(max)(run, text, separator)
    return str(on_text(str)(run, separator).join(texts))


def substring(run: Evaluation, text: Any, start: Any, end: Any = ...) -> str:
    length = on_text(len)(run, text)
    end = length if end is ... else end
    if type(start) is not int or type(end) is not int:
        raise WrongType
    if not 0 <= start <= end <= length:
        raise Undefined("a text has no such part")
    return str(text[start:end])


def encode_base64(run: Evaluation, value: Any) -> str:
    run.scan(data := to_bytes(run, value))
    return base64.b64encode(data).decode()


def decode_base64(run: Evaluation, text: Any) -> bytes:
    """Decode base64 with or without padding, in either alphabet."""
    bare = on_text(str.rstrip)(run, text, "=")
    try:
        return base64.b64decode(bare + "=" * (-len(bare) % 4), "-_", validate=True)
    except ValueError:
        raise Undefined("a text is not base64") from None


def now(run: Evaluation) -> Timestamp:
    return Timestamp(time.time_ns())


def date(run: Evaluation, text: Any) -> Timestamp:
    """Read a day, or a time without a zone, as in UTC."""
    if type(text) is not str:
        raise WrongType
    run.spend(15)
    whole = text + "T00:00:00" if len(text) == len("2030-01-31") else text
    return times.read_timestamp(whole if re.search("[-+Zz]", whole[10:100]) else whole + "Z")


def format_date(run: Evaluation, at: Any, pattern: Any, zone: Any = None) -> str:
    if type(at) is not Timestamp or type(pattern) is not str or type(zone or "") is not str:
        raise WrongType
    run.spend(10 + 2 * len(pattern))
    local = times.local(at, times.read_zone(zone) if zone else UTC)

    def part(directive: re.Match[str]) -> str:
        if not directive[1] or directive[1] not in _DIRECTIVES:
            raise Undefined(f"a date's pattern takes only %{', %'.join(_DIRECTIVES)}")
        return local.strftime(directive[0])

    return _DIRECTIVE.sub(part, pattern)


def round_to(run: Evaluation, number: Any, places: Any = 0) -> int | Decimal:
    """A half goes away from zero, as on an invoice."""
    if type(number) not in NUMBERS or type(places) is not int:
        raise WrongType
    if not 0 <= places <= _MOST_PLACES:
        raise numbers.OutOfRange
    exact = numbers.fraction(run, number) * 10**places
    whole = numbers.integer(int(exact + Fraction(1 if exact >= 0 else -1, 2)))
    return numbers.decimal(f"{whole}e-{places}") if places else whole


def total(run: Evaluation, items: Any) -> Any:
    if type(items) is not list or any(type(item) not in NUMBERS for item in items):
        raise WrongType
    run.spend(len(items))
    return reduce(partial(numbers.calculate, run, numbers.ADD), [0, *items])
