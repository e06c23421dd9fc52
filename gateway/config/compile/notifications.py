"""Checks the policies' `notifications`. Their variables are expanded only when one is sent."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase

from gateway.config.compile.batches import batch_approvals
from gateway.config.diagnostics import Report
from gateway.config.format.policies import PolicyFile
from gateway.config.reading.document import Document
from gateway.config.reading.variables import Variables, check_variables
from gateway.config.snapshot import Snapshot
from gateway.config.subjects import BATCH_APPROVAL
from gateway.core.suggestions import suggest

_OF_WORKFLOWS = (
    "started", "waiting", "advanced", "commented", "completed", "failed", "cancelled", "timeout",
    "resumed", "retried", "given_up", "moved",
)  # fmt: skip
_URL = re.compile(r"\$\{.*|[a-z0-9+.-]+://.*", re.IGNORECASE)
_PASSWORD = re.compile(r"://[^/@]*:(?!\$\{)[^/@]+@|[?&]pass(word)?=(?!\$\{)")


def check_notifications(
    documents: Sequence[Document[PolicyFile]],
    snapshot: Snapshot,
    variables: Variables,
    report: Report,
) -> None:
    ids = [*snapshot.workflows, *[BATCH_APPROVAL] * any(batch_approvals(snapshot))]
    keys = [f"workflow.{id}.{what}" for id in ids for what in _OF_WORKFLOWS]
    keys += [f"command.{id}.{what}" for id in snapshot.commands for what in ("succeeded", "failed")]
    for document in documents:
        for rule in document.value.notifications if document.value else ():
            at = document.at(rule, "to")
            check_variables(rule.to, report, at, variables)
            if not _URL.fullmatch(rule.to):
                hint = "write an Apprise URL such as mailtos://..., or ${NAME} for one"
                report.error("invalid-value", "this is not a URL", at, hint)
            elif _PASSWORD.search(rule.to):
                message, hint = "this URL holds a password", "write ${NAME} in its place"
                report.warning("literal-secret", message, at, hint)
            is_ours = rule.on.startswith(("workflow.", "command."))
            if is_ours and not report.failed and not any(fnmatchcase(k, rule.on) for k in keys):
                message, at = f'no event matches "{rule.on}"', document.at(rule, "on")
                report.warning("unknown-reference", message, at, suggest(rule.on, keys))
