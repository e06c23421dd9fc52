"""Reads a configuration directory into a `Tree`."""

import errno
import os
import stat
import time
from collections.abc import Iterator
from pathlib import Path

from gateway.config.diagnostics import Diagnostic, Span
from gateway.config.reading.tree import (
    FOLDERS,
    SHELL,
    Tree,
    belongs,
    escaping_link,
    is_stray,
    loads_once,
    size_problem,
)
from gateway.core.limits import Limits

# A file written twice within the clock's resolution shows the same time stamp both times, so a
# stamp is trusted only once it is this old.
_SETTLED_NS = 2_000_000_000

Stamp = tuple[int, int, int, int]


class Directory:
    """Remembers what it has read, so that reading again costs a `stat` per unchanged file."""

    def __init__(self, path: Path, limits: Limits) -> None:
        self.path = path
        self._limits = limits
        self._known: dict[Stamp, bytes] = {}
        #: Those seen so far. One that goes is more likely a deletion under way than a change.
        self._folders: set[str] = set()

    def read(self) -> Tree:
        # Resolved once: if the path is a link that flips meanwhile, this read stays on one side.
        root = os.path.realpath(self.path)
        files: dict[str, bytes] = {}
        problems: list[Diagnostic] = []
        known, self._known = self._known, {}
        seen: set[str] = set()
        for folder in FOLDERS:
            if not os.path.lexists(f"{root}/{folder}"):
                if folder in self._folders and folder != SHELL:
                    hint = "restore it; if it is meant to go, leave it empty or restart"
                    problems.append(
                        Diagnostic.error("unreadable", "the folder has gone", Span(folder), hint)
                    )
                continue
            self._folders.add(folder)
            for name, real, status in self._walk(root, folder, f"{root}/{folder}", (), problems):
                if real in seen and loads_once(name):
                    continue
                seen.add(real)
                if problem := size_problem(name, status.st_size, self._limits):
                    problems.append(problem)
                    continue
                try:
                    files[name] = self._content(real, status, known)
                except OSError as error:
                    problems.append(_unreadable(name, error))
        return Tree(files, tuple(problems))

    def _walk(
        self, root: str, name: str, path: str, above: tuple[str, ...], problems: list[Diagnostic]
    ) -> Iterator[tuple[str, str, os.stat_result]]:
        try:
            status = os.lstat(path)
            if stat.S_ISLNK(status.st_mode):
                path = os.path.realpath(path)
                if not (belongs(name) or name in FOLDERS or Path(path).is_dir()):
                    return
                if not Path(path).is_relative_to(root):
                    problems.append(escaping_link(name))
                    return
                status = os.lstat(path)
            if stat.S_ISDIR(status.st_mode) and path not in above:
                for child in sorted(os.listdir(path)):  # noqa: PTH208 - Path objects triple the time
                    if not child.startswith("."):
                        inner = (f"{name}/{child}", f"{path}/{child}", (*above, path))
                        yield from self._walk(root, *inner, problems)
            elif stat.S_ISREG(status.st_mode) and belongs(name):
                yield name, path, status
        except OSError as error:
            problems.append(_unreadable(name, error))

    def _content(self, path: str, status: os.stat_result, known: dict[Stamp, bytes]) -> bytes:
        stamp = (status.st_dev, status.st_ino, status.st_size, status.st_ctime_ns)
        settled = time.time_ns() - status.st_ctime_ns > _SETTLED_NS
        data = known[stamp] if stamp in known else Path(path).read_bytes()
        if settled:
            self._known[stamp] = data
        return data


def read_folder(folder: Path) -> dict[str, bytes]:
    """Read all the files of one extension.

    A link raises `OSError`, since a bundle can hold none.
    """
    files = {}
    for path in folder.rglob("*"):
        if not is_stray(name := path.relative_to(folder).as_posix()):
            if path.is_symlink():
                raise OSError(errno.ELOOP, "an extension cannot hold a symbolic link", str(path))
            if path.is_file():
                files[name] = path.read_bytes()
    return files


def _unreadable(name: str, error: OSError) -> Diagnostic:
    message = f"the file cannot be read: {error.strerror}"
    return Diagnostic.error("unreadable", message, Span(name), "check that it exists and its mode")
