"""`gateway openapi`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.arguments import ConfigOption, Roles


def openapi(
    config: ConfigOption = Path(),
    role: Roles = None,
    tenant: Annotated[
        str | None,
        typer.Option(help="The workspace, for its roles and the extensions git gives it."),
    ] = None,
) -> None:
    """Print typed OpenAPI for all that some roles can call, or without --role for everything."""
    import asyncio
    import zlib

    import msgspec

    from gateway.api.application import build_routes
    from gateway.api.typed_openapi import OpenApiWriter
    from gateway.authoring.checking import read_directory
    from gateway.authoring.viewers import offline_viewer
    from gateway.cli.loading import compiled
    from gateway.core.errors import SetupError
    from gateway.core.limits import Limits
    from gateway.settings import load
    from gateway.typed.descriptions import Descriptions

    snapshot, limits = compiled(read_directory(config)), load(Limits)
    try:
        viewer = offline_viewer(snapshot, tuple(role or ()), tenant, limits)
    except SetupError as error:
        raise typer.BadParameter(str(error), param_hint="--role") from None
    document = asyncio.run(Descriptions(limits).of(viewer, OpenApiWriter(build_routes(()))))
    sys.stdout.buffer.write(msgspec.json.format(zlib.decompress(document.packed)) + b"\n")
