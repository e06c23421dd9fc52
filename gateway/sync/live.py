"""The snapshot being served, and the swap to the next one."""

import asyncio
from datetime import UTC, datetime

from msgspec import Struct

from gateway.config.compile import Compiler
from gateway.config.diagnostics import Diagnostic
from gateway.config.snapshot import Snapshot
from gateway.config.tree import Tree
from gateway.errors import SetupError
from gateway.logs import log
from gateway.metrics import FILES_PARSED, RELOADS
from gateway.store import audit


class Serving(Struct, frozen=True):
    revision: str
    loaded_at: datetime


class Attempt(Struct, frozen=True):
    revision: str
    at: datetime
    diagnostics: tuple[Diagnostic, ...]


class InvalidConfiguration(SetupError):
    def __init__(self, tree: Tree, diagnostics: tuple[Diagnostic, ...]) -> None:
        errors = [d for d in diagnostics if d.severity == "error"]
        summary = "; ".join(f"{d.file}:{d.line}: {d.message}" for d in errors[:5])
        super().__init__(f"the configuration does not load: {summary}")
        self.tree = tree
        self.diagnostics = diagnostics


class Live:
    """Its attributes are set once the first `load` has succeeded."""

    snapshot: Snapshot
    serving: Serving
    attempted: Attempt

    def __init__(self, compiler: Compiler) -> None:
        self._compiler = compiler
        self._tree = Tree({})
        self._loading = asyncio.Lock()

    async def load(self, revision: str, tree: Tree) -> bool:
        """Serve `tree` from now on if it compiles. If it does not, nothing changes."""
        async with self._loading:
            compilation = await asyncio.to_thread(self._compiler.compile, tree, revision)
            FILES_PARSED.inc(len(compilation.parsed))
            self.attempted = Attempt(revision, datetime.now(UTC), compilation.diagnostics)
            if snapshot := compilation.snapshot:
                self._swap(snapshot, tree)
            else:
                self._report_failure()
        RELOADS.labels("success" if snapshot else "failure").inc()
        entry = audit.Entry(event="config.reloaded", success=bool(snapshot), resource_id=revision)
        audit.record_soon(entry)
        return snapshot is not None

    def _swap(self, snapshot: Snapshot, tree: Tree) -> None:
        previous: Snapshot | None = getattr(self, "snapshot", None)
        files = {**(previous.domains if previous else {}), **snapshot.domains}
        changed = [
            d for d, file in files.items() if tree.files.get(file) != self._tree.files.get(file)
        ]
        self.snapshot = snapshot
        self.serving, self._tree = Serving(snapshot.revision, self.attempted.at), tree
        log.info(
            "definitions reloaded",
            old_checksum=previous.revision if previous else None,
            new_checksum=snapshot.revision,
            domains_affected=sorted(changed),
            definitions_count=len(snapshot.domains),
            warnings=len(self.attempted.diagnostics),
        )

    def _report_failure(self) -> None:
        errors = [d for d in self.attempted.diagnostics if d.severity == "error"]
        log.error(
            "definition reload failed",
            revision=self.attempted.revision,
            error=errors[0].message,
            file=errors[0].file,
            line=errors[0].line,
            errors=len(errors),
        )
