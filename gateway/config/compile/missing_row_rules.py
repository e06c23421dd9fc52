"""Warns where a row rule can be got round, or holds on nothing."""

from collections.abc import Iterator, Sequence

from gateway.config.compile.domains import Domain
from gateway.config.compile.guards import IDS, is_sent
from gateway.config.compiled import Action, Form
from gateway.config.diagnostics import Report
from gateway.config.row_rules import RowRule, Rules
from gateway.config.snapshot import Snapshot
from gateway.config.uses import OperationUse
from gateway.core.suggestions import suggest

_HINT = "add `rules: [{}]`, or `rules: []` if it is meant to reach every record"


def check_row_rules(domains: Sequence[Domain], snapshot: Snapshot, report: Report) -> None:
    if not snapshot.row_rules:
        return
    uses = [use for use in snapshot.uses if use.binding.kind != "records"]
    ruled: dict[str, dict[str, RowRule]] = {}
    for use in uses:
        ruled.setdefault(str(use.binding), {}).update((r.id, r) for r in use.rules or ())
    for use in uses:
        for rule in ruled[str(use.binding)].values():
            if _lacks(use, rule):
                message = (
                    f'{use.binding.name} is held to the rule "{rule.id}" elsewhere, but not here'
                )
                report.warning("unruled-way", message, use.at, _HINT.format(rule.id))
    commands = {use.owner.id: use for use in uses if use.role == "command"}
    for id, rules in _acting_on_ruled_records(snapshot):
        if (own := commands.get(id)) is None:
            continue
        is_addressed = own.call.path.members or any(is_sent(each, own.call) for each in IDS)
        for rule in (applied.rule for applied in rules):
            if is_addressed and _lacks(own, rule):
                message = f'{id} acts on records under the rule "{rule.id}", but lacks it'
                report.warning("unruled-way", message, own.at, _HINT.format(rule.id))
    _check_tables(domains, snapshot, report)


def _lacks(use: OperationUse, rule: RowRule) -> bool:
    """Another rule stands for it if it differs only in where the records hold the value."""
    if use.rules == () or rule.source.unless in use.needs.permissions:
        return False
    alike = ((own.equals, own.source.unless) for own in use.rules or ())
    return (rule.equals, rule.source.unless) not in alike


def _acting_on_ruled_records(snapshot: Snapshot) -> Iterator[tuple[str, Rules]]:
    for view in snapshot.views:
        if table := view.table:
            actions = table.actions
            yield from ((id, table.row_rules) for id in _commands(snapshot, actions))
        if view.record and not view.record.is_figure:
            yield from ((id, view.record.row_rules) for id in _commands(snapshot, view.actions))


def _commands(snapshot: Snapshot, actions: Sequence[Action]) -> Iterator[str]:
    for kind, id in (action.target for action in actions if action.target):
        form: Form | None = snapshot.forms.get(id) if kind == "form" else None
        target = form.source.submit_command if form else id if kind == "command" else None
        yield from [target] if target else ()


def _check_tables(domains: Sequence[Domain], snapshot: Snapshot, report: Report) -> None:
    """Check the uses of extensions' tables, as far as git has the extension.

    A misspelt name would leave its table open.
    """
    columns: dict[str, set[str]] = {}
    for package in snapshot.extensions.packages.values():
        for name, model in package.models.items():
            columns.setdefault(f"{package.key}.{name}", set()).update(model.columns)
    for domain in domains if columns else ():
        for table, rule in domain.table_rules:
            if table not in columns:
                message, hint = f'manifests/ has no table "{table}"', suggest(table, columns)
                report.warning("unknown-reference", message, domain.at, hint)
            elif rule.source.field not in columns[table]:
                message = f'{table} has no "{rule.source.field}", so no record would pass'
                hint = suggest(rule.source.field, columns[table])
                report.warning("unknown-field", message, domain.at, hint)
