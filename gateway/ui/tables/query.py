"""Reads a list request's query string. What a page does not declare is never looked at."""

from collections.abc import Iterable, Iterator, Mapping
from operator import itemgetter, methodcaller

from msgspec import Struct

from gateway.config.access.visibility import TableView
from gateway.config.compiled import Choices, Criterion, Filter, Table
from gateway.config.mapping.calls import Outgoing
from gateway.core import json
from gateway.core.errors import BadRequest, Forbidden
from gateway.core.limits import Limits
from gateway.core.paging import Query, Window, read_window
from gateway.request.context import RequestContext

_WITHOUT_BRACKETS = methodcaller("removesuffix", "[]")


class ListRequest(Struct, frozen=True):
    window: Window
    sort: str | None
    descending: bool
    text: str | None
    criteria: list[tuple[Filter, Criterion, list[str]]]
    cursor: str | None


def route_values(query: Query, required: Iterable[str] = ()) -> dict[str, str]:
    """Return what `route.` expressions read.

    On a read, a route's parameters arrive in the query.
    """
    for name in required:
        if name not in query:
            raise BadRequest(f'The parameter "{name}" is required')
    return dict(zip(query, map(itemgetter(0), query.values()), strict=True))


def read_list_request(
    query: Query, firsts: Mapping[str, str], table: Table, view: TableView, limits: Limits
) -> ListRequest:
    """`firsts` has each parameter's first value."""
    window = read_window(query, table.source.page_size, limits)
    if table.paging.largest and window.size > table.paging.largest:
        window = Window(window.page, table.paging.largest)
    sort = firsts.get("sort")
    given = set(map(_WITHOUT_BRACKETS, query))
    if view.withheld and (
        sort in view.withheld or view.withheld & given - table.route_inputs - {"id"}
    ):
        raise Forbidden("You do not have permission to sort or filter on this field")
    if sort and sort not in view.sortable:
        choices = ", ".join(sorted(view.sortable))
        raise BadRequest(
            f"sort must be one of: {choices}" if choices else "This page has no sorting"
        )
    by_default = sort in (None, view.default_sort)
    direction = firsts.get("sort_dir") or (table.source.sort_dir if by_default else "asc")
    if direction not in ("asc", "desc"):
        raise BadRequest("sort_dir must be asc or desc")
    criteria = []
    for filter in view.filters:
        for criterion in filter.criteria:
            is_given = criterion.name.removesuffix("[]") in given
            if is_given and (values := _values(filter, criterion, query)):
                if len(values) > limits.filter_values:
                    limit = limits.describe("filter_values")
                    raise BadRequest(f'The values of the filter "{criterion.name}" pass {limit}')
                criteria.append((filter, criterion, values))
    return ListRequest(
        window=window,
        sort=sort or view.default_sort,
        descending=direction == "desc",
        text=firsts.get("q"),
        criteria=criteria,
        cursor=firsts.get("cursor"),
    )


def _values(filter: Filter, criterion: Criterion, query: Query) -> list[str]:
    """Several values are repeated, or joined by commas. `name[]` is never split."""
    given, whole = query.get(criterion.name, []), query.get(f"{criterion.name}[]", [])
    if criterion.operator != "in":
        return [*given, *whole][:1]
    options = (filter.choices and filter.choices.static) or ()
    if len(given) != 1 or any(json.as_text(option.value) == given[0] for option in options):
        return [*given, *whole]
    return [*given[0].split(","), *whole]


def doubtful_values(query: Query, view: TableView) -> Iterator[tuple[str, str, Choices | None]]:
    """Yield each parameter whose comma may belong to a choice, with its value and its choices."""
    for filter in view.filters:
        for criterion in filter.criteria:
            given = query.get(criterion.name, ())
            if criterion.operator == "in" and len(given) == 1 and "," in given[0]:
                yield criterion.name, given[0], filter.choices


def narrow(outgoing: Outgoing, table: Table, request: ListRequest, context: RequestContext) -> None:
    """Put the sort order, the search and the filters where the backend takes them."""
    paging = table.paging
    if request.sort and paging.sorting:
        paging.sorting.fill(outgoing, table.sort_word(request.sort), request.descending)
    taken = []
    if request.text and paging.search:
        paging.search.narrow(outgoing, request.text)
        taken.append(paging.search)
    for filter, criterion, values in request.criteria:
        if criterion.slot:
            # Of two values for a parameter that takes one, the second would be dropped in silence.
            if any(map(criterion.slot.displaces, taken)):
                label = filter.source.label
                raise BadRequest(
                    f"{label} cannot be combined with the search or another filter. Clear one."
                )
            taken.append(criterion.slot)
            value = values if criterion.operator == "in" else values[0]
            if criterion.wanted.format or criterion.wanted.time or filter.type.read_as == "flag":
                is_end = criterion.operator == "lte"
                value = filter.type.to_wire(value, criterion.wanted, context.zone, end=is_end)
            criterion.slot.narrow(outgoing, value)
