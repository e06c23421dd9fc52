"""Tells the secrets in a record, and the masks that a backend shows in their place."""

import re
from typing import Any
from urllib.parse import unquote

from gateway.config.openapi.shapes import ANY, Shape

_SECRET_NAME = re.compile(
    r"(^|_)(pass(word|wd|phrase)?|pwd|secrets?|token|credentials?|apikey|signature|dsn)(_|$)"
    r"|(^|_)(key|pin|iban|ssn|card_number|account_number|connection_string|webhook_url)$"
)
_PASSWORD_NAME = re.compile(
    r"(^|_)(pass(word|wd|phrase)|pwd|secret|pin|(api|private|secret)_?key"
    r"|(access|api|auth|refresh)_token)(_?(confirm(ation)?|repeat|\d))?$"
)
_WORD_GAP = re.compile(r"(?<=[a-z0-9])(?=[A-Z])|[^A-Za-z0-9]+")
_WHOLE_MASK = re.compile(r"[*•●]{3,}|[\[<(_]*(redacted|filtered|hidden|masked)[\]>)_]+", re.I)
# As in `sk-****1234` and `**** **** 1234`, but not in `***bold***` or in a sentence.
_PART_MASK = re.compile(r"[\w.:/@=-]+[*•●]{3,}[\w.:/@=-]*|[*•●]{3}[*•● -]*\w{1,6}")
_SECRETS_MASK = re.compile(r"x{5,}|redacted|\$encrypted\$", re.IGNORECASE)
# A value within a longer text: a URL's password, or what follows a name in JSON text, a query, a
# connection string or a header. The lookbehinds keep each search linear.
_URL_PASSWORD = re.compile(r"://[^\s:@/]*:([^\s@/]+)@")
_NAMED_VALUE = re.compile(
    r"""(?<![\w.-])([\w.-]++)\\?["']?[ \t]*+[:=][ \t]*+\\?(["']?)(?:(?:Bearer|Basic|Token) )?"""
    r"""(?=([^\s"'\\;&,}]{1,200}))"""
)
_STARS = re.compile(r"[*•●]+")
_HASH = re.compile(r"\$(2[abxy]|argon2\w*|scrypt|pbkdf2[\w-]*|[156y])\$|pbkdf2_\w+\$")


def is_secret(name: str, shape: Shape) -> bool:
    is_marked = shape.keyword("format") == "password" or shape.keyword("writeOnly") is True
    return is_marked or _is_named_secret(name)


def is_named_password(name: str) -> bool:
    """Tell a secret that lets somebody in from one that is only private, as an IBAN is."""
    return _PASSWORD_NAME.search(_WORD_GAP.sub("_", name).lower()) is not None


def _is_named_secret(name: str) -> bool:
    return _SECRET_NAME.search(_WORD_GAP.sub("_", name).lower()) is not None


def is_mask(text: str, name: str, shape: Shape) -> bool:
    """Tell whether the text only stands for a value, so that writing it would do harm."""
    if text in (shape.keyword("enum") or ()):
        return False
    if len(text) < 2000 and (_WHOLE_MASK.fullmatch(text) or _PART_MASK.fullmatch(text)):
        return True
    return is_secret(name, shape) and bool(_SECRETS_MASK.fullmatch(text) or _HASH.match(text))


def masks_within(text: str) -> set[str]:
    """Return the masks in a text that holds more than a secret, such as a URL or JSON."""
    found = {
        password
        for password in _URL_PASSWORD.findall(text)
        if _STARS.fullmatch(plain := unquote(password)) or is_mask(plain, "password", ANY)
    }
    for match in _NAMED_VALUE.finditer(text):
        name, quote, value = match.groups()
        # In a sentence, as in `Rating: ***`, only the name of a secret makes it one.
        if (quote or _is_named_secret(name)) and is_mask(unquote(value), name, ANY):
            found.add(value)
    return found


def secrets_in(value: Any, name: str = "") -> set[str]:
    """Return the texts that a JSON value holds under the names of secrets."""
    if isinstance(value, dict | list):
        members = value.items() if isinstance(value, dict) else ((name, item) for item in value)
        return {text for key, member in members for text in secrets_in(member, key)}
    return {value} if isinstance(value, str) and _is_named_secret(name) else set()
