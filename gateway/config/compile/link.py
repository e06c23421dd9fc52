"""Joins compiled domains into a snapshot, checking what they say of one another."""

from collections.abc import Collection, Sequence
from typing import Any, get_args

from gateway.config.appearance import Appearance
from gateway.config.compile.command_steps import with_commands
from gateway.config.compile.context import LoadedServices
from gateway.config.compile.domains import Domain
from gateway.config.compile.form_bodies import check_form
from gateway.config.compile.unknown_outcomes import check_unknown_outcomes
from gateway.config.compile.workflows import use_of_step
from gateway.config.compiled import Command, Form, Kind
from gateway.config.diagnostics import Report, Span
from gateway.config.extensions.catalog import GitCatalog
from gateway.config.format.policies import PolicyFile
from gateway.config.permissions import Access, Policy
from gateway.config.reading.tree import Tree
from gateway.config.row_rules import RowRule
from gateway.config.snapshot import Snapshot
from gateway.core.suggestions import suggest

# Finding the nearest name reads every name, so a flood of errors gets plain hints.
_MOST_SUGGESTIONS = 50


def link(
    tree: Tree,
    revision: str,
    domains: Sequence[Domain],
    backends: LoadedServices,
    policy: Policy,
    policies: tuple[PolicyFile, ...],
    extensions: GitCatalog,
    appearance: Appearance,
    lost_ids: Collection[str],
    report: Report,
) -> Snapshot:
    compiled_by_id: dict[Kind, dict[str, Any]] = {kind: {} for kind in get_args(Kind)}
    places: dict[tuple[str, str], Span] = {}
    command_forms: dict[str, list[Form]] = {}
    formless = set()

    def claim(kind: str, id: str, at: Span) -> None:
        # Navigation names pages and forms alike, so they share their ids.
        key = ("page" if kind == "form" else kind, id)
        if (first := places.setdefault(key, at)) is not at:
            message = f'{kind} "{id}" is already defined at {first}'
            report.error("duplicate-id", message, at, "rename or remove one")

    for domain in domains:
        claim("domain", domain.name, domain.at)
        for kind, id, compiled, at in domain.entries:
            claim(kind, id, at)
            compiled_by_id[kind][id] = compiled
        for command, form in domain.callers:
            if form is None:
                formless.add(command)
            else:
                command_forms.setdefault(command, []).append(form)
    _check_mentions(domains, compiled_by_id, lost_ids, report)
    _check_forms(domains, compiled_by_id["command"], report)
    workflows = {
        id: with_commands(workflow, compiled_by_id["command"], command_forms, report)
        for id, workflow in compiled_by_id["workflow"].items()
    }
    uses = [use for domain in domains for use in domain.uses]
    for workflow in workflows.values():
        if not workflow.command:
            check_unknown_outcomes(workflow, report)
        # A step that runs a command is held to that command's rules.
        linked = (step for step in workflow.steps.values() if step.call and step.source.command)
        uses += (use_of_step(workflow, step, (), step.at) for step in linked)
    table_rules: dict[str, dict[str, RowRule]] = {}
    for table, rule in (pair for domain in domains for pair in domain.table_rules):
        table_rules.setdefault(table, {})[rule.id] = rule
    menus = [domain.menu for domain in domains if domain.menu]
    return Snapshot(
        tree=tree,
        revision=revision,
        places=places,
        domains={domain.name: domain.at.file for domain in domains},
        services={service.id: service for service in backends.services.values()},
        policy=policy,
        extensions=extensions,
        menus=tuple(sorted(menus, key=lambda menu: (menu.source.order, menu.domain))),
        pages=compiled_by_id["page"],
        forms=compiled_by_id["form"],
        commands=compiled_by_id["command"],
        workflows=workflows,
        searches=compiled_by_id["search"],
        lookups=compiled_by_id["lookup"],
        command_forms=command_forms,
        formless_commands=frozenset(formless),
        permissions=frozenset(name for domain in domains for name in domain.permissions),
        row_rules={id: rule for domain in domains for id, rule in domain.row_rules.items()},
        table_rules={table: (*rules.values(),) for table, rules in table_rules.items()},
        uses=tuple(uses),
        definitions=tuple(domain.source for domain in domains),
        policies=policies,
        appearance=appearance,
    )


def _check_mentions(
    domains: Sequence[Domain],
    compiled_by_id: dict[Kind, dict[str, Any]],
    lost_ids: Collection[str],
    report: Report,
) -> None:
    dangling = [
        mention
        for domain in domains
        for mention in domain.mentions
        if mention.id not in compiled_by_id[mention.kinds[0]]
        and mention.id not in compiled_by_id[mention.kinds[-1]]
        and mention.id not in lost_ids
    ]
    for count, (kinds, id, at) in enumerate(dangling):
        what = " or ".join(kinds)
        known = (
            [id for kind in kinds for id in compiled_by_id[kind]]
            if count < _MOST_SUGGESTIONS
            else []
        )
        hint = suggest(id, known, f"define the {what}, or remove this reference")
        report.error("unknown-reference", f'there is no {what} "{id}"', at, hint)


def _check_forms(domains: Sequence[Domain], commands: dict[str, Command], report: Report) -> None:
    """Check the forms that send to another file's command.

    Each domain has checked the rest, so that a reload does not repeat that for unchanged files.
    """
    for domain in domains:
        own = {command.id for command in domain.source.commands}
        for id, form in domain.callers:
            if form and id in commands and id not in own:
                check_form(form, commands[id], domain.locate, report)


def check_permissions(
    domains: Sequence[Domain], policy: Policy, extensions: GitCatalog, report: Report
) -> None:
    """Warn of permissions that no role holds."""
    roles = [*policy.roles.values()]
    roles += [role for tenant in policy.tenants.values() for role in tenant.roles.values()]
    brought = (r for package in extensions.packages.values() for r in package.manifest.rbac.roles)
    patterns = frozenset().union(*(r.patterns for r in roles), *(r.permissions for r in brought))
    everybody = Access(patterns)
    unheld = [
        (permission, at)
        for domain in domains
        for permission, at in domain.permissions.items()
        if not everybody.holds(permission)
    ]
    for count, (permission, at) in enumerate(unheld):
        known = patterns if count < _MOST_SUGGESTIONS else ()
        hint = suggest(permission, known, "give it to a role under policies/")
        report.warning("unheld-permission", f'no role holds "{permission}"', at, hint)
