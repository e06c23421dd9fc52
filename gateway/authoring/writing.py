"""Writes generated files so that nothing which was there is lost."""

import os
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

from gateway.core.errors import SetupError


def write_new(directory: Path, files: Mapping[str, bytes]) -> None:
    """Write all of the files or none, and never over an existing one."""
    if taken := [path for path in files if os.path.lexists(directory / path)]:
        more = f" and {len(taken) - 1} more" if len(taken) > 1 else ""
        raise SetupError(
            f"nothing was written, because {directory / taken[0]}{more} would be overwritten"
        )
    try:
        with ExitStack() as undo:
            for path, content in files.items():
                target = directory / path
                for folder in reversed(target.parents):
                    if not folder.is_dir():
                        folder.mkdir()
                        undo.callback(_remove, folder)
                with target.open("xb") as file:
                    undo.callback(_remove, target)
                    file.write(content)
            undo.pop_all()
    except OSError as error:
        place = error.filename or target
        raise SetupError(f"nothing was written: cannot write {place}: {error.strerror}") from None


def _remove(path: Path) -> None:
    """Remove the files quietly, so that the failure that is reported is the first one."""
    with suppress(OSError):
        (path.rmdir if path.is_dir() else path.unlink)()


def replace_keeping_copies(directory: Path, files: Mapping[str, bytes]) -> Path:
    """Swap each file whole, and return the directory in which what they held is kept."""
    copies = directory / ".gateway" / time.strftime("replaced-%Y%m%d-%H%M%S")
    make_private(copies.parent)
    try:
        for path, content in files.items():
            target, copy = directory / path, copies / path
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(target.read_bytes())
            draft = target.with_name(f".{target.name}.tmp")
            draft.write_bytes(content)
            draft.replace(target)
    except OSError as error:
        raise SetupError(f"cannot write {error.filename}: {error.strerror}") from None
    return copies


def make_private(directory: Path) -> None:
    """Make a directory that other users cannot enter, and that git passes over."""
    directory.mkdir(0o700, exist_ok=True)
    (directory / ".gitignore").write_text("*\n")
