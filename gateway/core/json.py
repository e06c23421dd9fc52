"""JSON that keeps every digit: fractions are `Decimal`s, so `19.90` leaves as it came."""

import re
from base64 import b64encode
from decimal import Decimal
from hashlib import sha256
from typing import Any, Generic, TypeVar

import msgspec
from msgspec import Struct

T = TypeVar("T")

NUMBER = re.compile(r"-?(?:0|[1-9][0-9]{0,399})(\.[0-9]{1,400})?([eE][-+]?[0-9]{1,3})?")


class Upload:
    """A file that a user sent. Inside JSON it travels as base64, so it cannot be a dataclass."""

    def __init__(self, filename: str, content_type: str, data: bytes) -> None:
        self.filename = filename
        self.content_type = content_type
        self.data = data


class Encoded(Struct, Generic[T], frozen=True):
    """The JSON of a `T`. A route that returns it is documented as returning the `T`."""

    content: bytes


class Deferred(Encoded[T], frozen=True):
    """JSON that says that what was asked for is yet to happen, and goes out as a 202."""


class Tagged(Encoded[T], frozen=True):
    """JSON that is sent many times, with the entity tag under which clients keep it."""

    etag: str


class TooDeep(ValueError):
    pass


def _fraction(text: str) -> Decimal:
    if len(text) < 400 and "e" not in text and "E" not in text:
        return Decimal(text)  # as nearly all are, and the decoder has checked its spelling
    # Comparing 1e999999999 with anything would allocate all of its digits. And what is accepted
    # must be readable again once it has been written, which 10e999 as 1.0E+1000 is not.
    if not NUMBER.fullmatch(text) or not NUMBER.fullmatch(str(value := Decimal(text))):
        raise ValueError("number out of range")
    return value


def _encode_other(value: object) -> str:
    if isinstance(value, Upload):
        return b64encode(value.data).decode()
    raise TypeError(f"{type(value).__name__} cannot be written as JSON")


_decoder = msgspec.json.Decoder(float_hook=_fraction)

encode = msgspec.json.Encoder(decimal_format="number", enc_hook=_encode_other).encode
_encode_sorted = msgspec.json.Encoder(
    decimal_format="number", enc_hook=_encode_other, order="sorted"
).encode


def decode(data: bytes | str) -> Any:
    """Parse JSON, or raise `ValueError` with the reason."""
    try:
        return _decoder.decode(data)
    except RecursionError:
        raise TooDeep("JSON is nested too deeply") from None
    except msgspec.DecodeError as error:
        raise ValueError(str(error)) from None


def tagged(value: T) -> Tagged[T]:
    return Tagged(content := encode(value), f'"{sha256(content).hexdigest()[:32]}"')


def digest(value: Any) -> str:
    """Return a hash that is the same for equal values, whatever the order of their keys."""
    return sha256(_encode_sorted(value)).hexdigest()


def depth(value: Any) -> int:
    """Count the levels of lists and objects in a decoded value."""
    levels = 0
    layer = [value]
    while containers := [item for item in layer if isinstance(item, dict | list)]:
        levels += 1
        layer = [
            child
            for item in containers
            for child in (item.values() if isinstance(item, dict) else item)
        ]
    return levels


def has_files(value: Any) -> bool:
    if isinstance(value, dict | list):
        return any(map(has_files, value.values() if isinstance(value, dict) else value))
    return isinstance(value, Upload)


def without_files(value: Any) -> Any:
    """Put each upload's name in its place, since to a schema a file is some text."""
    if isinstance(value, dict):
        return {key: without_files(member) for key, member in value.items()}
    if isinstance(value, list):
        return [without_files(item) for item in value]
    return value.filename or "file" if isinstance(value, Upload) else value


def number(text: str) -> int | Decimal | None:
    """Read `text` if it is a number as JSON writes one, which `007` and `1_000` are not."""
    match = NUMBER.fullmatch(text)
    if match is None:
        return None
    return Decimal(text) if match.lastindex else int(text)


def as_text(value: Any) -> str:
    """Spell a value for a URL, a header or a label."""
    if isinstance(value, str):
        return value
    return "" if value is None else encode(value).decode()
