"""Checks the `approval` of an import or a bulk action. Its workflow is made for each request."""

from gateway.config.compile.context import DomainContext
from gateway.config.conditions import check_condition
from gateway.config.format.approvals import BatchApprovalDef

_VARIABLES = ("batch", "input", "record", "context")


def compile_batch_approval(context: DomainContext, source: BatchApprovalDef | None) -> None:
    if source is None:
        return
    context.needs(source, "by")
    if source.when is not None:
        check_condition(source.when, _VARIABLES, context.report, context.at(source, "when"))
