"""What the definitions say that a batch does: its table, its forms and its commands."""

from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from typing import Any, NamedTuple, Self
from uuid import uuid4

from gateway.batches.model import Batch, BatchOrigin, PlanRow
from gateway.config.access.visibility import Viewer
from gateway.config.compile.actions import placeholders
from gateway.config.compiled import Action, Block, Command, Field, Form, Page, Table, Workflow
from gateway.config.format.approvals import BatchApprovalDef
from gateway.config.format.schedules import ScheduleDef
from gateway.config.openapi.operation import PLACEHOLDER
from gateway.config.row_rules import Rules
from gateway.config.snapshot import Snapshot
from gateway.config.subjects import approval_id, one_line
from gateway.core import json
from gateway.core.errors import Conflict, Forbidden, NotFound
from gateway.request.context import RequestContext
from gateway.request.row_filters import RowFilter
from gateway.workflows.held_requests import wiring_of
from gateway.writes.caller import Caller


class PlanOutdated(Conflict):
    def __init__(self) -> None:
        message = "What this batch sends has been defined anew since its plan. Plan it again."
        super().__init__(message, code="DEFINITION_CHANGED")


class Sending(NamedTuple):
    """A command, with the form through which it is sent."""

    command: Command
    form: Form | None = None
    params: dict[str, Any] = {}

    @classmethod
    def through(cls, snapshot: Snapshot, form_id: str | None) -> Self | None:
        form = snapshot.forms.get(form_id or "")
        if not (form and form.submit):
            return None
        button = form.submit.source
        return cls(snapshot.commands[button.command_id or ""], form, button.params)

    @property
    def form_id(self) -> str | None:
        return self.form.source.id if self.form else None

    @property
    def fields(self) -> list[Field]:
        return self.form.fields if self.form else []


@dataclass(frozen=True)
class Recipe:
    snapshot: Snapshot
    origin: BatchOrigin
    #: The page or the block that has the table.
    page: Page | None = None
    block: Block | None = None
    action: Action | None = None
    schedule: ScheduleDef | None = None
    #: How an existing record is changed, and how a new one is made.
    update: Sending | None = None
    create: Sending | None = None
    approval: BatchApprovalDef | None = None

    @classmethod
    def of(cls, snapshot: Snapshot, origin: BatchOrigin) -> "Recipe":
        """Raises `NotFound` if the definitions do not have it."""
        return snapshot.remember(("recipe", origin), lambda: _find(snapshot, origin))

    @classmethod
    def as_planned(cls, snapshot: Snapshot, batch: Batch) -> "Recipe":
        try:
            recipe = cls.of(snapshot, batch.origin)
        except NotFound:
            raise PlanOutdated from None
        if recipe.wiring != batch.wiring:
            raise PlanOutdated
        return recipe

    @property
    def table(self) -> Table | None:
        return self.page.table if self.page else None

    @property
    def route_names(self) -> set[str]:
        """Return the names of its page's own parameters, which are no filters."""
        if not (self.page and self.table):
            return set()
        return {*placeholders(self.page.source.route), *self.table.route_inputs}

    @property
    def sendings(self) -> list[Sending]:
        return [each for each in (self.update, self.create) if each]

    def sending_of(self, row: PlanRow) -> Sending | None:
        """Return None for a row that starts a workflow."""
        return self.create if row.kind == "create" else self.update

    def approval_of(self, sending: Sending | None) -> Workflow | None:
        """Return the workflow that its command's own `approval` compiles to."""
        workflows = self.snapshot.workflows
        return workflows.get(approval_id(sending.command.source.id)) if sending else None

    @property
    def params(self) -> dict[str, Any]:
        own = self.action.source if self.action else self.schedule
        return own.params if own else {}

    @cached_property
    def wiring(self) -> str:
        """Digest what decides the requests that its rows make, and who must approve them."""
        parts: list[Any] = [self.schedule and self.schedule.workflow_id, _demands(self.approval)]
        for sending in self.sendings:
            command, names = sending.command, dict.fromkeys(f.path[0] for f in sending.fields)
            parts += [wiring_of(command, self.snapshot, names), _demands(command.source.approval)]
        return json.digest(parts)

    @cached_property
    def rules(self) -> Rules:
        """Return the row rules of all that it reads and writes."""
        sources = [self.table, *(each.form.record for each in self.sendings if each.form)]
        guards = (each.command.guard for each in self.sendings)
        found = [applied for source in sources if source for applied in source.row_rules]
        found += [applied for guard in guards if guard for applied in guard.rules]
        return tuple({applied.rule.id: applied for applied in found}.values())

    def row_filter(self, context: RequestContext) -> RowFilter | None:
        own = RowFilter.of(self.rules, context)
        held = RowFilter.of_table((self.table and self.table.binding.table) or "", context)
        return RowFilter(own.bounds + held.bounds) if own and held else own or held

    def rules_key(self, context: RequestContext) -> str:
        """A block's rows may also lie below a record that is outside the rules."""
        parents = RowFilter.of(self.block.parent_rules, context) if self.block else None
        return json.digest([each and each.key for each in (self.row_filter(context), parents)])

    def new_batch(self, context: RequestContext, what: str) -> Batch:
        place = PLACEHOLDER.sub("", self.page.source.title if self.page else "").strip()
        return Batch(
            id=uuid4(),
            origin=self.origin,
            title=one_line(f"{place}: {what}" if place else what),
            caller=Caller.of(context),
            created_at=datetime.now(UTC),
            wiring=self.wiring,
            rules_key=self.rules_key(context),
        )

    def require(self, context: RequestContext) -> None:
        """Refuse a user who may not do this. Each row then meets its command's own checks."""
        if self.page:
            context.require(self.page.needs, "page")
        if not self.snapshot.remember(
            ("may batch", self.origin, context.access), lambda: self._allows(context)
        ):
            what = "import here" if self.origin.kind == "import" else "use this action"
            raise Forbidden(f"You do not have permission to {what}")

    def _allows(self, context: RequestContext) -> bool:
        viewer = Viewer(self.snapshot, context.access)
        if self.schedule and self.schedule.workflow_id:
            return self.snapshot.allows(context.access, "workflow", self.schedule.workflow_id)
        if self.origin.kind == "import":
            return bool(self.table and viewer.table(self.table).import_key)
        is_offered = self.action is None or bool(viewer.actions([self.action]))
        return is_offered and all(context.access.meets(s.command.needs) for s in self.sendings)


def _demands(approval: Any) -> list[Any] | None:
    shown = [field.field for field in getattr(approval, "show", ())]
    return [sorted(approval.by), approval.count, approval.when, shown] if approval else None


def _find(snapshot: Snapshot, origin: BatchOrigin) -> Recipe:
    if origin.kind == "schedule":
        if (schedule := snapshot.schedules.get(origin.id or "")) is None:
            raise NotFound("Schedule not found")
        page = snapshot.pages[schedule.for_each.page_id] if schedule.for_each else None
        command = snapshot.commands.get(schedule.command_id or "")
        update = _as_edit(snapshot, Sending(command), schedule.params) if command else None
        return Recipe(snapshot, origin, page, schedule=schedule, update=update)
    if (page := snapshot.pages.get(origin.page_id or "")) is None:
        raise NotFound("Page not found")
    block = next((each for each in page.blocks if each.source.id == origin.block_id), None)
    if origin.block_id and block is None:
        raise NotFound("Block not found")
    page = block.page if block else page
    if origin.kind == "import":
        if page.table is None or (source := page.table.source.import_) is None:
            raise NotFound("This page has no import")
        update, create = (
            Sending.through(snapshot, id) for id in (source.form_id, source.create_form_id)
        )
        return Recipe(snapshot, origin, page, block, None, None, update, create, source.approval)
    actions = page.table.bulk_actions if page.table else ()
    action = next((a for a in actions if a.source.id == origin.id and a.source.each), None)
    command = snapshot.commands.get((action and action.source.command_id) or "")
    if action is None or (command and command.output.is_file):
        raise NotFound("This page has no such action for each row")
    own = Sending.through(snapshot, action.source.form_id) if action.source.type == "form" else None
    sending = own or (command and Sending(command))
    assert sending
    update = _as_edit(snapshot, sending, action.source.params)
    return Recipe(snapshot, origin, page, block, action, None, update, None, action.source.approval)


def _as_edit(snapshot: Snapshot, sending: Sending, params: dict[str, Any]) -> Sending:
    """A PATCH is an edit, and so can be undone, if some form of its command loads its fields."""
    command, own = sending.command, sending.form
    names = {*params, *(field.source.field for field in sending.fields)} - {"id"}
    if command.edit != "patch" or (own and own.record) or not names:
        return sending
    held = {*command.needs.permissions, *(own.needs.permissions if own else ())}
    for form in snapshot.command_forms.get(command.source.id, ()):
        loaded = {f.source.field for f in form.fields if held.issuperset(f.to_edit.permissions)}
        if form.record and names <= loaded and held.issuperset(form.needs.permissions):
            return sending._replace(form=form)
    return sending
