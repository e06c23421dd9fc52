"""Reads and checks a manifest in any of its three formats."""

from collections.abc import Iterable, Mapping
from functools import partial

from msgspec.structs import replace

from gateway.config.diagnostics import Diagnostic, Report, Span
from gateway.config.extensions import bundles
from gateway.config.extensions.checks import OURS, Checker
from gateway.config.extensions.contributions import check_contributions
from gateway.config.extensions.metacore_v2 import V2Converter
from gateway.config.extensions.package import (
    Origin,
    Package,
    manifest_name,
)
from gateway.config.format.manifests import Manifest
from gateway.config.reading import nodes
from gateway.config.reading.document import read_document
from gateway.core.limits import Limits


def read_package(
    files: Mapping[str, bytes], origin: Origin, limits: Limits, folder: str = ""
) -> tuple[Package | None, Report]:
    """Return whatever could be read of a package, with every problem.

    `folder` goes before the names of files.
    """
    report = Report()
    if (name := manifest_name(files)) not in files:
        report.error(
            "invalid-manifest", "there is no manifest", Span(folder or "."), "add manifest.yaml"
        )
        return None, report
    file = folder + name
    document = read_document(file, files[name], Manifest, limits, partial(_converted, file))
    manifest = document.value
    is_foreign = manifest is not None and manifest.api_version != OURS
    for found in document.report:
        if is_foreign and found.code == "unknown-key":
            message = found.message.replace("unknown key", "the gateway does not act on")
            found = replace(
                found, severity="warning", code="ignored-key", message=message, hint="it is ignored"
            )
        report.append(found)
    if manifest is None:
        return None, report
    package = Package(manifest, files, origin)
    checker = Checker(package, document, report)
    checker.check()
    check_contributions(checker)
    return package, report


def checked_package(files: Mapping[str, bytes], origin: Origin, limits: Limits) -> Package:
    package, report = read_package(files, origin, limits)
    if package is None or report.failed:
        raise invalid(report)
    return package


def invalid(found: Iterable[Diagnostic]) -> bundles.BadBundle:
    errors = [f"{d.file}:{d.line}: {d.message} ({d.hint})" for d in found if d.severity == "error"]
    return bundles.BadBundle("; ".join(errors[:10]), code="INVALID_MANIFEST")


def open_bundle(bundle: bytes, signature: bytes | None, origin: Origin, limits: Limits) -> Package:
    """The signature is carried along, and checked by whoever installs the package."""
    package = checked_package(bundles.unpack(bundle, limits), origin, limits)
    return Package(package.manifest, package.files, origin, (bundle, signature))


def _converted(file: str, root: nodes.Node, report: Report) -> nodes.Node:
    if isinstance(root, nodes.Mapping) and not root.values.keys() & {"apiVersion", "metadata"}:
        return V2Converter(file, report).convert(root)
    return root
