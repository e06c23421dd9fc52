"""The filters, sort and columns of a table that a user has saved under a name."""

from contextlib import suppress
from typing import Annotated, Any
from uuid import UUID, uuid4

from msgspec import Meta, Struct

from gateway.config.subjects import one_line
from gateway.core import json
from gateway.core.errors import BadRequest, Conflict, InvalidFields, NotFound, Refusal
from gateway.core.limits import Limits
from gateway.core.paging import Query, first
from gateway.core.paths import flat
from gateway.core.violations import required
from gateway.request.context import RequestContext
from gateway.store.engine import DB
from gateway.store.tables import StoredView
from gateway.ui.pages import find_block, table_plan

_ORDERING = ("sort", "sort_dir", "page_size")
_LONGEST = 16_000


class NewView(Struct, forbid_unknown_fields=True):
    page_id: str
    name: Annotated[str, Meta(max_length=100)]
    block_id: str | None = None
    #: The filters' parameters, `q`, `sort`, `sort_dir` and `page_size`.
    query: dict[str, Any] = {}
    #: Without any, all are shown.
    columns: list[str] = []


class SavedView(Struct, omit_defaults=True):
    id: UUID
    name: str
    page_id: str
    query: dict[str, Any]
    columns: list[str]
    block_id: str | None = None
    #: The filters, the sort and the columns that it had, and that the user has no longer.
    missing: list[str] = []


class SavedViewList(Struct):
    items: list[SavedView]


class SavedViews:
    def __init__(self, limits: Limits) -> None:
        self._limits = limits

    async def list(self, context: RequestContext, query: Query) -> SavedViewList:
        """A view of a table that the user cannot open now is kept, but not listed."""
        rows = await StoredView.select().where(_own(context)).order_by(StoredView.name)
        found, wanted = [], first(query, "page_id")
        for row in rows:
            page_id, _, block_id = row["table_id"].partition("/")
            if wanted in (None, page_id):
                view = NewView(page_id, row["name"], block_id or None, **json.decode(row["body"]))
                with suppress(Refusal):
                    found.append(_as_it_opens(context, row["id"], view))
        return SavedViewList(found)

    async def save(
        self, context: RequestContext, view: NewView, id: str | None = None
    ) -> SavedView:
        """With an `id`, it takes the place of that view."""
        view.name, own = one_line(view.name), _own(context)
        saved = _as_it_opens(context, _as_id(id) if id else uuid4(), view)
        body = json.encode({"query": view.query, "columns": view.columns}).decode()
        if not view.name:
            raise InvalidFields([required().of("name", "Name")])
        if saved.missing:
            raise BadRequest(f'The table has no filter, sort or column "{saved.missing[0]}"')
        if (
            len(body) > _LONGEST
            or "\\u0000" in body
            or not all(map(_is_plain, view.query.values()))
        ):
            raise BadRequest("A view's filters must be plain values, and not too many")
        table_id, user = "/".join(filter(None, [view.page_id, view.block_id])), context.user
        async with DB.briefly():
            lock = "SELECT pg_advisory_xact_lock(hashtextextended($1, 0))"
            await DB.fetch(lock, f"views {user.tenant} {user.subject}")
            if id:
                await self.delete(context, id)
            if await StoredView.count().where(own) >= self._limits.saved_views:
                raise Conflict(f"Your views have reached {self._limits.describe('saved_views')}")
            namesake = (StoredView.table_id == table_id) & (StoredView.name == view.name)
            if await StoredView.exists().where(own & namesake):
                raise Conflict("You have a view of this name already", code="NAME_TAKEN")
            values: dict[str, Any] = {
                "tenant_id": user.tenant,
                "owner": user.subject,
                "table_id": table_id,
            }
            await StoredView.insert(StoredView(id=saved.id, name=view.name, body=body, **values))
        return saved

    async def delete(self, context: RequestContext, id: str) -> None:
        query = StoredView.delete().where(_own(context) & (StoredView.id == _as_id(id)))
        if not await query.returning(StoredView.id):
            raise NotFound("View not found")


def _own(context: RequestContext) -> Any:
    user = context.user
    return (StoredView.tenant_id == user.tenant) & (StoredView.owner == user.subject)


def _as_id(text: str) -> UUID:
    try:
        return UUID(text)
    except ValueError:
        raise NotFound("View not found") from None


def _is_plain(value: Any) -> bool:
    return not any(isinstance(each, dict) for each in flat(value))


def _as_it_opens(context: RequestContext, id: UUID, view: NewView) -> SavedView:
    page = context.find(context.snapshot.pages, view.page_id, "page")
    page = find_block(context, view.page_id, view.block_id).page if view.block_id else page
    plan = table_plan(context, page)
    table, shown = plan.table, plan.view
    known, names = {*shown.query_names(table), *_ORDERING}, [c.source.field for c in shown.columns]
    query = {name: value for name, value in view.query.items() if name in known}
    missing = [name for name in view.query if name not in known]
    if (sort := json.as_text(query.get("sort"))) and sort not in shown.sortable:
        missing.append(sort)
        query = {name: value for name, value in query.items() if name not in ("sort", "sort_dir")}
    columns = [name for name in view.columns if name in names]
    missing = [*dict.fromkeys([*missing, *(name for name in view.columns if name not in names)])]
    return SavedView(id, view.name, view.page_id, query, columns, view.block_id, missing)
