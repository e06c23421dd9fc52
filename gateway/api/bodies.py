"""Parses request bodies within the limits."""

import re
from collections.abc import Container
from contextlib import closing
from itertools import accumulate
from typing import IO, Any

from multipart import MultipartError, MultipartParser

from gateway.core import json
from gateway.core.errors import BadRequest, TooLarge
from gateway.core.limits import Limits

_JSON_PARTS = ("input", "route_params", "original")
_STRING = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)


def parse_json(content: bytes, limits: Limits) -> Any:
    try:
        if len(content) > limits.body_values:
            _refuse_many_values(content, limits)
        value = json.decode(content.removeprefix(b"\xef\xbb\xbf"))
        could_be_deep = len(content) > 2 * limits.body_depth
        if could_be_deep and json.depth(value) > limits.body_depth:
            raise json.TooDeep
    except json.TooDeep:
        raise BadRequest(f"The body's nesting passes {limits.describe('body_depth')}") from None
    except ValueError as error:
        raise BadRequest(f"The body is not valid JSON: {error}") from None
    return value


def _refuse_many_values(content: bytes, limits: Limits) -> None:
    """Count them without parsing them, which is what would cost the time and the memory."""

    def are_many(text: bytes) -> bool:
        return sum(map(text.count, (b",", b"[", b"{"))) > limits.body_values

    if are_many(content) and are_many(bare := _STRING.sub(b"", content)):
        start = bare[: 100 * limits.body_depth]
        if max(accumulate((byte in b"[{") - (byte in b"]}") for byte in start)) > limits.body_depth:
            raise json.TooDeep
        raise TooLarge(f"The body's values pass {limits.describe('body_values')}")


def parse_multipart(
    upload: IO[bytes], boundary: str, limits: Limits, file_limit: str, forms: Container[str] = ()
) -> dict[str, Any]:
    """Read a command. Its own members are JSON parts, and any other part joins the input.

    A part `form_id` is the request's own if it names one of the `forms`.
    """
    request: dict[str, Any] = {}
    fields: dict[str, list[Any]] = {}
    sizes = {file_limit: 0, "body_size": 0}
    upload.seek(0)
    try:
        for each in MultipartParser(upload, boundary, memory_limit=float("inf")):
            with closing(each) as part:
                name = part.name
                is_file = part.filename is not None and name not in ("input", "route_params")
                limit = file_limit if is_file else "body_size"
                sizes[limit] += part.size
                if sizes[limit] > getattr(limits, limit):
                    raise TooLarge(f"The request body passes {limits.describe(limit)}")
                raw = part.raw
            if name in _JSON_PARTS and not is_file:  # a file field may be called `original`
                request[name] = parse_json(raw, limits)
            elif name == "idempotency_key" or (
                name == "form_id" and not is_file and raw.decode() in forms
            ):
                request[name] = raw.decode()
            else:
                file = json.Upload(part.filename or "", part.content_type, raw)
                fields.setdefault(name, []).append(file if is_file else raw.decode())
    except (MultipartError, UnicodeError, LookupError) as error:
        raise BadRequest(f"The multipart body is malformed: {error}") from None
    if not isinstance(input := request.get("input") or {}, dict):
        raise BadRequest('The part "input" must be a JSON object')
    extra = {name: values[0] if len(values) == 1 else values for name, values in fields.items()}
    return request | {"input": input | extra}
