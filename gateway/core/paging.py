"""What every paged list has in common."""

from collections.abc import Mapping
from urllib.parse import unquote_plus

from msgspec import Struct

from gateway.core.errors import BadRequest
from gateway.core.limits import Limits

#: Each parameter's values, none of them empty.
Query = Mapping[str, list[str]]

_MOST_PARAMETERS = 500
_COUNTED = 500
_LAST_PAGE = 1_000_000_000


class Pagination(Struct, omit_defaults=True):
    page: int
    page_size: int
    #: Null when the backend does not say. `has_more` tells then.
    total_items: int | None
    total_pages: int | None
    has_more: bool | None = None
    #: Send it as `cursor`, with the same filters, to get the next page in one backend call.
    next_cursor: str | None = None
    #: Whether the backend has further rows that the gateway could not get at.
    incomplete: bool = False


class Window(Struct, frozen=True):
    page: int
    size: int

    @property
    def offset(self) -> int:
        return (self.page - 1) * self.size

    @property
    def slice(self) -> slice:
        return slice(self.offset, self.offset + self.size)

    @property
    def reach(self) -> int:
        """Tell how many rows to look for, where counting all would grow with the table."""
        return max(self.offset + self.size + 1, _COUNTED + 1)

    def within(self, found: int) -> Pagination:
        """The total is known if a search for `reach` rows found fewer."""
        return self.of(found if found < self.reach else None, has_more=True)

    def of(self, total: int | None, has_more: bool | None = None) -> Pagination:
        """`has_more` is told only where the total is not known."""
        if total is None:
            return Pagination(self.page, self.size, None, None, has_more)
        return Pagination(self.page, self.size, total, -(-total // self.size))


def parse_query(raw: bytes) -> Query:
    if b"%00" in raw:
        raise BadRequest("The query string holds a NUL character")
    try:
        fields = raw.decode().split("&")
        if len(fields) > _MOST_PARAMETERS:
            raise BadRequest(f"The query has more than {_MOST_PARAMETERS} parameters")
        query: dict[str, list[str]] = {}
        for field in fields:
            name, _, value = field.partition("=")
            if not value:
                continue
            if "%" in field or "+" in field:  # `parse_qs` is slow for unquoting every part
                name, value = (unquote_plus(part, errors="strict") for part in (name, value))
            query.setdefault(name, []).append(value)
    except UnicodeDecodeError:
        raise BadRequest("The query string is not UTF-8") from None
    return query


def first(query: Query, name: str) -> str | None:
    return query[name][0] if name in query else None


def flag(query: Query, name: str) -> bool:
    if (value := first(query, name)) not in (None, "true", "false"):
        raise BadRequest(f"{name} must be true or false")
    return value == "true"


def read_window(
    query: Query, default_size: int, limits: Limits, limit: str = "page_size"
) -> Window:
    most = getattr(limits, limit)
    page = _count(query["page"][0], "page") if "page" in query else 1
    size = _count(query["page_size"][0], "page_size") if "page_size" in query else None
    size = size or min(default_size, most)
    if size > most:
        raise BadRequest(f"page_size passes {limits.describe(limit)}")
    return Window(page, size)


def _count(text: str, name: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 11 and 0 < int(text) <= _LAST_PAGE):
        raise BadRequest(f"{name} must be a whole number from 1 to {_LAST_PAGE}")
    return int(text)
