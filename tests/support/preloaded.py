"""What the fork server does once, so that no gateway that it forks has to."""

import gc
from functools import cache
from importlib import import_module, metadata

from gateway.core import process

process.collect_seldom()

# Listing reads every installed package. A test that adds one starts a new interpreter.
metadata.entry_points = cache(metadata.entry_points)
for group in ("gateway.extensions", "gateway.handlers"):
    metadata.entry_points(group=group)

for name in (
    "anyio._backends._asyncio",
    "cryptography.hazmat.backends.openssl",
    "gateway.app",
    "gateway.authoring.conformance",
    "gateway.authoring.spec_verdict",
    "gateway.authoring.scaffold.project",
    "gateway.cli.servers",
    "httpcore",
    "typer",
):
    import_module(name)
import_module("gateway.api.application").build_routes(())
import_module("gateway.config.conditions").read_condition("true")  # which builds the parser
gc.collect()
gc.freeze()
