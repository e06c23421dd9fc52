"""From an extension's source files to a bundle."""

import re
from typing import Any

from gateway.config.compile import compile_extension
from gateway.config.diagnostics import Report
from gateway.config.extensions import bundles
from gateway.config.extensions.package import MANIFESTS, manifest_name
from gateway.config.extensions.reading import checked_package, invalid, open_bundle
from gateway.config.reading.nodes import parse_file
from gateway.core import json
from gateway.core.limits import Limits


def bundle_of(files: dict[str, bytes], limits: Limits) -> bytes:
    """A bundle's manifest is JSON, whatever the source's is."""
    for path, content in files.items():
        if re.fullmatch(rb"([0-9a-f]{64}){1,2}", content.strip()):
            raise bundles.BadBundle(f"{path} looks like a signing key; move it out of the folder")
    compilation = compile_extension(checked_package(files, "source", limits), limits)
    if compilation.snapshot is None:
        raise invalid(compilation.diagnostics)
    name = manifest_name(files)
    manifest: Any = parse_file(name, files[name], limits, Report()).plain()
    rest = {path: content for path, content in files.items() if path not in MANIFESTS}
    bundle = bundles.pack(rest | {"manifest.json": json.encode(manifest)})
    open_bundle(bundle, None, "bundle", limits)  # proves that it is within the limits
    return bundle
