"""Writes generated files, all or none, and never over an existing one."""

import os
from collections.abc import Mapping
from pathlib import Path

from gateway.errors import SetupError


def write_new(directory: Path, files: Mapping[str, bytes]) -> None:
    if taken := [path for path in files if os.path.lexists(directory / path)]:
        more = f" and {len(taken) - 1} more" if len(taken) > 1 else ""
        raise SetupError(
            f"nothing was written, because {directory / taken[0]}{more} would be overwritten"
        )
    try:
        for path, content in files.items():
            (directory / path).parent.mkdir(parents=True, exist_ok=True)
            with (directory / path).open("xb") as file:
                file.write(content)
    except OSError as error:
        raise SetupError(f"cannot write {error.filename}: {error.strerror}") from None
