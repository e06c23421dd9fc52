"""One version of an extension: its manifest and its files."""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any, Literal

from gateway.config.extensions import tables
from gateway.config.extensions.metacore_v2 import V2
from gateway.config.extensions.models import Model
from gateway.config.format.manifests import (
    LadderStepDef,
    Manifest,
    RequirementDef,
    RuntimeDef,
    SettingDef,
)
from gateway.config.permissions import matches
from gateway.config.reading.tree import Tree
from gateway.core import json
from gateway.core.versions import satisfies

Origin = Literal["source", "bundle", "upload", "package", "remote"]

#: With an event's key, the permission to publish it. Any extension's role may hold one.
PUBLISH = "events.publish:"
MANIFESTS = ("manifest.yaml", "manifest.yml", "manifest.json")
WASM_FILES = ("backend/backend.wasm", "backend/backend.wat")
_KINDS = {
    "integer": (int,),
    "number": (int, Decimal),
    "boolean": (bool,),
    "string": (str,),
    "secret": (str,),
}


@dataclass(frozen=True, eq=False)
class Package:
    manifest: Manifest
    files: Mapping[str, bytes] = field(repr=False)
    origin: Origin
    #: For one that came as a bundle: the file and its signature.
    signed: tuple[bytes, bytes | None] | None = field(default=None, repr=False)

    @property
    def key(self) -> str:
        return self.manifest.metadata.key

    @cached_property
    def version(self) -> str:
        return self.manifest.metadata.version

    @cached_property
    def id(self) -> str:
        return json.digest(["package", Tree(self.files).fingerprint])[:32]

    @cached_property
    def runtime(self) -> RuntimeDef:
        has_wasm = any(path in self.files for path in WASM_FILES)
        return self.manifest.runtime or RuntimeDef(type="wasm" if has_wasm else "none")

    @property
    def requirements(self) -> list[RequirementDef]:
        return [need for need in self.manifest.compatibility.requires if need.key != "kernel"]

    @property
    def addons(self) -> tuple[RequirementDef, ...]:
        return self.manifest.preset.addons if self.manifest.preset else ()

    @cached_property
    def models(self) -> dict[str, Model]:
        """Return the models by table."""
        return {model.table: Model(model, self.manifest) for model in self.manifest.models}

    @property
    def permissions(self) -> set[str]:
        """Return the permissions that it declares, and those that its models bring."""
        declared = {permission.key for permission in self.manifest.rbac.permissions}
        return declared.union(*((model.read, model.write) for model in self.models.values()))

    @cached_property
    def required_permissions(self) -> set[str]:
        """Return the permissions that open something of its manifest, declared or not."""
        parts = self.manifest.contributions
        guarded: list[Any] = [*self.manifest.provides, *parts.routes, *parts.slots, *parts.actions]
        linked = (name for model in self.models.values() for name, _ in model.equivalents)
        return {*self.permissions, *linked, *(g.permission for g in guarded if g.permission)}

    @property
    def grants(self) -> set[str]:
        """A subscription is a grant too, so that a dry run shows what the extension will hear."""
        heard = {f"event:subscribe {s.event}" for s in self.manifest.contributions.subscriptions}
        return heard | {f"{grant.kind} {grant.target}" for grant in self.manifest.grants}

    def granted(self, kind: str) -> list[str]:
        return [grant.target for grant in self.manifest.grants if grant.kind == kind]

    def may(self, kind: str, name: str) -> bool:
        return any(matches(pattern, name) for pattern in self.granted(kind))

    def may_invoke(self, capability: str) -> bool:
        is_own = any(provided.key == capability for provided in self.manifest.provides)
        return is_own or self.may("capability:invoke", capability)

    def component(self, name: str) -> str | None:
        """Return the file that a route's `component` or a slot's `entry` names."""
        stem = "frontend/" + name.removeprefix("./").removeprefix("frontend/")
        paths = (stem + ending for ending in ("", ".html", "/index.html", ".js"))
        return next((p for p in paths if p in self.files and p.endswith((".html", ".js"))), None)

    @cached_property
    def settings(self) -> dict[str, SettingDef]:
        return {setting.key: setting for setting in self.manifest.settings}

    def migration_from(self, version: str) -> LadderStepDef | None:
        return next(
            (s for s in self.manifest.lifecycle.upgrade if satisfies(version, s.from_)), None
        )

    def unmet(self, versions: Mapping[str, str]) -> Iterator[str]:
        """Return the requirements that extensions at these versions do not meet."""
        versions = {**versions, "kernel": "2.0.0" if self.manifest.api_version == V2 else "3.0.0"}
        for need in self.manifest.compatibility.requires:
            if need.key not in versions and not need.optional:
                yield f"{self.key} needs {need.key} {need.version}, which is not installed"
            elif need.key in versions and not satisfies(versions[need.key], need.version):
                yield f"{self.key} needs {need.key} {need.version}, not {versions[need.key]}"

    def conflicts(self, others: Iterable["Package"]) -> Iterator[str]:
        for other in others:
            if other.key != self.key:
                shared = sorted(self._claims & other._claims)
                yield from (f"the {kind} {name} belongs to {other.key}" for kind, name in shared)

    @cached_property
    def _claims(self) -> set[tuple[str, str]]:
        return {
            *(("table", model.table) for model in self.manifest.models),
            *(("capability", provided.key) for provided in self.manifest.provides),
            *(("permission", name) for name in self.permissions if not name.startswith(PUBLISH)),
        }

    def blockers(self, old: "Package", is_granted: Callable[[str], bool]) -> list[str]:
        """Say why it cannot replace `old`: changes that need a migration, where it has none."""
        if self.migration_from(old.version):
            return []
        gone = sorted(filter(is_granted, old.permissions - self.permissions))
        removed = [f"the permission {name} is removed while it is granted" for name in gone]
        return [*tables.blocked_changes(old.manifest, self.manifest), *removed]


def manifest_name(files: Container[str]) -> str:
    """Return the file that holds the manifest, or that should."""
    return next((name for name in MANIFESTS if name in files), MANIFESTS[0])


def in_dependency_order(packages: Iterable[Package]) -> list[Package]:
    """Order packages after those that they need, and raise `ValueError` for a cycle."""
    by_key = {package.key: package for package in packages}
    graph = {
        key: [need.key for need in (*p.requirements, *p.addons) if need.key in by_key]
        for key, p in by_key.items()
    }
    try:
        return [by_key[key] for key in TopologicalSorter(graph).static_order()]
    except CycleError as error:
        raise ValueError(f"these depend on each other: {' → '.join(error.args[1])}") from None


def moving_with(
    package: Package, installed: Mapping[str, Package], wanted: Mapping[str, Package]
) -> list[Package]:
    """Return the wanted versions that cannot come before `package`'s upgrade, nor wait until after
    it.
    """
    group = [package]
    for member in group:
        for key, other in wanted.items():
            present = installed.get(key)
            refuses = present is not None and any(
                need.key == member.key and not satisfies(member.version, need.version)
                for need in present.requirements
            )
            is_needed = member is not package and any(
                need.key == key and not (present and satisfies(present.version, need.version))
                for need in member.requirements
            )
            if (refuses or is_needed) and key not in {p.key for p in group}:
                group.append(other)
    return group[1:]


def setting_value(setting: SettingDef, value: Any) -> Any:
    """Return `value` as the setting holds it, or raise `ValueError` without quoting it."""
    choices = [option.value for option in setting.options]
    if isinstance(value, str) and setting.type in ("select", "boolean") and value not in choices:
        # A variable is always text.
        spelt = {json.as_text(each): each for each in choices or (True, False)}
        value = spelt.get(value, value)
    if setting.type == "select" and value not in choices:
        raise ValueError("must be one of: " + ", ".join(map(json.as_text, choices)))
    if isinstance(value, str) and setting.type in ("integer", "number"):
        value = json.number(value)
    if setting.type in _KINDS and type(value) not in _KINDS[setting.type]:
        raise ValueError(f"must be of type {setting.type.replace('secret', 'string')}")
    return value
