"""Reads a file's name from `Content-Disposition` and mends what is wrong, as browsers do."""

import re
from contextlib import suppress
from email.errors import HeaderParseError
from email.header import decode_header, make_header
from urllib.parse import unquote_to_bytes

# A parameter ends at a semicolon outside quotes. The type before the first one may be missing.
_PARAMETER = re.compile(r'(?:^|;)\s*([^\s;=]+)\s*=\s*("(?:[^"\\]|\\.)*"?[^;]*|[^;]*)')
_EXTENDED = re.compile(r"([\w-]+)'[^']*'(.+)")
_ENCODED_WORD = re.compile(r"=\?[\w-]+\?[bq]\?", re.IGNORECASE)


def filename_in(header: str) -> str | None:
    """`header` has each byte that is not ASCII percent-encoded."""
    values: dict[str, str] = {}
    for name, value in _PARAMETER.findall(header):
        if text := _unquoted(value.strip()):
            values.setdefault(name.lower(), text)
    if extended := _EXTENDED.fullmatch(values.get("filename*", "")):
        with suppress(LookupError, ValueError):
            return unquote_to_bytes(extended[2]).decode(extended[1])
    return _decoded(values["filename"]) if "filename" in values else None


def _unquoted(value: str) -> str:
    if not value.startswith('"'):
        return value
    is_closed = len(value) > 1 and value.endswith('"')
    return re.sub(r"\\(.)", r"\1", value[1:-1]) if is_closed else value[1:]


def _decoded(name: str) -> str:
    if _ENCODED_WORD.search(name):
        with suppress(HeaderParseError, LookupError, ValueError):
            return str(make_header(decode_header(name)))
    try:
        return unquote_to_bytes(name).decode()
    except UnicodeDecodeError:
        return unquote_to_bytes(name).decode("cp1252", errors="replace")
