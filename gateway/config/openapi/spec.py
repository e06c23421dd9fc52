"""A whole spec: its operations by name, and what is wrong with it."""

from contextlib import suppress

from msgspec.structs import replace

from gateway.config.diagnostics import Report, Span
from gateway.config.openapi.files import BrokenReference, SpecFiles, listing, mapping
from gateway.config.openapi.operation import Operation
from gateway.core.limits import Limits

_METHODS = ("get", "post", "put", "patch", "delete", "head", "options", "query")


class Spec:
    def __init__(self, files: SpecFiles, limits: Limits) -> None:
        self.files = files
        self.report = Report()
        self.operations: list[Operation] = []
        self._by_name: dict[str, list[Operation]] = {}
        self.usable = self._check(limits)
        if self.usable:
            self._index()

    @property
    def title(self) -> str:
        title = mapping(mapping(self.files.entry.data).get("info")).get("title")
        return " ".join(title.split())[:100] if isinstance(title, str) else ""

    @property
    def names(self) -> list[str]:
        return [operation.id for operation in self.operations]

    def find(self, name: str) -> list[Operation]:
        """Return the operations with this id or `METHOD /path`: of which there may be several."""
        method, _, path = name.partition(" ")
        return self._by_name.get(name) or self._by_name.get(f"{method.upper()} {path.strip()}", [])

    def _check(self, limits: Limits) -> bool:
        entry = self.files.entry
        for file in self.files.files.values():
            # Only an unreadable entry file stops the load. The rest matters where it is used.
            severity = "error" if file is entry and file.data is None else "warning"
            self.report += (replace(found, severity=severity) for found in file.report)
        self.report += entry.overlay_report
        if self.report.failed:
            return False
        root = mapping(entry.data)
        if not str(root.get("openapi") or root.get("swagger")).startswith(("2", "3")):
            hint = "a spec starts with `openapi: 3.x.x` or `swagger: '2.0'`"
            self.report.error("invalid-spec", "this is not an OpenAPI spec", Span(entry.path), hint)
        if sum(file.size for file in self.files.files.values()) > limits.spec_size:
            message = f"the spec's files together pass {limits.describe('spec_size')}"
            self.report.error("too-large", message, Span(entry.path), "remove what is not used")
        for error, at in self.files.broken():
            hint = "put the target in a file under openapi-specs/; until then its operations fail"
            self.report.warning("broken-ref", str(error), at, hint)
        return not self.report.failed

    def _index(self) -> None:
        for path, item in self._follow(self.files.entry.data.get("paths")).items():
            if not path.startswith("/"):
                continue
            item = mapping(item) | self._follow(item)
            others = mapping(item.get("additionalOperations")).items()
            declared = {method: item.get(method) for method in _METHODS}
            for method, entry in [*declared.items(), *(o for o in others if o[0].isalpha())]:
                if isinstance(entry, dict):
                    raw = self._follow(entry)
                    shared = listing(item.get("parameters"))
                    self.operations.append(Operation(self.files, method, path, raw, shared))
        for operation in self.operations:
            for name in {operation.id, operation.route}:
                self._by_name.setdefault(name, []).append(operation)

    def _follow(self, value: object) -> dict[str, object]:
        with suppress(BrokenReference):
            return self.files.follow(value)
        return {}
