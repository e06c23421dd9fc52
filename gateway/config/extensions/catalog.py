"""The extensions under `manifests/`, and the installations that git declares."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

from gateway.config.diagnostics import Report, Span
from gateway.config.extensions.bundles import BadBundle
from gateway.config.extensions.package import (
    MANIFESTS,
    Package,
    in_dependency_order,
    manifest_name,
    setting_value,
)
from gateway.config.extensions.reading import open_bundle, read_package
from gateway.config.format.manifests import InstallationDef, InstallationsFile, InstallPolicyDef
from gateway.config.permissions import matches
from gateway.config.reading.document import Document, read_document
from gateway.config.reading.tree import EXTENSIONS, SUFFIXES
from gateway.config.reading.variables import Variables, expand_settings
from gateway.core.limits import Limits
from gateway.core.suggestions import suggest
from gateway.core.versions import by_precedence, is_version

INSTALLATIONS = tuple(f"{EXTENSIONS}/installations{suffix}" for suffix in SUFFIXES)


@dataclass(frozen=True, eq=False)
class GitCatalog:
    #: By key and version.
    packages: dict[tuple[str, str], Package] = field(default_factory=dict)
    declared: InstallationsFile = field(default_factory=InstallationsFile)
    report: Report = field(default_factory=Report)

    def permits(self, workspace: str, key: str) -> bool:
        policy = self.declared.policy
        rules = policy.get(workspace) or policy.get("*") or InstallPolicyDef()
        return any(matches(p, key) for p in rules.allow) and not any(
            matches(p, key) for p in rules.deny
        )

    def entry(self, workspace: str, key: str) -> InstallationDef | None:
        declared = self.declared.workspaces.get(workspace)
        return declared.extensions.get(key) if declared else None


def compile_catalog(files: Mapping[str, bytes], limits: Limits, variables: Variables) -> GitCatalog:
    report = Report()
    places: dict[tuple[str, str], Span] = {}
    packages: dict[tuple[str, str], Package] = {}
    folders: defaultdict[str, dict[str, bytes]] = defaultdict(dict)
    name = next((path for path in INSTALLATIONS if path in files), None)

    def add(package: Package, at: Span) -> None:
        if (package.key, package.version) in packages:
            first = places[package.key, package.version]
            message = f"{package.key} {package.version} is also at {first.file}"
            report.error("duplicate-id", message, at, "remove one")
        packages[package.key, package.version], places[package.key, package.version] = package, at

    for path, content in files.items():
        parts = path.split("/", 3)
        if len(parts) == 4:
            folders["/".join(parts[:3]) + "/"][parts[3]] = content
        elif path.endswith(".mcbundle"):
            try:
                add(open_bundle(content, files.get(f"{path}.sig"), "bundle", limits), Span(path))
            except BadBundle as error:
                report.error("invalid-manifest", error.message, Span(path), "pack the bundle again")
        elif parts[-1] in MANIFESTS:
            hint = f"move it to {EXTENSIONS}/<key>/<version>/"
            report.error(
                "invalid-manifest", "this manifest is in the wrong place", Span(path), hint
            )
        elif path.endswith(SUFFIXES) and path != name:
            remedy = f"merge it into {name}" if name else f"rename it to {INSTALLATIONS[0]}"
            hint = f"if it lists installations, {remedy}"
            report.warning("ignored-file", "this file is not read", Span(path), hint)
    for folder, content_by_name in folders.items():
        package, found = read_package(content_by_name, "source", limits, folder)
        report += found
        if package and not found.failed:
            at = Span(folder + manifest_name(content_by_name))
            if folder != (proper := f"{EXTENSIONS}/{package.key}/{package.version}/"):
                report.error(
                    "invalid-manifest",
                    "its key or version differs from its folder",
                    at,
                    f"move it to {proper}",
                )
            add(package, at)
    _check_ladders(packages, places, report)

    if name is None:
        return GitCatalog(packages, report=report)
    rewrite = partial(expand_settings, file=name, variables=variables)
    document = read_document(name, files[name], InstallationsFile, limits, rewrite)
    report += document.report
    catalog = GitCatalog(packages, document.value or InstallationsFile(), report)
    for workspace in catalog.declared.workspaces if not report.failed else ():
        _check_workspace(catalog, workspace, document)
    return catalog


def _check_ladders(
    packages: Mapping[tuple[str, str], Package],
    places: Mapping[tuple[str, str], Span],
    report: Report,
) -> None:
    ordered = sorted(
        packages.values(), key=lambda package: (package.key, by_precedence(package.version))
    )
    for old, new in pairwise(ordered):
        for reason in new.blockers(old, lambda _: False) if old.key == new.key else ():
            message = f"an upgrade from {old.version} will be refused: {reason}"
            hint = "add a step under `lifecycle.upgrade`"
            report.warning("needs-migration", message, places[new.key, new.version], hint)


def _check_workspace(
    catalog: GitCatalog, workspace: str, document: Document[InstallationsFile]
) -> None:
    entries, report = catalog.declared.workspaces[workspace].extensions, catalog.report
    found = {
        key: p
        for key, entry in entries.items()
        if (p := catalog.packages.get((key, entry.version)))
    }
    versions = {key: entry.version for key, entry in entries.items() if is_version(entry.version)}
    for key, entry in entries.items():
        at, package = document.at(entry, "version"), found.get(key)
        if not catalog.permits(workspace, key):
            report.error(
                "not-installable",
                f"the policy keeps {key} out of {workspace}",
                at,
                "change one of them",
            )
        if package is None and not (entry.external and key in versions):
            known = [f"{k} {version}" for k, version in catalog.packages]
            hint = suggest(
                f"{key} {entry.version}", known, "add it under manifests/, or set `external: true`"
            )
            report.error("unknown-extension", f"the catalog has no {key} {entry.version}", at, hint)
        if package is None:
            continue
        for reason in (*package.unmet(versions), *package.conflicts(found.values())):
            report.error(
                "not-installable", reason, at, f"change the extensions listed for {workspace}"
            )
        for name, value in entry.settings.items():
            written = document.written(entry, "settings", name)
            try:
                if (setting := package.settings.get(name)) is None:
                    raise ValueError(f"is unknown; {suggest(name, package.settings)}")
                if setting.type == "secret" and not re.fullmatch(r"\$\{\w+\}", written or ""):
                    raise ValueError("is a secret, which git must not hold; write ${A_VARIABLE}")
                if not (written and "${" in value):  # which only the gateway can fill in
                    setting_value(setting, value)
            except ValueError as error:
                place = document.at(entry, "settings", name, key=True)
                report.error(
                    "invalid-value", f'the setting "{name}" {error}', place, "correct or remove it"
                )
    try:
        in_dependency_order(found.values())
    except ValueError as error:
        at = document.at(catalog.declared, "workspaces", workspace)
        report.error("not-installable", str(error), at, "remove one of the requirements")
