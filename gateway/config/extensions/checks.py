"""Checks what a manifest says of the extension itself: its versions, code and models."""

from collections.abc import Iterable

from gateway.config.diagnostics import Report
from gateway.config.extensions import tables
from gateway.config.extensions.metacore_v2 import V2
from gateway.config.extensions.package import (
    PUBLISH,
    WASM_FILES,
    Package,
    setting_value,
)
from gateway.config.format.manifests import ForeignKeyDef, Manifest, ModelDef
from gateway.config.reading.document import Document
from gateway.core import versions
from gateway.core.suggestions import suggest
from gateway.core.urls import is_plain_url

OURS = "gateway/v1"

_GRANTS = (
    "db:read",
    "db:write",
    "event:emit",
    "event:subscribe",
    "http:fetch",
    "capability:invoke",
)


class Checker:
    def __init__(self, package: Package, document: Document[Manifest], report: Report) -> None:
        self.package, self._manifest = package, package.manifest
        self.at, self.report = document.at, report
        self._error_if_ours = report.error if self._manifest.api_version == OURS else report.warning

    def error(self, message: str, hint: str, owner: object, *keys: str) -> None:
        self.report.error("invalid-manifest", message, self.at(owner, *keys), hint)

    def _missing(
        self, message: str, owner: object, key: str, hint: str = "add it, or remove this key"
    ) -> None:
        """Metacore's manifests are published apart from their code, so there this is a warning."""
        self._error_if_ours("missing-code", message, self.at(owner, key), hint)

    def unique(self, entries: Iterable[object], key: str) -> None:
        seen = set()
        for entry in entries:
            if (name := getattr(entry, key)) in seen:
                self.error(f'"{name}" is declared twice', "rename or remove one", entry, key)
            seen.add(name)

    def check(self) -> None:
        manifest, metadata = self._manifest, self._manifest.metadata
        if manifest.api_version not in (OURS, "asteby.com/v3", V2):
            self.error("this apiVersion is unknown", f"write {OURS}", manifest, "apiVersion")
        if not versions.is_version(metadata.version):
            self.error("this is not a semantic version", "write it as 1.2.0", metadata, "version")
        if metadata.key == "kernel":
            self.error("kernel is the gateway itself", "choose another key", metadata, "key")
        is_preset = manifest.kind == "Preset"
        if is_preset != bool(manifest.preset) or (
            is_preset and (manifest.models or manifest.lifecycle.upgrade)
        ):
            hint = "a Preset has `preset` and no models or upgrade steps; an Addon has no `preset`"
            self.error("the keys do not fit the kind", hint, manifest, "kind")
        for need in (*manifest.compatibility.requires, *self.package.addons):
            self._check_range(need.version, need, "version")
        for step in manifest.lifecycle.upgrade:
            self._check_range(step.from_, step, "from")
        for grant in manifest.grants:
            if grant.kind not in _GRANTS:
                message = f'the gateway has no grant "{grant.kind}"'
                hint = suggest(grant.kind, _GRANTS)
                self._error_if_ours("unknown-grant", message, self.at(grant, "kind"), hint)
        for role in manifest.rbac.roles:
            named = {name for name in role.permissions if not name.startswith(PUBLISH)}
            for name in sorted(named - self.package.permissions):
                hint = suggest(
                    name, self.package.permissions, "a role holds only the extension's own"
                )
                self.error(f'the extension has no permission "{name}"', hint, role, "permissions")
        for entries in (manifest.settings, manifest.models, manifest.provides):
            self.unique(entries, "key")
        self.unique(manifest.models, "table")
        self._check_settings()
        self._check_code()
        for model in manifest.models:
            self._check_model(model)
        self._check_names()

    def _check_range(self, text: str, owner: object, key: str) -> None:
        if not versions.is_range(text):
            self.error("this is not a range of versions", "write it as ^1.2.0", owner, key)

    def _check_settings(self) -> None:
        for setting in self._manifest.settings:
            try:
                if setting.default is not None:
                    setting_value(setting, setting.default)
            except ValueError as error:
                self.error(f"the default {error}", "change it, or the type", setting, "default")

    def _check_code(self) -> None:
        runtime, files, lifecycle = (
            self.package.runtime,
            self.package.files,
            self._manifest.lifecycle,
        )
        if runtime.type == "external" and not is_plain_url(runtime.base_url or ""):
            self.error(
                "an external runtime needs a base_url", "write https://host", runtime, "base_url"
            )
        stem = "backend/" + (runtime.module or "").replace(".", "/")
        sources = {"python": (f"{stem}.py", f"{stem}/__init__.py"), "wasm": WASM_FILES}
        if runtime.type == "python" and runtime.module is None:
            hint = "name a module under backend/ as `module`"
            self._missing("a python runtime needs a module", runtime, "type", hint)
        elif runtime.type in sources and not any(path in files for path in sources[runtime.type]):
            self._missing(f"there is no {' or '.join(sources[runtime.type])}", runtime, "type")
        for key in ("install", "uninstall", "enable", "disable", "before_upgrade", "after_upgrade"):
            if getattr(lifecycle, key) and runtime.type == "none":
                self._missing("there is no runtime to run this hook", lifecycle, key)
        for step in lifecycle.upgrade:
            if step.function not in files if step.type == "sql" else runtime.type == "none":
                self._missing(f"there is no {step.function} to run", step, "function")

    def _check_model(self, model: ModelDef) -> None:
        self.unique(model.columns, "name")
        if not self.report.failed and not any(column.primary_key for column in model.columns):
            self.error(
                f"{model.key} has no primary key", "mark a column `primary_key`", model, "key"
            )
        for column in model.columns:
            try:
                tables.default_sql(column.default or "")
            except ValueError as error:
                self.error("this default is not allowed", str(error), column, "default")
        uses: list[tuple[object, tuple[str, ...], ModelDef]] = [
            (i, i.columns, model) for i in model.indices
        ]
        for key in model.foreign_keys:
            uses.append((key, key.columns, model))
            self._check_pairing(key)
            if target := tables.target_of(self._manifest, key):
                uses.append((key.references, key.references.columns, target))
            elif key.policy == "physical":
                hint = "name one of its models, or set `policy: logical`"
                self.error("the extension has no such model", hint, key.references, "model")
        for owner, names, table in uses:
            known = [column.name for column in table.columns]
            for name in [name for name in names if name not in known] or ([] if names else [""]):
                self.error(
                    f'{table.table} has no column "{name}"', suggest(name, known), owner, "columns"
                )

    def _check_pairing(self, key: ForeignKeyDef) -> None:
        """A logical key becomes no SQL, so there a mismatch only leaves the key without effect."""
        if len(key.columns) != len(key.references.columns):
            add = self.report.error if key.policy == "physical" else self.report.warning
            own, theirs = ", ".join(key.columns), ", ".join(key.references.columns)
            message = f"the columns ({own}) cannot refer to ({theirs})"
            hint = "list as many under `references.columns`"
            add("invalid-manifest", message, self.at(key, "columns"), hint)

    def _check_names(self) -> None:
        """Names that collide only once they are derived. A schema has one namespace for indexes."""
        keys: dict[str, str] = {}
        indices = set()
        for model in self._manifest.models:
            if (first := keys.setdefault(model.key.lower(), model.key)) != model.key:
                message = f'"{model.key}" shares its permissions and events with "{first}"'
                hint = "rename one: they are named after the key in lower case"
                self.report.warning("shared-name", message, self.at(model, "key"), hint)
            for index in model.indices:
                if (name := tables.index_name(model, index)) in indices:
                    message = f'two indexes are named "{name}"'
                    hint = (
                        "rename or remove one: a new install fails, and an upgrade keeps the last"
                    )
                    self.report.warning("shared-name", message, self.at(index, "name"), hint)
                indices.add(name)
