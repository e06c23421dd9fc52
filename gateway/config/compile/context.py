"""What the parts of the compiler share while they work on one domain."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from msgspec.structs import replace

from gateway.config.compiled import Kind, Lookup
from gateway.config.diagnostics import Report, Span
from gateway.config.extensions.package import Package
from gateway.config.format.domain import DomainDef
from gateway.config.format.row_rules import RowRuleDef
from gateway.config.mapping.calls import Service
from gateway.config.openapi.shapes import ANY, Miss, Shape
from gateway.config.permissions import OPEN, Needs
from gateway.config.reading.document import Document
from gateway.config.uses import OperationUse, OwnerId
from gateway.core.limits import Limits
from gateway.core.paths import Path, parse_path
from gateway.core.suggestions import suggest

T = TypeVar("T")


@dataclass(frozen=True)
class Environment:
    """All that a compilation depends on besides the files."""

    limits: Limits = field(default_factory=Limits)
    #: What `${NAME}` sees. None when only checking, where a variable may be unset.
    variables: Mapping[str, str] | None = field(default=None, repr=False)
    #: The names of the installed `sdk` handlers.
    handlers: Collection[str] = ()
    #: The extension whose files these are, if they are not git's.
    extension: Package | None = None


@dataclass(frozen=True, eq=False)
class LoadedServices:
    services: Mapping[str, Service]
    #: Services that were declared but could not be loaded. That has been reported once already.
    lost: frozenset[str]
    report: Report


class Mention(NamedTuple):
    """A reference to an id that any domain may define."""

    kinds: tuple[Kind, ...]
    id: str
    at: Span


#: Every domain's row rules, each with its domain's name.
DeclaredRules = tuple[tuple[str, RowRuleDef], ...]


class DomainContext:
    def __init__(
        self,
        document: Document[DomainDef],
        domain: DomainDef,
        backends: LoadedServices,
        environment: Environment,
        declared_rules: DeclaredRules,
    ) -> None:
        self.declared_rules = declared_rules
        self.uses: list[OperationUse] = []
        self.owner = OwnerId("menu", domain.domain)
        self.document = document
        self.domain = domain
        self.backends = backends
        self.environment = environment
        self.report = Report()
        self.error = self.report.error
        self.warning = self.report.warning
        self.mentions: list[Mention] = []
        self.permissions: dict[str, Span] = {}
        self.inline_lookups: list[Lookup] = []
        self._implied: dict[int, tuple[object, object, tuple[str | int, ...]]] = {}

    def at(self, struct: object, *path: str | int, key: bool = False) -> Span:
        """Find where `struct` was written, or the value at `path` below it."""
        if id(struct) in self._implied:
            _, owner, keys = self._implied[id(struct)]
            return self.at(owner, *keys, *path, key=key)
        return self.document.at(struct, *path, key=key)

    def implied(self, struct: T, owner: object, *keys: str | int) -> T:
        """Count a struct that the compiler made up as written at `keys` in `owner`."""
        self._implied[id(struct)] = (struct, owner, keys)
        return struct

    def compile_as(self, owner: OwnerId, compile: Callable[[], T]) -> T:
        """Compile something whose `needs` a user must meet to cause the calls that it makes.

        What a workflow shows of its record is also read for those who act on it.
        """
        outer, self.owner, first = self.owner, owner, len(self.uses)
        compiled, self.owner = compile(), outer
        needs = getattr(compiled, "needs", OPEN)
        self.uses[first:] = [
            replace(use, needs=needs) if use.owner == owner and use.role != "show" else use
            for use in self.uses[first:]
        ]
        return compiled

    def mention(self, owner: object, key: str, *kinds: Kind) -> None:
        """Note the id under `key`, if there is one, for `link` to look up."""
        if id := getattr(owner, key):
            self.mentions.append(Mention(kinds, id, self.at(owner, key)))

    def needs(self, owner: object, key: str = "capabilities") -> Needs:
        """Return the permissions that `owner` lists under `key`."""
        permissions = getattr(owner, key)
        for index, permission in enumerate(permissions):
            if permission not in self.permissions:
                self.permissions[permission] = self.at(owner, key, index)
        return Needs(permissions)

    def permission(self, owner: object, key: str) -> Needs:
        """Return the single permission under `key`, if there is one."""
        if (permission := getattr(owner, key)) is None:
            return Needs()
        if permission not in self.permissions:
            self.permissions[permission] = self.at(owner, key)
        return Needs((permission,))

    def guarded(self, owner: Any, kind: Kind) -> Needs:
        """Return the permissions of something users reach directly, and warn if it has none."""
        if not owner.capabilities and not self.document.report.failed:
            message = f'{kind} "{owner.id}" is open to every signed-in user'
            hint = "list the permissions that it needs under `capabilities`"
            self.warning("open-access", message, self.at(owner, "id"), hint)
        return self.needs(owner)

    def unique(self, entries: Iterable[object], key: str, what: str) -> None:
        seen: dict[str, object] = {}
        for entry in entries:
            name = getattr(entry, key)
            if name in seen:
                first = self.at(seen[name], key)
                message = f'{what} "{name}" is already defined on line {first.line}'
                self.error("duplicate-id", message, self.at(entry, key), "rename or remove one")
            seen.setdefault(name, entry)

    def path(self, text: str, owner: object, *keys: str | int, shape: Shape = ANY) -> Path:
        """Parse the path that `owner` holds at `keys`, and warn if `shape` lacks it."""
        try:
            path = parse_path(text)
        except ValueError as error:
            self.error("invalid-path", f'"{text}" is not a path', self.at(owner, *keys), str(error))
            return (text,)
        self.check_path(path, text, shape, owner, *keys)
        return path

    def check_path(
        self, path: Path, text: str, shape: Shape, owner: object, *keys: str | int
    ) -> None:
        if isinstance(miss := shape.find(path), Miss):
            message = f'the spec\'s answer has no "{miss.step}"' + (
                f' in "{text}"' if len(path) > 1 else ""
            )
            hint = suggest(miss.step, miss.known)
            self.warning("unknown-field", message, self.at(owner, *keys), hint)
