"""Writes a request's body in the media type that its operation takes."""

import secrets
from collections.abc import Iterator
from typing import Any

from gateway.backends.serialization import pairs, urlencode
from gateway.backends.xml import to_xml
from gateway.config.openapi.bodies import Body
from gateway.config.openapi.media import FORM, JSON, MULTIPART, charset, is_json, is_xml
from gateway.config.openapi.operation import Operation
from gateway.config.openapi.parameters import Parameter
from gateway.core import json
from gateway.core.errors import BadRequest
from gateway.core.json import Upload, as_text
from gateway.core.paths import ABSENT


def encode_body(operation: Operation, value: Any) -> tuple[str, bytes] | None:
    """Return the content type and the content."""
    if value is ABSENT:
        return None
    if (body := operation.body_for(value)) is None:
        return JSON, json.encode(value)
    if body.media_type == MULTIPART and isinstance(value, dict):
        return _multipart(body, value)
    encoding = charset(body.content_type)
    try:
        return body.content_type, _content(body, value, encoding)
    except UnicodeEncodeError:
        raise BadRequest(f"A value holds a character that the service's {encoding} lacks") from None


def _content(body: Body, value: Any, encoding: str) -> bytes:
    if is_json(body.media_type):
        return (
            json.encode(value)
            if encoding == "utf-8"
            else json.encode(value).decode().encode(encoding)
        )
    if isinstance(value, Upload):
        return value.data
    if not isinstance(value, dict | list):
        return as_text(value).encode(encoding)
    if body.media_type == FORM and isinstance(value, dict):
        return urlencode(_fields(body, value), body.encodings, encoding).encode()
    if is_xml(body.media_type) and body.root_element:
        return to_xml(body.root_element, value, body.shape, encoding)
    raise BadRequest("The service takes its input in a form that the gateway cannot write")


def _fields(body: Body, members: dict[str, Any]) -> dict[str, Any]:
    """A form has no null but the empty text, and without a style its objects are JSON."""

    def plain(value: Any) -> Any:
        return as_text(value) if value is None or isinstance(value, dict | list) else value

    fields = {}
    for name, value in members.items():
        if name in body.encodings and value is not None:
            fields[name] = value
        else:
            fields[name] = [*map(plain, value)] if isinstance(value, list) else plain(value)
    return fields


def _multipart(body: Body, members: dict[str, Any]) -> tuple[str, bytes]:
    boundary, chunks = secrets.token_hex(16), []
    for member, value in members.items():
        for name, content_type, item in _parts(body.encodings.get(member), member, value):
            head = f'Content-Disposition: form-data; name="{_quoted(name)}"'
            if isinstance(item, Upload):
                head += f'; filename="{_quoted(item.filename)}"'
            if content_type:
                head += f"\r\nContent-Type: {_quoted(content_type)}"
            content = item.data if isinstance(item, Upload) else item.encode()
            chunks += [f"--{boundary}\r\n{head}\r\n\r\n".encode(), content, b"\r\n"]
    return f"{MULTIPART}; boundary={boundary}", b"".join([*chunks, f"--{boundary}--\r\n".encode()])


def _parts(
    encoding: Parameter | None, name: str, value: Any
) -> Iterator[tuple[str, str | None, Upload | str]]:
    """Yield the name, the content type and the content of each part that a member makes."""
    items = value if isinstance(value, list) else [value]
    if encoding and value is not None and not any(isinstance(item, Upload) for item in items):
        for key, text in pairs(encoding, value, str, str):
            yield key, encoding.content_type, text
        return
    for item in items:
        if isinstance(item, Upload):
            yield name, item.content_type, item
        else:
            yield name, JSON if isinstance(item, dict | list) else None, as_text(item)


def _quoted(text: str) -> str:
    """Escape what would end a part's header, as browsers do."""
    return "".join(f"%{ord(c):02X}" if c in '"\\' or c < " " else c for c in text)
