"""Reads a list request's query string. What a page does not declare is never looked at."""

from collections.abc import Iterable, Mapping

from msgspec import Struct

from gateway.config.plans import Criterion, Filter, Table
from gateway.errors import BadRequest, Forbidden
from gateway.limits import Limits
from gateway.ui.visibility import TableView

#: Each parameter's values, none of them empty.
Query = Mapping[str, list[str]]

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
        """How many rows to look for where counting all of them would grow with the table."""
        return max(self.offset + self.size + 1, _COUNTED + 1)

    def within(self, found: int) -> Pagination:
        """The total is known if a search for `reach` rows found fewer."""
        return (
            self.of(found)
            if found < self.reach
            else Pagination(self.page, self.size, None, None, True)
        )

    def of(self, total: int) -> Pagination:
        return Pagination(self.page, self.size, total, -(-total // self.size))


class ListRequest(Struct, frozen=True):
    window: Window
    sort: str | None
    descending: bool
    text: str | None
    criteria: list[tuple[Criterion, list[str]]]
    cursor: str | None


def first(query: Query, name: str) -> str | None:
    return query[name][0] if name in query else None


def route_values(query: Query, required: Iterable[str] = ()) -> dict[str, str]:
    """What `route.` expressions read. On a read, a route's parameters arrive in the query."""
    for name in required:
        if name not in query:
            raise BadRequest(f'The parameter "{name}" is required')
    return {name: values[0] for name, values in query.items()}


def read_window(
    query: Query, default_size: int, limits: Limits, limit: str = "page_size"
) -> Window:
    page, size = (
        _count(query, "page", 1),
        _count(query, "page_size", min(default_size, getattr(limits, limit))),
    )
    if size > getattr(limits, limit):
        raise BadRequest(f"page_size passes {limits.describe(limit)}")
    return Window(page, size)


def read_list_request(query: Query, table: Table, view: TableView, limits: Limits) -> ListRequest:
    window = read_window(query, table.source.page_size, limits)
    if table.paging.largest and window.size > table.paging.largest:
        window = Window(window.page, table.paging.largest)
    sort = first(query, "sort")
    if sort in view.withheld or view.withheld.intersection(query) - table.route_inputs - {"id"}:
        raise Forbidden("You do not have permission to sort or filter on this field")
    if sort and sort not in view.sortable:
        choices = ", ".join(sorted(view.sortable))
        raise BadRequest(
            f"sort must be one of: {choices}" if choices else "This page has no sorting"
        )
    by_default = sort in (None, view.default_sort)
    direction = first(query, "sort_dir") or (table.source.sort_dir if by_default else "asc")
    if direction not in ("asc", "desc"):
        raise BadRequest("sort_dir must be asc or desc")
    criteria = [
        (criterion, _values(filter, criterion, query[criterion.name]))
        for filter in view.filters
        for criterion in filter.criteria
        if criterion.name in query
    ]
    return ListRequest(
        window=window,
        sort=sort or view.default_sort,
        descending=direction == "desc",
        text=first(query, "q"),
        criteria=criteria,
        cursor=first(query, "cursor"),
    )


def _values(filter: Filter, criterion: Criterion, given: list[str]) -> list[str]:
    """Several values come as a repeated parameter, or as one with commas."""
    if criterion.operator != "in":
        return given[:1]
    options = (filter.choices and filter.choices.static) or ()
    return (
        given
        if len(given) > 1 or any(o.value == given[0] for o in options)
        else given[0].split(",")
    )


def _count(query: Query, name: str, default: int) -> int:
    if (text := first(query, name)) is None:
        return default
    if not (text.isascii() and text.isdigit() and len(text) < 11 and 0 < int(text) <= _LAST_PAGE):
        raise BadRequest(f"{name} must be a whole number from 1 to {_LAST_PAGE}")
    return int(text)
