"""What the fork server does once, so that no gateway that it forks has to."""

import gc
from importlib import import_module

from gateway.api.application import build_routes
from gateway.config.conditions import read_condition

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
build_routes(())
read_condition("true")  # which builds the parser
gc.collect()
gc.freeze()
