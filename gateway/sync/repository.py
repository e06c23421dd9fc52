"""Reads commits with the `git` program, which brings the user's SSH and credential set-up."""

import os
import posixpath
import re
import signal
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import suppress
from io import BytesIO
from typing import NamedTuple

from gateway.config.diagnostics import Diagnostic, Span
from gateway.config.reading.tree import (
    FOLDERS,
    Tree,
    belongs,
    escaping_link,
    loads_once,
    size_problem,
)
from gateway.core.errors import GatewayError
from gateway.core.limits import Limits

_LINK, _SUBMODULE = "120000", "160000"
_MOST_LINKS = 1000


class GitError(GatewayError):
    """Git failed. The message is git's own, less any credentials."""


class _Entry(NamedTuple):
    mode: str
    id: str
    size: int


class Repository:
    """Every method blocks. `git_dir` None is the repository of the working directory."""

    def __init__(self, git_dir: str | None, limits: Limits, timeout: float = 60) -> None:
        self._git_dir = git_dir
        self._limits = limits
        self._timeout = timeout
        self._running: set[subprocess.Popen[bytes]] = set()
        self._blobs: dict[str, bytes] = {}

    def run(self, *arguments: str, input: bytes = b"", config: Mapping[str, str] = {}) -> bytes:
        try:
            process = subprocess.Popen(
                ["git", *arguments],
                env=self._environment(config),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                start_new_session=True,  # no terminal to prompt on, and one group to stop
            )
        except OSError as error:
            raise GitError(f"git cannot be run: {error.strerror}") from None
        self._running.add(process)
        try:
            with process:
                try:
                    output, errors = process.communicate(input, self._timeout)
                except subprocess.TimeoutExpired:
                    _kill(process)
                    raise GitError(f"git {arguments[0]} took over {self._timeout:g} s") from None
        finally:
            self._running.discard(process)
        if process.returncode:
            raise GitError(without_credentials(" ".join(errors.decode(errors="replace").split())))
        return output

    def interrupt(self) -> None:
        for process in list(self._running):
            _kill(process)

    def _environment(self, config: Mapping[str, str]) -> dict[str, str]:
        """Configuration goes through the environment, because anybody can read a command line."""
        environment = {k: v for k, v in os.environ.items() if not k.startswith("GATEWAY_")}
        count = int(environment.get("GIT_CONFIG_COUNT") or 0)
        for index, (key, value) in enumerate(config.items(), count):
            environment |= {f"GIT_CONFIG_KEY_{index}": key, f"GIT_CONFIG_VALUE_{index}": value}
        environment |= {
            "GIT_CONFIG_COUNT": str(count + len(config)),
            "GIT_TERMINAL_PROMPT": "0",
            "LC_ALL": "C",
        }
        return environment | ({"GIT_DIR": self._git_dir} if self._git_dir else {})

    def resolve(self, revision: str) -> str:
        name = f"{revision}^{{commit}}"
        return self.run("rev-parse", "--verify", "--end-of-options", name).decode().strip()

    def read(self, commit: str, path: str = "") -> Tree:
        """Return the configuration under `path`, as `Directory` would read a checkout of it."""
        root = posixpath.normpath(f"/{path}").strip("/")
        listing = self.run("ls-tree", "-r", "-z", "-l", "--full-tree", commit, "--", root or ".")
        entries = {}
        for line in listing.decode(errors="replace").split("\0")[:-1]:
            facts, _, name = line.partition("\t")
            mode, _, id, size = facts.split()
            entries[name[len(root) :].lstrip("/")] = _Entry(mode, id, int(size.replace("-", "0")))
        walk = _LinkWalk(
            entries, self._read_blobs([e for e in entries.values() if e.mode == _LINK])
        )
        wanted: dict[str, _Entry] = {}
        seen = set()
        for name, real in sorted(file for folder in FOLDERS for file in walk.files(folder, folder)):
            if problem := size_problem(name, entries[real].size, self._limits):
                walk.problems.append(problem)
            elif real not in seen or not loads_once(name):
                wanted[name] = entries[real]
            seen.add(real)
        self._blobs = self._read_blobs(list(wanted.values()))
        return Tree({name: self._blobs[e.id] for name, e in wanted.items()}, tuple(walk.problems))

    def _read_blobs(self, entries: list[_Entry]) -> dict[str, bytes]:
        blobs = {entry.id: self._blobs[entry.id] for entry in entries if entry.id in self._blobs}
        if missing := [e for e in entries if e.id not in blobs]:
            ids = "".join(f"{entry.id}\n" for entry in missing).encode()
            stream = BytesIO(self.run("cat-file", "--batch", input=ids))
            for entry in missing:
                stream.readline()
                blobs[entry.id] = stream.read(entry.size + 1)[:-1]
        return blobs


class _LinkWalk:
    """Follows a commit's symbolic links, as far as they stay inside the configuration."""

    def __init__(self, entries: dict[str, _Entry], targets: dict[str, bytes]) -> None:
        self._entries = entries
        self._targets = targets
        self._followed = 0
        self.problems: list[Diagnostic] = []

    def files(self, name: str, real: str, above: tuple[str, ...] = ()) -> Iterator[tuple[str, str]]:
        """Yield the name and the real path of each file at or below `real`."""
        prefix = "" if real == "." else f"{real}/"
        inside = (
            [real] if real in self._entries else [p for p in self._entries if p.startswith(prefix)]
        )
        if above and not inside and belongs(name):
            self._refuse(name, "this symbolic link leads to no file of the commit")
        for path in inside:
            shown = name if path == real else f"{name}/{path.removeprefix(prefix)}"
            entry = self._entries[path]
            if "/." in shown:
                continue
            if entry.mode == _SUBMODULE:
                self._refuse(shown, "this is a submodule, and those are not fetched")
            elif entry.mode == _LINK and path not in above:
                yield from self._follow(shown, path, (*above, path))
            elif entry.mode != _LINK and belongs(shown):
                yield shown, path

    def _follow(self, name: str, path: str, above: tuple[str, ...]) -> Iterator[tuple[str, str]]:
        text = self._targets[self._entries[path].id].decode(errors="replace")
        target = posixpath.normpath(posixpath.join(posixpath.dirname(path), text))
        self._followed += 1
        if target == "." or path.startswith(f"{target}/"):
            return  # a loop
        if self._followed > _MOST_LINKS or len(above) > 40:
            self._refuse(name, "there are too many symbolic links to follow")
        elif not target.startswith(("/", "../")) and target != "..":
            yield from self.files(name, target, above)
        elif belongs(name) or "." not in posixpath.basename(name):
            self.problems.append(escaping_link(name))

    def _refuse(self, name: str, message: str) -> None:
        hint = "commit the files themselves here"
        self.problems.append(Diagnostic.error("unreadable", message, Span(name), hint))


def _kill(process: subprocess.Popen[bytes]) -> None:
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)


def without_credentials(text: str) -> str:
    """Take the user, password and query out of every URL in `text`."""
    return re.sub(r"(://[^\s?']*)\?[^\s']*", r"\1", re.sub(r"://[^\s]*@", "://", text))
