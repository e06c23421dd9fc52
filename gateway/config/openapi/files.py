"""The files of a spec, and the `$ref`s between them."""

import posixpath
import re
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any
from urllib.parse import unquote

from gateway.config.diagnostics import Report, Span, Unreadable
from gateway.config.openapi.overlays import apply_overlay
from gateway.config.reading.nodes import Node, descend, parse, parse_file
from gateway.config.reading.text import decode_text
from gateway.core import json
from gateway.core.errors import GatewayError
from gateway.core.limits import Limits
from gateway.core.paths import ABSENT, Path, pick

_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:|//")


class BrokenReference(GatewayError):
    def __init__(self, reference: str, reason: str) -> None:
        super().__init__(f'$ref "{reference}" {reason}')


class SpecFile:
    """One file as plain data, with every `$ref` rewritten to `path/from/the/root#/pointer`."""

    def __init__(
        self, path: str, content: bytes, limits: Limits, overlays: Iterable[tuple[str, bytes]] = ()
    ) -> None:
        self.path = path
        self.size = len(content)
        self.report = Report()
        self.data: Any = None
        #: Where each `$ref` was first written.
        self.references: dict[str, Path] = {}
        self._content = content
        # Without aliases no file has more nodes than bytes, so a large spec is not refused.
        self._limits = limits.model_copy(update={"file_nodes": max(limits.file_nodes, self.size)})
        try:
            self.data = self._read()
        except Unreadable as error:
            self.report.append(error.diagnostic)
        #: What is wrong with the overlays. Unlike a flaw of the spec, it is the team's own.
        self.overlay_report = Report()
        for overlay in overlays if isinstance(self.data, dict) else ():
            apply_overlay(self.data, *overlay, limits, self.overlay_report)
        self._absolutise(self.data, ())

    def at(self, path: Path) -> Span:
        """Find a place in the file. Nodes are large, so they are kept only once this is asked."""
        steps: list[str | int] = []
        value = self.data
        for step in path:
            steps.append(int(step) if isinstance(value, list) else step)
            value = pick(value, (step,))
        return (
            descend(self._nodes, tuple(steps)).span(self.path) if self._nodes else Span(self.path)
        )

    @cached_property
    def _nodes(self) -> Node | None:
        try:
            return parse_file(self.path, self._content, self._limits, Report())
        except Unreadable:
            return None

    def _read(self) -> Any:
        text = decode_text(self.path, self._content)
        if self.path.endswith(".json"):
            try:
                data = json.decode(text)
                if json.depth(data) <= self._limits.file_depth:
                    return data
            except ValueError:
                pass  # the slower parser below says where
        return parse(self.path, text, self._limits, self.report).plain()

    def _absolutise(self, value: Any, path: Path) -> None:
        if isinstance(value, dict):
            if isinstance(reference := value.get("$ref"), str):
                file, _, pointer = reference.partition("#")
                if not file:
                    file = self.path
                elif not _URL.match(file):
                    file = posixpath.join(posixpath.dirname(self.path), unquote(file))
                    file = posixpath.normpath(file)
                value["$ref"] = f"{file}#{pointer}"
                self.references.setdefault(value["$ref"], (*path, "$ref"))
            for key, child in value.items():
                if isinstance(child, dict | list):
                    self._absolutise(child, (*path, key))
        elif isinstance(value, list):
            for index, child in enumerate(value):
                self._absolutise(child, (*path, str(index)))


class SpecFiles:
    """An entry file and all that it reaches. A `$ref` can name nothing else."""

    def __init__(self, entry: SpecFile, load: Callable[[str], SpecFile | None]) -> None:
        self.entry = entry
        self.files = {entry.path: entry}
        waiting = [entry]
        while waiting:
            for path in {ref.partition("#")[0] for ref in waiting.pop().references}:
                if path not in self.files and (file := load(path)):
                    self.files[path] = file
                    waiting.append(file)

    def target(self, reference: str) -> Any:
        path, _, pointer = reference.partition("#")
        if _URL.match(path):
            raise BrokenReference(reference, "is a URL, and those are never followed")
        if path not in self.files:
            raise BrokenReference(reference, "names no file of the configuration directory")
        value = pick(self.files[path].data, pointer_steps(pointer))
        if value is ABSENT or value is None:
            raise BrokenReference(reference, "leads nowhere")
        return value

    def follow(self, value: Any) -> dict[str, Any]:
        """Return the object that `value` is or refers to; an empty one if it is something else."""
        seen = set()
        while isinstance(value, dict) and isinstance(reference := value.get("$ref"), str):
            if reference in seen:
                raise BrokenReference(reference, "refers only to itself")
            seen.add(reference)
            value = self.target(reference)
        return value if isinstance(value, dict) else {}

    @cached_property
    def are_whole(self) -> bool:
        """Tell whether every `$ref` leads to something."""
        try:
            for reference in {ref for file in self.files.values() for ref in file.references}:
                self.follow({"$ref": reference})
        except BrokenReference:
            return False
        return True

    def broken(self) -> Iterator[tuple[BrokenReference, Span]]:
        for file in self.files.values():
            for reference, path in file.references.items():
                try:
                    self.target(reference)
                except BrokenReference as error:
                    yield error, file.at(path)


def pointer_steps(pointer: str) -> Path:
    steps = unquote(pointer).split("/")
    steps = steps if steps[0] else steps[1:]
    return tuple(step.replace("~1", "/").replace("~0", "~") for step in steps)


def mapping(value: Any) -> dict[str, Any]:
    """Published specs hold nulls and worse where an object belongs. Those count as empty."""
    return value if isinstance(value, dict) else {}


def listing(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []
