"""Parses request bodies within the limits."""

from collections.abc import Container
from io import BytesIO
from typing import Any

from multipart import MultipartError, MultipartParser

from gateway.core import json
from gateway.core.errors import BadRequest, TooLarge
from gateway.core.limits import Limits

_JSON_PARTS = ("input", "route_params", "original")


def parse_json(content: bytes, limits: Limits) -> Any:
    try:
        value = json.decode(content.removeprefix(b"\xef\xbb\xbf"))
        could_be_deep = len(content) > 2 * limits.body_depth
        if could_be_deep and json.depth(value) > limits.body_depth:
            raise json.TooDeep
    except json.TooDeep:
        raise BadRequest(f"The body's nesting passes {limits.describe('body_depth')}") from None
    except ValueError as error:
        raise BadRequest(f"The body is not valid JSON: {error}") from None
    return value


def parse_multipart(
    content: bytes, boundary: str, limits: Limits, file_limit: str, forms: Container[str] = ()
) -> dict[str, Any]:
    """Read a command. Its own members are JSON parts, and any other part joins the input.

    A part `form_id` is the request's own if it names one of the `forms`.
    """
    request: dict[str, Any] = {}
    fields: dict[str, list[Any]] = {}
    sizes = {file_limit: 0, "body_size": 0}
    room = len(content) + 1  # all in memory, where the body is already
    try:
        for part in MultipartParser(
            BytesIO(content), boundary, spool_limit=room, memory_limit=room
        ):
            is_file = part.filename is not None and part.name not in ("input", "route_params")
            limit = file_limit if is_file else "body_size"
            sizes[limit] += part.size
            if sizes[limit] > getattr(limits, limit):
                raise TooLarge(f"The request body passes {limits.describe(limit)}")
            if part.name in _JSON_PARTS and not is_file:  # a file field may be called `original`
                request[part.name] = parse_json(part.raw, limits)
            elif part.name == "idempotency_key" or (
                part.name == "form_id" and not is_file and part.raw.decode() in forms
            ):
                request[part.name] = part.raw.decode()
            else:
                upload = json.Upload(part.filename or "", part.content_type, part.raw)
                fields.setdefault(part.name, []).append(upload if is_file else part.raw.decode())
    except (MultipartError, UnicodeError, LookupError) as error:
        raise BadRequest(f"The multipart body is malformed: {error}") from None
    if not isinstance(input := request.get("input") or {}, dict):
        raise BadRequest('The part "input" must be a JSON object')
    extra = {name: values[0] if len(values) == 1 else values for name, values in fields.items()}
    return request | {"input": input | extra}
