"""What users can ask of batches."""

from collections.abc import AsyncGenerator
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

from msgspec import Struct
from msgspec.structs import replace

from gateway.backends.by_id import key_of
from gateway.batches import storage
from gateway.batches.approvals import BatchApprovals, start
from gateway.batches.importing import ImportFields, ImportPreview, ImportRequest, UnclearColumns
from gateway.batches.model import Batch, BatchOrigin, Given, PlanRow, RowValues
from gateway.batches.recipes import Recipe
from gateway.batches.shared_values import checked_input, checked_query
from gateway.batches.storage import SELECTIONS, RowStore
from gateway.batches.uploads import UploadReader
from gateway.batches.views import (
    BatchView,
    BatchViews,
    RowViews,
    actions_on,
    rows_as_csv,
    summary_of,
)
from gateway.batches.visibility import RowViewer
from gateway.config.compile.actions import placeholders
from gateway.config.subjects import one_line
from gateway.core.downloads import Download
from gateway.core.errors import (
    BadRequest,
    Conflict,
    Forbidden,
    NotFound,
    RateLimited,
)
from gateway.core.limits import Limits
from gateway.core.paging import Query, Window, first
from gateway.field_types.table import TEXT
from gateway.request.context import RequestContext, require_partition
from gateway.store import audit
from gateway.store.vault import Vault
from gateway.ui.descriptors.build import describe_field
from gateway.ui.pages import PageData
from gateway.ui.tables.sheets import SHEETS
from gateway.workflows.finding import one_of
from gateway.workflows.payloads import Cancellation
from gateway.workflows.service import Workflows
from gateway.writes.caller import Caller


class BatchRequest(Struct, forbid_unknown_fields=True):
    #: The id of a bulk action that has `each`.
    action: str
    #: The table's filters and its page's parameters. Without `ids`, all matching rows are meant.
    query: dict[str, Any] | None = None
    ids: list[str | int] | None = None
    #: The values of the action's form.
    input: dict[str, Any] | None = None


class Batches:
    def __init__(
        self,
        workflows: Workflows,
        approvals: BatchApprovals,
        data: PageData,
        vault: Vault,
        limits: Limits,
    ) -> None:
        self._workflows, self._approvals, self._data = workflows, approvals, data
        self._vault, self._limits, self._uploads = vault, limits, UploadReader()

    def recipe(self, context: RequestContext, origin: BatchOrigin) -> Recipe:
        context.find(context.snapshot.pages, origin.page_id or "", "page")
        (recipe := Recipe.of(context.snapshot, origin)).require(context)
        return recipe

    async def template(
        self, context: RequestContext, origin: BatchOrigin, query: Query
    ) -> Download:
        fields = ImportFields(context, self.recipe(context, origin))
        format = one_of(query, "format", tuple(SHEETS)) or "xlsx"

        async def content() -> AsyncGenerator[bytes, None]:
            with ExitStack() as leaving:
                headings = [(context.say(field.label), TEXT) for field in fields.importable]
                async for chunk in SHEETS[format](headings, leaving).rest():
                    yield chunk

        name = f"{origin.block_id or origin.page_id}-template.{format}"
        return await Download(name, SHEETS[format].media_type).begin(content())

    async def preview(
        self, context: RequestContext, origin: BatchOrigin, request: ImportRequest
    ) -> ImportPreview:
        fields = ImportFields(context, self.recipe(context, origin))
        async with self._uploads.reading(request.file, fields.order(request, self._limits)) as read:
            return fields.preview(read[0])

    async def plan_import(
        self, context: RequestContext, origin: BatchOrigin, query: Query, request: ImportRequest
    ) -> BatchView:
        fields = ImportFields(context, recipe := self.recipe(context, origin))
        route = {n: values for n, values in query.items() if n in recipe.route_names}
        await self._require_askable(context, recipe, route)
        await self._require_room(context, "planning")
        async with self._uploads.reading(request.file, fields.order(request, self._limits)) as read:
            head, lines = read
            if problems := fields.problems(head):
                raise UnclearColumns(problems[0].message, details=problems)
            sheet = f" ({head.sheet})" if head.sheets[1:] else ""
            batch = recipe.new_batch(context, f"Import {request.file.filename or 'a file'}{sheet}")
            batch.columns, batch.lines = fields.used(head), head.rows
            batch.clears, kept = request.empty == "clear", {c.field for c in batch.columns}
            rows = (
                PlanRow(
                    line.number,
                    RowValues({n: c for n, c in line.cells.items() if n in kept}, line.problem),
                )
                for line in lines
            )
            await storage.insert(self._vault, batch, Given(route), rows)
        return await self._describe(context, batch)

    async def plan_action(
        self, context: RequestContext, origin: BatchOrigin, request: BatchRequest
    ) -> BatchView:
        recipe = self.recipe(context, origin)
        assert recipe.action
        source = recipe.action.source
        if request.ids is None and request.query is None:
            raise BadRequest("Give `ids`, or a `query` for all matching rows, which may be {}")
        if request.ids is None and not source.all_matching:
            raise Forbidden("This action runs only for selected rows")
        if len(request.ids or ()) > self._limits.batch_rows:
            raise BadRequest(f"The selected rows pass {self._limits.describe('batch_rows')}")
        query = checked_query(context, recipe, request.query or {})
        input = checked_input(context, recipe, request.input or {})
        await self._require_askable(context, recipe, query)
        await self._require_room(context, "planning")
        ids = None if request.ids is None else [*map(key_of, request.ids)]
        batch = recipe.new_batch(context, source.label)
        await storage.insert(self._vault, batch, Given(query, ids, input))
        return await self._describe(context, batch)

    async def _require_askable(self, context: RequestContext, recipe: Recipe, query: Query) -> None:
        assert recipe.page
        await self._data.ask(context, recipe.page, query)

    async def _require_room(self, context: RequestContext, status: str) -> None:
        if len(await storage.ids_in(status, context.user.tenant)) >= self._limits.running_batches:
            limit = self._limits.describe("running_batches")
            message = f"The batches that are {status} have reached {limit}. Wait for one to end."
            raise RateLimited(message, retry_after=5)

    async def list(self, context: RequestContext, window: Window) -> BatchViews:
        user = context.user
        found, total = await storage.reachable(
            user.tenant, user.subject, _schedules_of(context), window
        )
        return BatchViews(
            [await summary_of(batch, is_own=True) for batch in found], window.of(total)
        )

    async def read(self, context: RequestContext, id: str) -> BatchView:
        return await self._describe(context, await self._visible(context, id))

    async def rows(
        self, context: RequestContext, id: str, query: Query, window: Window
    ) -> RowViews | Download:
        batch, only = await self._visible(context, id), one_of(query, "only", tuple(SELECTIONS))
        rows = await RowStore.open(self._vault, batch.id)
        viewer = await self._row_viewer(context, batch)
        if one_of(query, "format", ("csv", "json")) != "csv":
            found, total = await rows.page(only, window)
            return RowViews([*map(viewer.view, found)], window.of(total))
        entry = audit.AuditRecord(event="batch.exported", resource_id=id, **context.log_fields)
        await audit.record_after(entry)
        download = Download(
            f"batch-{id[:8]}-{first(query, 'only') or 'rows'}.csv", "text/csv; charset=utf-8"
        )
        return await download.begin(rows_as_csv(batch, rows, viewer, only, context.say))

    async def run(self, context: RequestContext, id: str) -> BatchView:
        """A second request, as from a double click, changes nothing."""
        batch = await self._own(context, id)
        if batch.status in ("waiting", "running", "done"):
            return await self._describe(context, batch)
        if batch.status != "planned" and "run" not in actions_on(
            batch, await storage.count(batch.id)
        ):
            raise Conflict(f"A batch that is {batch.status} cannot be run")
        (recipe := Recipe.as_planned(context.snapshot, batch)).require(context)
        if batch.caller.subject == context.user.subject:
            if batch.caller.partition:
                require_partition(context.snapshot, context.user, batch.caller.partition)
            async with storage.changing(batch.id) as stored:
                stored.caller = _with_roles_of(context, stored.caller)
        if (batch.held_commands or batch.needs_own_approval) and not batch.is_approved:
            with suppress(Conflict):
                await self._approvals.ask(context, batch, recipe)
            return await self.read(context, id)
        await self._require_room(context, "running")
        async with storage.changing(batch.id) as stored:
            if stored.status == batch.status:
                stored.accepts_side_effects = batch.status == "failed"
                await start(stored)
        return await self._describe(context, stored)

    async def cancel(self, context: RequestContext, id: str) -> BatchView:
        batch = await self._own(context, id)
        if batch.status == "waiting":
            await self._workflows.withdraw(context, str(batch.instance_id), Cancellation())
        async with storage.changing(batch.id) as batch:
            if batch.status == "planned":
                batch.status, batch.ended_at = "cancelled", datetime.now(UTC)
            batch.is_cancelling = batch.status in ("planning", "running")
        return await self._describe(context, batch)

    async def undo(self, context: RequestContext, id: str) -> BatchView:
        earlier = await self._own(context, id)
        if "undo" not in actions_on(earlier, await storage.count(earlier.id)):
            raise Conflict("Only the edits of a batch that has ended can be undone")
        (recipe := Recipe.of(context.snapshot, earlier.origin)).require(context)
        await self._require_room(context, "planning")
        batch = recipe.new_batch(context, f"Undo: {earlier.title}")
        batch.undoes, batch.title = earlier.id, one_line(f"Undo: {earlier.title}")
        given = (await RowStore.open(self._vault, earlier.id)).given
        await storage.insert(self._vault, batch, Given(given.query))
        return await self._describe(context, batch)

    async def _visible(self, context: RequestContext, id: str) -> Batch:
        batch = None
        with suppress(ValueError):
            batch = await storage.load(UUID(id))
        if batch is None or batch.caller.tenant != context.user.tenant:
            raise NotFound("Batch not found")
        oversees = batch.is_scheduled and context.user.admin
        if not (_is_own(context, batch) or oversees or await self._decides(context, batch)):
            raise NotFound("Batch not found")
        return batch

    async def _decides(self, context: RequestContext, batch: Batch) -> bool:
        if batch.instance_id is None or _is_own(context, batch):
            return False
        try:
            await self._workflows.require_visible(context, str(batch.instance_id))
        except NotFound:
            return False
        return True

    async def _row_viewer(self, context: RequestContext, batch: Batch) -> RowViewer:
        recipe = None
        with suppress(NotFound):
            recipe = Recipe.of(context.snapshot, batch.origin)
        return RowViewer(context, batch, recipe, decides=await self._decides(context, batch))

    async def _own(self, context: RequestContext, id: str) -> Batch:
        if not _is_own(context, batch := await self._visible(context, id)):
            raise Forbidden("Only whoever has planned this batch can do that")
        return batch

    async def _describe(self, context: RequestContext, batch: Batch) -> BatchView:
        view = await summary_of(batch, is_own=_is_own(context, batch))
        viewer = context.viewer
        rows = await self._row_viewer(context, batch)
        view.fields = [describe_field(viewer, f) for n, f in rows.fields.items() if rows.sees(n)]
        view.clears = batch.clears
        view.columns = [
            c for c in batch.columns if _is_own(context, batch) or rows.sees(c.field or "")
        ]
        page = context.snapshot.pages.get(batch.origin.page_id or "")
        if page and context.access.meets(page.needs) and not placeholders(page.source.route):
            view.route = page.source.route
        return view


def _with_roles_of(context: RequestContext, planner: Caller) -> Caller:
    """The zone, language and partition stay those in which the plan was made."""
    now = Caller.of(context)
    return replace(planner, roles=now.roles, claims=now.claims)


def _schedules_of(context: RequestContext) -> list[str]:
    """A schedule's batches belong to all who hold its role."""
    user, snapshot = context.user, context.snapshot
    roles = snapshot.policy.expand(user.roles, user.tenant)
    return [id for id, schedule in snapshot.schedules.items() if schedule.role in roles]


def _is_own(context: RequestContext, batch: Batch) -> bool:
    if batch.is_scheduled:
        return batch.origin.id in _schedules_of(context)
    return batch.caller.subject == context.user.subject
