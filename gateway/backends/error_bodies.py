"""Finds the reasons in a backend's refusal, whichever framework wrote it."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from decimal import Decimal
from itertools import islice
from typing import Any, NamedTuple

from gateway.config import conventions
from gateway.config.format.services import ErrorFormat
from gateway.config.openapi.files import pointer_steps
from gateway.config.openapi.media import essence
from gateway.core import json
from gateway.core.paths import Path, parse_path, pick

#: No more of a refusal is read from the network.
LARGEST_REFUSAL = 256 * 1024

_MOST_FIELDS = 100
_DEEPEST = 8
_LONGEST_MESSAGE = 300
# Text that is shorter would be found in any sentence. A number is looked for as a whole.
_SHORTEST_SECRET = 4
_CREDENTIAL = re.compile(r"\b(?:Bearer|Basic|Token) [\w.~+/=-]{16,}")


class Reasons(NamedTuple):
    codes: list[str]
    #: About the whole request.
    message: str | None
    #: What may be a field, as the backend spells it, and what is said of it.
    fields: list[tuple[Path, str | None]]


def read_reasons(content: bytes, content_type: str, format: ErrorFormat) -> Reasons:
    try:
        body = json.decode(content.removeprefix(b"\xef\xbb\xbf"))
    except ValueError:
        is_text = essence(content_type) == "text/plain" and len(content) <= 4 * _LONGEST_MESSAGE
        body = content.decode(errors="replace") if is_text else None
    found = (pick(body, path) for path in conventions.ERROR_CODES)
    codes = [str(code) for code in found if type(code) in (str, int)]
    places = _places(format.fields_path, conventions.FIELD_ERRORS)
    fields = [
        field
        for place in places
        for field in islice(_fields(pick(body, place, None), (), format), _MOST_FIELDS)
    ]
    message = _first_text(body, _places(format.message_path, conventions.ERROR_MESSAGES))
    return Reasons(codes, message or _entry_message(body, places, format), fields)


def _places(declared: str | None, usual: tuple[Path, ...]) -> tuple[Path, ...]:
    return usual if declared is None else (parse_path(declared),)


def _fields(value: Any, at: Path, format: ErrorFormat) -> Iterator[tuple[Path, str | None]]:
    """Read entries that each name a field, or messages that lie where their field does."""
    if len(at) > _DEEPEST:
        return
    if text := _text(value):
        yield from [(at, text)] if at else ()
    elif isinstance(value, list):
        for index, item in enumerate(value[:_MOST_FIELDS]):
            entry = _entry(item, at, format, is_listed=True)
            yield from entry or _fields(item, (*at, str(index)), format)
    elif isinstance(value, dict):
        yield from _entry(value, at, format, is_listed=False) if not at else ()
        for key, member in islice(value.items(), _MOST_FIELDS):
            if key in conventions.NESTED_FIELD_ERRORS:
                yield from _fields(member, (), format)
            else:
                yield from _fields(member, (*at, *(_steps(key) or ("",))), format)


def _entry(
    value: Any, at: Path, format: ErrorFormat, *, is_listed: bool
) -> list[tuple[Path, str | None]]:
    if not isinstance(value, dict):
        return []
    message = _first_text(value, _places(format.message_key, conventions.ERROR_MESSAGE_KEYS))
    if at:  # one of a field's own errors, with a code beside its message
        return [(at, message)] if isinstance(value.get("message"), str) else []
    for key in _places(format.field_key, conventions.ERROR_FIELD_KEYS):
        name = pick(value, key, None)
        # At the top of a refusal, `path` is the request's and `name` the error's.
        is_telling = is_listed or format.field_key or key not in (("path",), ("name",))
        if is_telling and (isinstance(name, str) or (is_listed and isinstance(name, list))):
            return [(_steps(name), message)]
    return []


def _steps(name: str | list[Any]) -> Path:
    if isinstance(name, list):
        return tuple(json.as_text(step)[:200] for step in name[:_DEEPEST])
    if (name := name[:200]).startswith(("/", "#/")):
        return pointer_steps(name.removeprefix("#"))
    with suppress(ValueError):
        return parse_path(re.sub(r"\[([^\W\d]\w*)\]", r".\1", name).replace("/", "."))
    return (name,)


def _entry_message(body: Any, places: Iterable[Path], format: ErrorFormat) -> str | None:
    """Return the message of a listed error that names no field, or only the whole record."""
    keys = _places(format.message_key, conventions.ERROR_MESSAGE_KEYS)
    for entries in (pick(body, place) for place in places):
        for entry in entries[:_MOST_FIELDS] if isinstance(entries, list) else ():
            named = _entry(entry, (), format, is_listed=True)
            is_general = all(path in ((), ("body",), ("data",)) for path, _ in named)
            if is_general and (message := _first_text(entry, keys)):
                return message
    return None


def _first_text(value: Any, paths: Iterable[Path]) -> str | None:
    return next(filter(None, (_text(pick(value, path, None)) for path in paths)), None)


def _text(value: Any) -> str | None:
    if isinstance(value, list) and all(isinstance(item, str) for item in value[:_MOST_FIELDS]):
        value = " ".join(value[:3])
    return value if isinstance(value, str) and value.strip() else None


def presentable(text: str, secrets: Iterable[str]) -> str:
    """Cut a text to one short line that quotes no credential and none of `secrets`."""
    text = _CREDENTIAL.sub("…", text[:LARGEST_REFUSAL])
    for secret in sorted(secrets, key=len, reverse=True):
        if len(secret) >= _SHORTEST_SECRET:
            text = text.replace(secret, "…")
        elif secret in text and json.number(secret) is not None:
            text = re.sub(rf"(?<![\w.]){re.escape(secret)}(?!\w|\.\d)", "…", text)
    text = " ".join("".join(c if c.isprintable() else " " for c in text[:2000]).split())
    return text if len(text) <= _LONGEST_MESSAGE else f"{text[: _LONGEST_MESSAGE - 1]}…"


def texts_in(value: Any) -> set[str]:
    """Return every text and number in a JSON value."""
    if isinstance(value, dict | list):
        members = value.values() if isinstance(value, dict) else value
        return {text for member in members for text in texts_in(member)}
    return {json.as_text(value)} if type(value) in (str, int, Decimal) else set()
