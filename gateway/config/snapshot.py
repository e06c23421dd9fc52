"""One revision of the configuration, compiled. Nothing in it changes after it is published."""

from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from gateway.config.appearance import Appearance
from gateway.config.compiled import Command, Form, Kind, Lookup, Menu, Page, Search, View, Workflow
from gateway.config.diagnostics import Span
from gateway.config.extensions.catalog import GitCatalog
from gateway.config.format.domain import DomainDef
from gateway.config.format.policies import AssertionDef, PolicyFile
from gateway.config.format.schedules import ScheduleDef
from gateway.config.mapping.calls import Binding, Service
from gateway.config.mapping.expressions import Reference
from gateway.config.permissions import Access, Additions, Policy
from gateway.config.reading.tree import Tree
from gateway.config.row_rules import RowRule
from gateway.config.uses import OperationUse, OwnerId

T = TypeVar("T")

_REMEMBERED = 10_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Snapshot:
    tree: Tree = field(repr=False)
    revision: str
    #: Where each id is defined, by kind. Forms are listed as pages.
    places: Mapping[tuple[str, str], Span]
    #: Each domain's file.
    domains: Mapping[str, str]
    services: Mapping[str, Service]
    policy: Policy
    extensions: GitCatalog
    menus: tuple[Menu, ...]
    pages: Mapping[str, Page]
    forms: Mapping[str, Form]
    commands: Mapping[str, Command]
    workflows: Mapping[str, Workflow]
    searches: Mapping[str, Search]
    lookups: Mapping[str, Lookup]
    #: The forms that send to each command.
    command_forms: Mapping[str, list[Form]]
    #: The commands that some action calls without a form.
    formless_commands: frozenset[str]
    #: Every permission that its definitions use.
    permissions: frozenset[str]
    row_rules: Mapping[str, RowRule]
    #: Those that hold on extensions' tables, by `extension.table`.
    table_rules: Mapping[str, tuple[RowRule, ...]]
    uses: tuple[OperationUse, ...]
    #: The files as they were written.
    definitions: tuple[DomainDef, ...]
    policies: tuple[PolicyFile, ...]

    appearance: Appearance = field(default_factory=Appearance)

    # These two are empty until a workspace's extensions are laid over it.
    additions: Additions = field(default_factory=Additions)
    #: The package that holds each workflow of an extension.
    workflow_packages: Mapping[str, str] = field(default_factory=dict)

    #: The operations that have been seen to give rows which they were asked to leave out. Safety
    #: depends on it, so it is not in the memo, which forgets.
    ignoring_rules: set[str] = field(default_factory=set)

    _memo: dict[Hashable, Any] = field(default_factory=dict, init=False)

    def remember(self, key: Hashable, derive: Callable[[], T]) -> T:
        """Keep something derived from this snapshot here, so that it cannot outlive it."""
        try:
            value: T = self._memo[key]
        except KeyError:
            if len(self._memo) >= _REMEMBERED:  # the oldest goes: an LRU would tax every hit
                with suppress(RuntimeError, KeyError):  # another thread has just done so
                    del self._memo[next(iter(self._memo))]
            value = self._memo[key] = derive()
        return value

    def access(self, roles: tuple[str, ...], tenant: str | None) -> Access:
        tenant = tenant if tenant in self.policy.tenants else None
        key = ("access", roles, tenant)
        return self._memo.get(key) or self.remember(key, lambda: self._access(roles, tenant))

    def roles_of(self, names: tuple[str, ...], tenant: str | None) -> tuple[str, ...]:
        tenant = tenant if tenant in self.policy.tenants else None
        return self.remember(("roles", names, tenant), lambda: self.policy.roles_of(names, tenant))

    def _access(self, roles: tuple[str, ...], tenant: str | None) -> Access:
        policy = self.policy
        return self.additions.apply(policy.access(roles, tenant), policy.expand(roles, tenant))

    def rebound(self, binding: Binding) -> Binding:
        """Bind an earlier revision's operation to today's service.

        That may have moved or changed its key.
        """
        service = self.services.get(binding.service.id) if binding.service else None
        return replace(binding, service=service) if service else binding

    @property
    def assertions(self) -> list[AssertionDef]:
        return [assertion for file in self.policies for assertion in file.assertions]

    @property
    def schedules(self) -> dict[str, ScheduleDef]:
        return {each.id: each for domain in self.definitions for each in domain.schedules}

    @property
    def claims(self) -> set[str]:
        """Return the claims that row rules compare with."""
        compared = (rule.equals for rule in self.row_rules.values())
        paths = (each.path for each in compared if isinstance(each, Reference))
        return {path[1] for path in paths if path[:1] == ("claims",)}

    def of_kind(
        self, kind: Kind
    ) -> Mapping[str, Page | Form | Command | Workflow | Search | Lookup]:
        match kind:
            case "page":
                return self.pages
            case "form":
                return self.forms
            case "command":
                return self.commands
            case "workflow":
                return self.workflows
            case "search":
                return self.searches
            case "lookup":
                return self.lookups

    @property
    def views(self) -> list[View]:
        """Return every page, block and form."""
        pages = (part for page in self.pages.values() for part in page.with_blocks)
        return [*pages, *self.forms.values()]

    def view(self, owner: OwnerId) -> View:
        """Find a page, a block or a form."""
        if owner.kind == "form":
            return self.forms[owner.id]
        page = self.pages[owner.id]
        return next((block.page for block in page.blocks if block.source.id == owner.part), page)

    def forms_sending_to(self, owner: OwnerId) -> list[Form]:
        """Return a command's forms, or those of a workflow's steps."""
        if owner.kind == "command":
            return self.command_forms.get(owner.id, [])
        ids = (step.source.form_id or "" for step in self.workflows[owner.id].steps.values())
        return [self.forms[id] for id in ids if id in self.forms]

    def allows(self, access: Access, kind: Kind, id: str) -> bool:
        compiled = self.of_kind(kind).get(id)
        return compiled is not None and access.meets(compiled.needs)
