"""Media types: which of an operation's the gateway takes, and what their parameters say."""

import codecs
import re

JSON = "application/json"
FORM = "application/x-www-form-urlencoded"
MULTIPART = "multipart/form-data"
MERGE_PATCH = "application/merge-patch+json"

_CHARSET = re.compile(r""";\s*charset\s*=\s*"?([\w.:-]+)""", re.IGNORECASE)


def essence(content_type: str) -> str:
    """Return the type without its parameters."""
    return content_type.partition(";")[0].strip().lower()


def is_json(content_type: str) -> bool:
    return essence(content_type).endswith(("/json", "+json"))


def is_xml(content_type: str) -> bool:
    return essence(content_type).endswith(("/xml", "+xml"))


def charset(content_type: str) -> str:
    """Return Python's name for the declared encoding.

    It is UTF-8 if there is none, or none that exists.
    """
    if declared := _CHARSET.search(content_type):
        try:
            "".encode(declared[1])  # refuses the codecs that are not for text, such as zlib
            return codecs.lookup(declared[1]).name
        except LookupError:
            pass
    return "utf-8"


def preference(content_type: str) -> tuple[bool, ...]:
    """Return a sort key that puts first the type which keeps most of a JSON value."""
    name = essence(content_type)
    return (
        name != JSON,
        not is_json(name) or "json-patch" in name,
        not is_json(name),
        "*" not in name,
        name != MULTIPART,
        name != FORM,
        not is_xml(name),
    )
