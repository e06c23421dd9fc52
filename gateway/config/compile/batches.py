"""Checks that imports, edited cells and bulk actions fit the forms and commands that they name."""

from collections.abc import Iterator, Sequence

from gateway.config.access.reach import viewer_of
from gateway.config.compiled import Action, Form, Page, Table
from gateway.config.diagnostics import Locate, Report
from gateway.config.format.approvals import BatchApprovalDef
from gateway.config.format.domain import DomainDef
from gateway.config.permissions import Needs
from gateway.config.reading.document import Document
from gateway.config.snapshot import Snapshot
from gateway.core.suggestions import suggest


def check_batches(
    documents: Sequence[Document[DomainDef]], snapshot: Snapshot, report: Report
) -> None:
    for document in documents:
        for written in document.value.pages if document.value else ():
            for table in _tables_of(snapshot.pages[written.id]):
                _check_table(table, snapshot, document.at, report)


def batch_approvals(snapshot: Snapshot) -> Iterator[BatchApprovalDef]:
    for page in snapshot.pages.values():
        for table in _tables_of(page):
            yield from _approvals_of(table)


def _tables_of(page: Page) -> Iterator[Table]:
    return (part.table for part in page.with_blocks if part.table)


def _approvals_of(table: Table) -> Iterator[BatchApprovalDef]:
    owners = (table.source.import_, *table.source.bulk_actions)
    return (owner.approval for owner in owners if owner and owner.approval)


def _check_table(table: Table, snapshot: Snapshot, at: Locate, report: Report) -> None:
    def check_form(owner: object, key: str, *, edits: bool | None) -> Form | None:
        form = snapshot.forms.get(getattr(owner, key) or "")
        if form and (fault := _fault_of(form, snapshot, edits)):
            report.error("invalid-value", f"{form.source.id} {fault[0]}", at(owner, key), fault[1])
            return None
        return form

    if source := table.source.import_:
        check_form(source, "form_id", edits=True)
        check_form(source, "create_form_id", edits=False)
    for column in table.source.columns:
        if form := check_form(column, "edit_form", edits=True):
            names = [f.source.field for f in form.fields if f.source.read_only != "true"]
            if column.field not in names:
                message = f'{form.source.id} cannot change "{column.field}"'
                hint = suggest(column.field, names, "give the form this field")
                report.error("unknown-field", message, at(column, "edit_form"), hint)
    for action in (action for action in table.bulk_actions if action.source.each):
        if action.source.type == "form":
            check_form(action.source, "form_id", edits=None)
        elif _gives_a_file(action, snapshot):
            message, hint = "a batch has nobody to give a file to", "leave only `each`"
            report.error("invalid-value", message, at(action.source, "command_id"), hint)
    for approval in _approvals_of(table):
        if not _is_held(Needs(approval.by), snapshot):
            message = "no role can approve this batch"
            hint = "give one role all the permissions that it takes"
            report.warning("no-approver", message, at(approval, "by"), hint)


def _fault_of(form: Form, snapshot: Snapshot, edits: bool | None) -> tuple[str, str] | None:
    """Return what keeps a form from being sent for many rows, and a hint."""
    if form.submit is None:
        return "does not say which command saves it", "give it a `submit_command`"
    if (command := snapshot.commands.get(form.submit.source.command_id or "")) is None:
        return None
    if command.output.is_file:
        return "downloads a file", "name a form that changes a record"
    if edits and form.record is None:
        return "loads no record, so it cannot tell what changes", "give it a `load_source`"
    if edits and command.edit is None:
        return "does not send an edit", f"give {command.source.id} `edit: patch` or `edit: put`"
    if edits is False and form.record:
        return "loads a record", "name the form that makes a new one"
    return None


def _gives_a_file(action: Action, snapshot: Snapshot) -> bool:
    command = snapshot.commands.get(action.source.command_id or "")
    return bool(action.is_batch and command and command.output.is_file)


def _is_held(needs: Needs, snapshot: Snapshot) -> bool:
    policy = snapshot.policy
    return not policy.roles or any(
        viewer_of(snapshot, (role,), tenant).access.meets(needs)
        for tenant in policy.distinct_tenants
        for role in policy.names_in(tenant)
    )
