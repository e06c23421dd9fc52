"""The URL of a next page: finding it, and holding it to the service's own address."""

import re
from urllib.parse import unquote

from pyreqwest.http import Url

_LINK = re.compile(r"<([^<>]*)>([^<]*)")
_RELATIONS = re.compile(r"""\brel\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s;,]+))""", re.IGNORECASE)
_PAGING_RELATIONS = {"first", "prev", "previous", "last"}
_URL = re.compile(r"https?://|\?|/[^?]*\?", re.IGNORECASE)
# HAL may end a link in an optional part of a URI template, such as `{&sort}`.
_TEMPLATE = re.compile(r"\{[?&][^{}]*\}")


def next_link(header: str) -> str | None:
    """Return the `next` of a Link header.

    It is "" on a last page, and None if no link is to a page.
    """
    pages = False
    for url, attributes in _LINK.findall(header):
        relations = "".join(next(iter(_RELATIONS.findall(attributes)), ())).lower().split()
        if "next" in relations:
            return str(url)
        pages = pages or not _PAGING_RELATIONS.isdisjoint(relations)
    return "" if pages else None


def is_url(value: object) -> bool:
    """Tell a URL from a cursor, which in base64 may well start with a slash."""
    return isinstance(value, str) and _URL.match(value) is not None


def resolve(url: str, current: str) -> Url | None:
    """Resolve a link with the client's own parser, so that both agree on where it leads."""
    try:
        return Url(current).join(_TEMPLATE.sub("", url)).with_fragment(None)
    except ValueError:
        return None


def may_continue(url: Url, current: str) -> bool:
    """Tell whether `url` could be a further page of the list at `current`, not a sibling of it."""
    steps = Url(current).path.rstrip("/").split("/")
    is_sibling = url.path.rstrip("/").split("/")[:-1] == steps[:-1]
    return not is_sibling or bool(url.query_string) or steps[-2:-1] in (["page"], ["pages"])


def target_under(url: Url, base_url: str) -> str | None:
    """Return what follows `base_url` in `url`, or None if it lies elsewhere."""
    base, text = str(Url(base_url)).rstrip("/"), str(url)
    target = text[len(base) :]
    # Some servers decode a path before they resolve it.
    climbs = ".." in re.split(r"[/\\;]", unquote(target.partition("?")[0]))
    return target if text.startswith(base) and target[:1] in ("/", "?") and not climbs else None
