"""Where common frameworks put things, as data. A definition can name any other place.

docs/guides/frameworks.md says which framework does what. In each list the likeliest comes first.
"""

import re
from collections.abc import Iterable

from gateway.core.paths import Path, parse_path


def _paths(text: str) -> tuple[Path, ...]:
    return tuple(map(parse_path, text.split()))


# Parameters, in any spelling: `page_size` also stands for `pageSize` and `page[size]`.
SIZES = (
    "limit", "page_size", "per_page", "size", "page_limit", "max_results", "top", "take", "count",
    "max", "pagination_page_size", "pagination_limit", "items_per_page", "max_result_count",
)  # fmt: skip
OFFSETS = (
    "offset",
    "skip",
    "page_offset",
    "start",
    "start_index",
    "start_at",
    "skip_count",
    "first_result",
    "first",
    "pagination_start",
)
PAGES = ("page", "page_number", "page_no", "page_index", "pagination_page")
CURSORS = (
    "cursor", "page_token", "page_cursor", "next_token", "continuation_token", "skip_token",
    "after", "page_after", "starting_after", "_token",
)  # fmt: skip
#: Those that may take the last row's id, as Stripe's does.
ID_CURSORS = ("starting_after", "after")
SORTS = ("ordering", "sort_by", "order_by", "sort")
DIRECTIONS = ("sort_dir", "sort_direction", "sort_order", "direction", "order", "dir")
SEARCHES = ("q", "search", "keyword", "search_term", "search_text", "term", "query")
UPDATE_MASKS = ("update_mask", "update_mask_paths", "update_mask_field_paths")

#: The values of a sort parameter, ascending and descending.
SORT_TEMPLATES = (
    ("{field}", "-{field}"),
    ("+{field}", "-{field}"),
    *((f"{{field}}{gap}asc", f"{{field}}{gap}desc") for gap in ", _:.-"),
    *((f"{{field}}{gap}ASC", f"{{field}}{gap}DESC") for gap in ", _:"),
    ("{field}", "{field} desc"),
    ("{field}", "{field}_desc"),
    ("{FIELD}_ASC", "{FIELD}_DESC"),
)
#: What a sort parameter's description says where it takes one of them.
SORT_HINTS = (
    (re.compile(r"\w\(?, ?\(?asc\|desc|\w,desc\b"), ("{field},asc", "{field},desc")),
    (re.compile(r"\w:desc\b"), ("{field}:asc", "{field}:desc")),
    (re.compile(r"""["'`][\w., ]* desc["'`,]"""), ("{field}", "{field} desc")),
)

TOTAL_HEADERS = (
    "x-total-count", "total-count", "x-total", "total", "total-records", "x-wp-total",
    "x-pagination-total-count", "content-range",
)  # fmt: skip
TOTAL_PATHS = _paths("""
    total_count totalCount total_items totalItems totalElements total_size totalSize total_results
    totalResults page.totalElements ["@odata.count"] ["@count"] ["hydra:totalItems"] total
    meta.total meta.total_count meta.totalCount meta.totalItems meta.pagination.total
    pagination.total count meta.count meta.pagination.count pagination.count
""")
NEXT_URL_HEADERS = ("link", "next-page", "x-next-page", "x-next")
NEXT_URL_PATHS = _paths("""
    next links.next.href links.next _links.next.href ["@odata.nextLink"] ["@nextLink"] nextLink
    next_page_url next_url next_page paging.next pagination.next meta.next
    ["hydra:view"]["hydra:next"]
""")
NEXT_CURSOR_PATHS = _paths("""
    next_cursor nextCursor next_page_token nextPageToken next_token nextToken NextToken
    continuation_token continuationToken meta.next_cursor pagination.next_cursor
    response_metadata.next_cursor pageInfo.endCursor end_cursor
""")
#: Flags, with the value that means that rows follow.
MORE_PATHS = (
    *((path, True) for path in _paths("has_more hasMore has_next hasNext hasNextPage")),
    *((path, True) for path in _paths("pageInfo.hasNextPage meta.has_more")),
    (("last",), False),
)

#: In a refusal: its code, its message, the errors of its fields, and the parts of one such error.
ERROR_CODES = _paths("error.code code error_code errorCode error type errors[0].code")
ERROR_MESSAGES = _paths("""
    $ non_field_errors errors.base base errors[""] detail error.message message exception_message
    error_description errors error title
""")
FIELD_ERRORS = _paths("""
    errors detail details error.details error.errors invalid-params invalid_params violations
    fieldErrors field_errors exception_detail error $
""")
NESTED_FIELD_ERRORS = ("fieldViolations", "field_violations")
ERROR_FIELD_KEYS = _paths("""
    field loc pointer source.pointer source.parameter target propertyPath property param
    instancePath path attr name
""")
ERROR_MESSAGE_KEYS = _paths("message msg detail defaultMessage description reason title")


def fold(name: str) -> str:
    """Drop what differs between spellings of a name."""
    return re.sub(r"[\W_]", "", name).lower()


def named(names: Iterable[str], wanted: Iterable[str]) -> str | None:
    """Return the first of `wanted` that is among `names`, as those spell it."""
    exact = list(names)
    folded = {fold(name): name for name in reversed(exact)}
    for name in wanted:
        # A leading underscore is what tells Kinto's `_token` from a credential.
        if name in exact or (name[0] != "_" and fold(name) in folded):
            return name if name in exact else folded[fold(name)]
    return None
