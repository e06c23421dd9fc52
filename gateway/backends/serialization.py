"""Writes parameters in the styles of `config/openapi/parameters.py`.

Whatever a value holds, it stays one value. One that its style cannot keep whole is refused.
"""

import re
from base64 import b64encode
from collections.abc import Callable, Iterator, Mapping
from typing import Any
from urllib.parse import quote, unquote_plus

from gateway.config.mapping.calls import Outgoing
from gateway.config.openapi.media import is_json
from gateway.config.openapi.operation import Operation
from gateway.config.openapi.parameters import Parameter
from gateway.config.openapi.shapes import Shape
from gateway.config.openapi.url_templates import UNRESERVED, escaped
from gateway.core import json
from gateway.core.errors import BadRequest
from gateway.core.json import as_text
from gateway.core.values import coerce

Escape = Callable[[str], str]
#: A name, which may be empty, and a value. Both are escaped.
Pair = tuple[str, str]

# What common HTTP servers accept in a request line or a header.
_LONGEST_LINE = 8000
# What `allowReserved` lets through, less the characters that would end the value.
_RESERVED = ":/?@!$'()*,;="
_WHOLE, _FRACTION = re.compile(r"[-+]?[0-9]+"), re.compile(r"[-+]?[0-9.]+([eE][-+]?[0-9]+)?")


def encode_target(operation: Operation, outgoing: Outgoing) -> str:
    """Return the path and query, to follow the service's base URL."""
    if outgoing.target is not None:
        return outgoing.target
    path, (pieces, prefixes) = "", operation.url_template
    for each in pieces:
        path += each if isinstance(each, str) else _segment(each, outgoing.path.get(each.name))
    query: str | None
    if operation.query_string and operation.query_string.kind != "form":
        query = _whole_query(operation, outgoing.query)
    elif (query := _plain_query(outgoing.query, prefixes)) is None:
        query = urlencode(outgoing.query, operation.parameters["query"])
    if len(target := f"{path}?{query}" if query else path) > _LONGEST_LINE:
        raise _too_long("the backend's URL")
    return target


def _plain_query(values: Mapping[str, Any], prefixes: Mapping[str, str]) -> str | None:
    """Write a query in which nothing needs a style or an escape, as most are. Else return None."""
    fields = []
    for name, value in values.items():
        is_plain = type(value) is int or (type(value) is str and not value.strip(UNRESERVED))
        if not (is_plain and name in prefixes):
            return None
        fields.append(f"{prefixes[name]}{value}")
    return "&".join(fields)


def _whole_query(operation: Operation, values: Mapping[str, Any]) -> str:
    """Write a query that is one document, in JSON or as text."""
    assert operation.query_string
    given = {name: value for name, value in values.items() if value is not None}
    declared = operation.parameters["query"]
    if operation.query_string.kind == "json":
        typed = {
            n: _as_declared(v, operation.parameter("query", n).shape) for n, v in given.items()
        }
        return escaped(json.encode(typed).decode()) if typed else ""
    if given.keys() - declared.keys():
        raise BadRequest("The service takes one text as its whole query, and no parameters")
    return "".join(pairs(declared[name], v, escaped, escaped)[0][1] for name, v in given.items())


def _as_declared(value: Any, shape: Shape) -> Any:
    if "array" in shape.types:
        return [
            coerce(v, shape.item.types) for v in (value if isinstance(value, list) else [value])
        ]
    return coerce(value, shape.types)


def encode_headers(values: Mapping[str, Any], operation: Operation | None = None) -> dict[str, str]:
    are_plain, headers = not (operation and operation.parameters["header"]), {}
    for name, value in values.items():
        if are_plain and type(value) is str:
            headers[name.lower()] = value
        elif value is not None:
            declared = operation and operation.parameter("header", name)
            headers[name.lower()] = _expand(
                declared or Parameter.undeclared(name, "header"), value, str
            )
    if not (whole := "".join(headers.values())).isprintable():
        raise BadRequest("A value that travels in a header holds a line break or control character")
    if len(whole) > _LONGEST_LINE and max(map(len, headers.values())) > _LONGEST_LINE:
        raise _too_long("a header")
    return headers


def basic(username: str, password: str) -> str:
    """Return an Authorization header's value."""
    return "Basic " + b64encode(f"{username}:{password}".encode()).decode()


def with_parameter(url: str, name: str, value: str | None) -> str:
    """Return the query with `name` once, or without it if the value is None.

    A next page's URL may have it already.
    """
    address, _, query = url.partition("?")
    fields = [f for f in query.split("&") if f and unquote_plus(f.partition("=")[0]) != name]
    fields += [] if value is None else [f"{escaped(name)}={escaped(value)}"]
    return f"{address}?{'&'.join(fields)}" if fields else address


def urlencode(
    values: Mapping[str, Any], parameters: Mapping[str, Parameter], charset: str = "utf-8"
) -> str:
    """Return a query, or the body of a form."""
    fields = []
    for name, value in values.items():
        parameter = parameters.get(name)
        is_plain = parameter is None or not (parameter.content_type or parameter.allow_reserved)
        if is_plain and charset == "utf-8" and type(value) in (str, int):
            fields.append(f"{escaped(name)}={escaped(str(value))}")
        elif is_plain and charset == "utf-8" and _is_repeated(parameter, value):
            fields += [f"{escaped(name)}={escaped(str(item))}" for item in value]
        elif value is not None:
            parameter = parameter or Parameter(name)
            escape = _escaper(_RESERVED if parameter.allow_reserved else "", charset)
            written = pairs(parameter, value, escape, _escaper("", charset))
            # An object's members become parameters, and must not pass for other ones.
            others = {escaped(other) for other in (*values, *parameters) if other != name}
            if any(key in others for key, _ in written):
                raise BadRequest("An object has a member with the name of another parameter")
            fields += (f"{key}={text}" for key, text in written)
    return "&".join(fields)


def _is_repeated(parameter: Parameter | None, value: Any) -> bool:
    """Tell whether it is a list that goes out as `id=1&id=2`, as a batch of ids usually does."""
    return (
        parameter is not None
        and type(value) is list
        and (parameter.style_name, parameter.explode, parameter.obstacle) == ("form", True, None)
        and "array" in parameter.shape.types
        and {*map(type, value)} <= {str, int}
    )


def pairs(parameter: Parameter, value: Any, escape: Escape, escape_name: Escape) -> list[Pair]:
    """Apply the parameter's style, up to the joining of its pairs."""
    if parameter.obstacle:
        raise BadRequest("The service takes a value in a form that the gateway cannot write")
    style, types = parameter.style, parameter.shape.types
    name = escape_name(parameter.name) if style.named else ""
    if parameter.content_type:
        is_document = is_json(parameter.content_type)
        return [(name, escape(json.encode(value).decode() if is_document else as_text(value)))]
    if not isinstance(value, dict | list):
        return [(name, escape(as_text(value)))]
    if parameter.style_name == "deepObject":
        return [(escape_name(key), escape(text)) for key, text in _bracketed(parameter.name, value)]
    if isinstance(value, dict) and "object" not in types:
        return [(name, escape(as_text(value)))]  # JSON, for a parameter that takes text
    if not value:
        return []
    if isinstance(value, list) and types and "array" not in types:
        text = as_text(value[0]) if len(value) == 1 else _joined(value, (",",), str)
        return [(name, escape(text))]
    if not parameter.explode:
        flat = [x for pair in _members(value) for x in pair] if isinstance(value, dict) else value
        return [(name, _joined(flat, parameter.delimiters, escape))]
    inner = parameter.delimiters[1:]
    if isinstance(value, list):
        return [(name, _item(item, inner, escape)) for item in value]
    return [
        (escape_name(key), _item(item, inner, escape))
        for key, member in _members(value)
        for item in (member if isinstance(member, list) and style.named else [member])
    ]


def _members(value: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    return ((key, member) for key, member in value.items() if member is not None)


def _bracketed(name: str, value: Any) -> Iterator[Pair]:
    """OpenAPI defines one level. Below that this nests as Rails, PHP and Express read it."""
    if isinstance(value, dict):
        for key, member in _members(value):
            if not key or "[" in key or "]" in key:
                raise BadRequest("An object's key cannot be empty or hold a bracket here")
            yield from _bracketed(f"{name}[{key}]", member)
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from _bracketed(f"{name}[{index if isinstance(item, dict | list) else ''}]", item)
    else:
        yield name, as_text(value)


def _joined(items: list[Any], delimiters: tuple[str, ...], escape: Escape) -> str:
    # A comma is the one delimiter that a URL may hold unescaped, and so can tell from its items.
    delimiter = "," if delimiters[0] == "," else escape(delimiters[0])
    return _join([_item(item, delimiters[1:], escape) for item in items], delimiter)


def _item(value: Any, delimiters: tuple[str, ...], escape: Escape) -> str:
    if isinstance(value, list) and delimiters:
        return _joined(value, delimiters, escape)
    if isinstance(value, dict | list):
        raise BadRequest("The service takes no list or object inside this value")
    return escape(as_text(value))


def _join(texts: list[str], delimiter: str) -> str:
    if any(delimiter in text for text in texts):
        raise BadRequest("An item holds the character with which the service separates the items")
    return delimiter.join(texts)


def _expand(parameter: Parameter, value: Any, escape: Escape) -> str:
    """Return the whole text of a path's or a header's parameter."""
    written = pairs(parameter, value, escape, escape)
    style = parameter.style
    if parameter.explode and isinstance(value, dict | list):
        if any("=" in key for key, _ in written):
            raise BadRequest("An object's key cannot hold an equals sign here")
        texts = [f"{key}={text}" if key else text for key, text in written]
        return style.prefix + _join(texts, style.separator)
    return style.prefix + "".join(
        f"{key}={text}" if key and text else key + text for key, text in written
    )


def _segment(parameter: Parameter, value: Any) -> str:
    kind = "object" if isinstance(value, dict) else "array" if isinstance(value, list) else None
    is_expected = kind is None or kind in parameter.shape.types or parameter.content_type
    text = (
        _expand(parameter, value, escaped)
        if is_expected and value not in (None, "", [], {})
        else ""
    )
    text = text.replace("%2F", "/") if parameter.allow_reserved else text
    if not {"", ".", ".."}.isdisjoint(text.split("/")):
        raise BadRequest('An id must be a single value, and cannot be empty, "." or ".."')
    types = parameter.shape.types - {"null"}
    is_numeric = types and types <= {"integer", "number"} and not parameter.content_type
    if is_numeric and not (_FRACTION if "number" in types else _WHOLE).fullmatch(as_text(value)):
        raise BadRequest(f'The service takes only a number as "{parameter.name}"')
    return text


def _escaper(safe: str, charset: str) -> Escape:
    return lambda text: quote(text, safe=safe, encoding=charset)


def _too_long(place: str) -> BadRequest:
    """A request that cannot be sent is the caller's fault, and must not open the breaker."""
    return BadRequest(f"The values for {place} pass the limit of {_LONGEST_LINE} characters")
