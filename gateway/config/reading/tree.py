"""The files of one revision, and which paths belong to a configuration at all."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from gateway.config.diagnostics import Diagnostic, Span
from gateway.core.limits import Limits

DEFINITIONS = "definitions"
SPECS = "openapi-specs"
POLICIES = "policies"
EXTENSIONS = "manifests"
SHELL = "shell"
FOLDERS = (DEFINITIONS, SPECS, POLICIES, EXTENSIONS, SHELL)

SUFFIXES = (".yaml", ".yml", ".json")
SHELL_FILES = tuple(f"{SHELL}/shell{suffix}" for suffix in SUFFIXES)
_SHELL_SUFFIXES = (".po", ".svg", ".png", ".jpg", ".jpeg", ".webp")
_SCENARIO_SUFFIXES = tuple(f".test{suffix}" for suffix in SUFFIXES)


@dataclass(frozen=True)
class Tree:
    #: Content by path, relative to the configuration directory and with forward slashes.
    files: Mapping[str, bytes]
    #: Files that the source could not or would not hand over.
    problems: tuple[Diagnostic, ...] = ()

    @cached_property
    def fingerprint(self) -> str:
        digest = hashlib.sha256(repr(self.problems).encode())
        for path, data in sorted(self.files.items()):
            digest.update(f"{path}\0{len(data)}\0".encode(errors="replace"))
            digest.update(data)
        return digest.hexdigest()[:16]

    def under(self, folder: str) -> Iterator[tuple[str, bytes]]:
        """Yield a folder's files in order, scenarios aside."""
        for path in sorted(self.files):
            if path.startswith(f"{folder}/") and not is_scenario(path):
                yield path, self.files[path]


def is_scenario(path: str) -> bool:
    return path.startswith(f"{DEFINITIONS}/") and path.endswith(_SCENARIO_SUFFIXES)


def belongs(path: str) -> bool:
    """Tell whether a file is part of a configuration. Editors' swap and backup files are not."""
    parts = path.split("/")
    if parts[0] == SHELL:  # a repository may keep its scripts in a folder of this name
        return not is_stray(path) and (path in SHELL_FILES or path.endswith(_SHELL_SUFFIXES))
    return (
        parts[0] in FOLDERS
        and not is_stray(path)
        and (parts[0] == EXTENSIONS or path.endswith(SUFFIXES))
    )


def is_stray(path: str) -> bool:
    hidden = any(part.startswith((".", "#", "__pycache__")) for part in path.split("/"))
    return hidden or path.endswith(("~", ".bak", ".tmp", ".orig"))


def loads_once(path: str) -> bool:
    """A domain or policy that is reached under two names must load once. Other files need not."""
    return path.startswith((f"{DEFINITIONS}/", f"{POLICIES}/"))


def size_problem(path: str, size: int, limits: Limits) -> Diagnostic | None:
    """Refuse a file by its size alone, before it is read."""
    limit = {SPECS: "spec_size", EXTENSIONS: "bundle_size"}.get(path.partition("/")[0], "file_size")
    if size <= getattr(limits, limit):
        return None
    message = f"the file's size passes {limits.describe(limit)}"
    return Diagnostic.error("too-large", message, Span(path), "split it, or raise the limit")


def escaping_link(path: str) -> Diagnostic:
    return Diagnostic.error(
        "escaping-link",
        "this symbolic link leads out of the configuration directory",
        Span(path),
        "put the file itself here",
    )
