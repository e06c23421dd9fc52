"""An operation's address, taken apart once so that a call only fills it in."""

from string import ascii_letters, digits
from typing import NamedTuple
from urllib.parse import quote

from gateway.config.openapi.parameters import Parameter

UNRESERVED = ascii_letters + digits + "-._~"


class UrlTemplate(NamedTuple):
    #: The path's fixed texts and its parameters, in order.
    path: tuple[str | Parameter, ...]
    #: `name=` for each query parameter that writes a word or a whole number as it is.
    prefixes: dict[str, str]


def escaped(text: str) -> str:
    return quote(text, safe="") if text.strip(UNRESERVED) else text
