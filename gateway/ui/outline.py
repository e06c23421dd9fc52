"""The pages and forms that a user can go to, described ahead of their visit."""

from collections.abc import Iterator
from contextlib import suppress

from msgspec import Raw, Struct

from gateway.core.errors import Refusal
from gateway.request.context import RequestContext
from gateway.ui.pages import form_descriptor, page_descriptor
from gateway.ui.routes import routes_of

#: A frontend asks for the descriptors beyond these bytes when it needs them.
_MOST_BYTES = 200_000


class Descriptors(Struct):
    #: Each is what `/ui/pages/{id}` or `/ui/forms/{id}` answers, by that id.
    by_id: dict[str, Raw] = {}
    #: The user's word for each value of a `status_map` that has a translation.
    statuses: dict[str, str] = {}


def descriptors_of(context: RequestContext) -> Descriptors:
    def describe() -> Descriptors:
        words = ((value, context.say(value)) for value in _statuses(context))
        return Descriptors(dict(_first(context)), {v: word for v, word in words if word != v})

    return context.snapshot.remember(("outline", context.access, context.translator), describe)


def _first(context: RequestContext) -> Iterator[tuple[str, Raw]]:
    left = _MOST_BYTES
    for kind, id in dict.fromkeys((each.kind, each.id) for each in routes_of(context).items):
        with suppress(Refusal):
            content = (page_descriptor if kind == "page" else form_descriptor)(context, id).content
            if (left := left - len(content)) < 0:
                return
            yield id, Raw(content)


def _statuses(context: RequestContext) -> Iterator[str]:
    viewer = context.viewer
    pages = context.snapshot.pages.values() if context.translator else ()
    for page in (page for page in pages if context.access.meets(page.needs)):
        for part in (page, *(block.page for block in viewer.blocks(page))):
            columns = viewer.table(part.table).columns if part.table else ()
            yield from (value for column in columns for value in column.source.status_map)
            fields = viewer.record(part).fields
            yield from (value for field in fields for value in field.source.status_map)
