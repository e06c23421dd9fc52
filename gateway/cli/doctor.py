import select
import sys
from typing import TYPE_CHECKING

import typer
from rich.text import Text

from gateway.cli.arguments import FollowedDirectory, GitPath, GitRef, GitUrl
from gateway.cli.output import show
from gateway.cli.serve import settings_with

if TYPE_CHECKING:
    from gateway.settings import Settings

_STYLES = {"ok": "green", "warning": "bold yellow", "error": "bold red"}
# A CI job's standard input may be a pipe that nobody writes to or closes.
_PATIENCE_SECONDS = 5


def doctor(
    config: FollowedDirectory = None, git: GitUrl = None, ref: GitRef = None, path: GitPath = None
) -> None:
    """Try the database, the issuer, the git source and each backend, and say what to change.

    Given a token on standard input, show the user, workspace and roles that it stands for.
    """
    import asyncio

    from gateway.telemetry.logs import configure_logging

    settings = settings_with(config, git, ref, path)
    configure_logging("error")
    if not asyncio.run(_report(settings)):
        raise typer.Exit(1)


async def _report(settings: "Settings") -> bool:
    from gateway.authoring.reports import printable
    from gateway.doctor.checks import examine

    is_sound = True
    async for findings in examine(settings, _read_token):
        for level, subject, text in findings:
            show(Text.assemble((f"{level:8}", _STYLES[level]), f"{subject}: {printable(text)}"))
            is_sound = is_sound and level != "error"
    return is_sound


def _read_token() -> str:
    if not sys.stdin or sys.stdin.isatty():
        return ""
    is_ready = select.select([sys.stdin], [], [], _PATIENCE_SECONDS)[0]
    return "".join(sys.stdin.read().split()[-1:]) if is_ready else ""  # without any "Bearer"
