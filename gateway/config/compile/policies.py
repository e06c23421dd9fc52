"""Merges the policy files and checks role inheritance."""

from collections.abc import Mapping, Sequence
from typing import Any

from gateway.config.diagnostics import Report, Span
from gateway.config.format.policies import PolicyFile, RoleDef
from gateway.config.permissions import Policy, Role, Tenant
from gateway.config.reading.document import Document
from gateway.core.suggestions import suggest

# A role's tenant (None for all of them) and name.
Key = tuple[str | None, str]


def compile_policy(documents: Sequence[Document[PolicyFile]], report: Report) -> Policy:
    roles: dict[str | None, dict[str, Role]] = {None: {}}
    partitions: dict[str, frozenset[str]] = {}
    parents: list[tuple[Key, str, Span]] = []

    def add(document: Document[PolicyFile], owner: Any, tenant: str | None) -> None:
        declared: Mapping[str, tuple[str, ...] | RoleDef] = owner.roles
        known = roles.setdefault(tenant, {})
        for name, entry in declared.items():
            at = document.at(owner, "roles", name, key=True)
            if first := known.get(name):
                message = f'role "{name}" is already defined at {first.at}'
                report.error("duplicate-id", message, at, "merge the two, or use `inherits`")
                continue
            role = entry if isinstance(entry, RoleDef) else RoleDef(capabilities=entry)
            known[name] = Role(role.capabilities, role.inherits, at, role.groups)
            for index, parent in enumerate(role.inherits):
                parents.append(((tenant, name), parent, document.at(role, "inherits", index)))

    for document in documents:
        report += document.report
        if document.value:
            add(document, document.value, None)
            for id, tenant in document.value.tenants.items():
                partitions[id] = partitions.get(id, frozenset()).union(tenant.partitions)
                add(document, tenant, id)

    policy = Policy(roles[None], {id: Tenant(partitions[id], roles[id]) for id in partitions})
    if not any(document.report.failed for document in documents):
        for (tenant_id, name), parent, at in parents:
            _check_parent(policy, tenant_id, name, parent, at, report)
    return policy


def _check_parent(
    policy: Policy, tenant: str | None, name: str, parent: str, at: Span, report: Report
) -> None:
    if not policy.definitions(parent, tenant):
        hint = suggest(parent, [*policy.roles, *policy.tenant(tenant).roles])
        report.error("unknown-role", f'there is no role "{parent}"', at, hint)
    elif name in policy.expand([parent], tenant):
        message = f'role "{name}" inherits from itself through "{parent}"'
        report.error("inheritance-cycle", message, at, "remove one link of the cycle")
