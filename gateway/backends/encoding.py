"""Writes an `Outgoing` as HTTP. Whatever a value holds, it stays one value."""

import secrets
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import quote

from gateway import wire
from gateway.config.calls import Outgoing
from gateway.config.openapi.operation import (
    FORM,
    JSON,
    MULTIPART,
    PLACEHOLDER,
    Operation,
    Parameter,
    is_json,
)
from gateway.config.paths import ABSENT
from gateway.errors import BadRequest
from gateway.wire import Upload, as_text

# What common HTTP servers accept in a request line or a header.
_LONGEST_LINE = 8000


def encode_target(operation: Operation, outgoing: Outgoing) -> str:
    """The path and query, to follow the service's base URL."""
    path = operation.path
    if operation.path_names:
        path = PLACEHOLDER.sub(lambda match: _segment(outgoing.path.get(match[1])), path)
    query = _urlencode(outgoing.query, operation.parameters["query"])
    return _within_reason(f"{path}?{query}" if query else path, "the backend's URL")


def encode_headers(values: Mapping[str, Any]) -> dict[str, str]:
    headers = {
        name.lower(): value if type(value) is str else as_text(value)
        for name, value in values.items()
        if value is not None
    }
    if not "".join(headers.values()).isprintable():
        raise BadRequest("A value that travels in a header holds a line break or control character")
    _within_reason(max(headers.values(), key=len, default=""), "a header")
    return headers


def _within_reason(text: str, place: str) -> str:
    """A request that cannot be sent is the caller's fault, and must not open the breaker."""
    if len(text) > _LONGEST_LINE:
        raise BadRequest(f"The values for {place} pass the limit of {_LONGEST_LINE} characters")
    return text


def encode_body(operation: Operation, body: Any) -> tuple[str, bytes] | None:
    """The content type and the content."""
    if body is ABSENT:
        return None
    media_type = operation.body.media_type if operation.body else JSON
    if is_json(media_type):
        return media_type, wire.encode(body)
    if media_type == FORM and isinstance(body, dict):
        return FORM, _urlencode(body, {}).encode()
    if media_type == MULTIPART and isinstance(body, dict):
        return _multipart(body)
    return media_type, body.data if isinstance(body, Upload) else as_text(body).encode()


def _segment(value: Any) -> str:
    text = as_text(value)
    if text in ("", ".", "..") or isinstance(value, dict | list):
        raise BadRequest('An id must be a single value, and cannot be empty, "." or ".."')
    return _escape(text)


def _urlencode(values: Mapping[str, Any], parameters: Mapping[str, Parameter]) -> str:
    fields = []
    for name, value in values.items():
        if type(value) is str or type(value) is int:
            fields.append(f"{_escape(name)}={_escape(str(value))}")
        else:
            pairs = _pairs(name, value, parameters.get(name))
            fields += (f"{_escape(key)}={_escape(as_text(item))}" for key, item in pairs)
    return "&".join(fields)


def _escape(text: str) -> str:
    is_plain = text.isascii() and (text.isidentifier() or text.isalnum())
    return text if is_plain else quote(text, safe="")


def _pairs(name: str, value: Any, parameter: Parameter | None) -> Iterator[tuple[str, Any]]:
    if isinstance(value, list):
        separator = parameter.separator if parameter else None
        if parameter and parameter.shape.types and "array" not in parameter.shape.types:
            separator = ","
        if separator is None:
            yield from ((name, item) for item in value)
        elif value:
            yield name, separator.join(map(as_text, value))
    elif isinstance(value, dict) and parameter and parameter.deep:
        yield from ((f"{name}[{key}]", item) for key, item in value.items())
    elif value is not None:
        yield name, value


def _multipart(body: dict[str, Any]) -> tuple[str, bytes]:
    boundary = secrets.token_hex(16)
    parts = []
    for name, value in body.items():
        for _, item in _pairs(name, value, None):
            head = f'Content-Disposition: form-data; name="{_quoted(name)}"'
            if isinstance(item, Upload):
                head += f'; filename="{_quoted(item.filename)}"'
                head += f"\r\nContent-Type: {_quoted(item.content_type)}"
            elif isinstance(item, dict):
                head += f"\r\nContent-Type: {JSON}"
            content = item.data if isinstance(item, Upload) else as_text(item).encode()
            parts += [f"--{boundary}\r\n{head}\r\n\r\n".encode(), content, b"\r\n"]
    return f"{MULTIPART}; boundary={boundary}", b"".join([*parts, f"--{boundary}--\r\n".encode()])


def _quoted(text: str) -> str:
    """Escape what would end a part's header, as browsers do."""
    return "".join(f"%{ord(c):02X}" if c in '"\\' or c < " " else c for c in text)
