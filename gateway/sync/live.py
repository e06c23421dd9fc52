"""The snapshot being served, and the swap to the next one."""

import asyncio
from datetime import UTC, datetime

from msgspec import Struct

from gateway.config.compile import Compiler
from gateway.config.diagnostics import Diagnostic
from gateway.config.reading.tree import Tree
from gateway.config.snapshot import Snapshot
from gateway.core.background import Signal
from gateway.core.errors import SetupError
from gateway.core.variables import WithFiles
from gateway.store import audit
from gateway.telemetry.logs import log
from gateway.telemetry.metrics import FILES_PARSED, REFUSED, RELOADS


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
        summary = "; ".join(error.summary for error in errors[:5])
        super().__init__(f"the configuration does not load: {summary}")
        self.tree = tree
        self.diagnostics = diagnostics


class Live:
    """Its attributes are set once the first `load` has succeeded."""

    snapshot: Snapshot
    serving: Serving
    attempted: Attempt

    def __init__(self, compiler: Compiler, variables: WithFiles | None = None) -> None:
        self._variables = variables
        self.changed = Signal()
        self._compiler = compiler
        self._loading = asyncio.Lock()
        #: Whether a variable has changed since the last attempt, which might load now.
        self.may_retry = False
        #: Counts the changes of variables, after each of which a revision may load that did not.
        self.variables_version = 0

    def current(self) -> Snapshot:
        return self.snapshot

    @property
    def revision(self) -> str | None:
        return self.snapshot.revision if hasattr(self, "snapshot") else None

    @property
    def attempted_revision(self) -> str | None:
        return self.attempted.revision if hasattr(self, "attempted") else None

    async def load(self, revision: str, tree: Tree, *, is_attempt: bool = True) -> bool:
        """Serve `tree` from now on if it compiles. If it does not, nothing changes.

        Going back to a stored revision is no attempt: the status keeps showing the latest one.
        """
        async with self._loading:
            self.may_retry = self.may_retry and not is_attempt
            compilation = await asyncio.to_thread(self._compiler.compile, tree, revision)
            FILES_PARSED.inc(len(compilation.parsed))
            if (snapshot := compilation.snapshot) is None:
                if is_attempt:
                    self.refuse(revision, compilation.diagnostics)
                return False
            if is_attempt or self.attempted_revision is None:
                self.attempted = Attempt(revision, datetime.now(UTC), compilation.diagnostics)
                REFUSED.set(0)
            self._swap(snapshot)
            return True

    @property
    def warnings(self) -> list[str]:
        if (variables := self._variables) is None:
            return []
        unread = (f"{problem}. Its last content is used" for problem in variables.problems)
        return [*filter(None, [variables.rejection]), *unread]

    async def follow_variables(self) -> None:
        """If a variable's file has changed, serve the same revision with it, if that loads."""
        async with self._loading:
            if self._variables is None or not await asyncio.to_thread(self._variables.refresh):
                return
            tree, revision = self.snapshot.tree, self.snapshot.revision
            self.may_retry = self.attempted.revision != revision
            compilation = await asyncio.to_thread(self._compiler.compile, tree, revision)
            if compilation.snapshot:
                self.variables_version += 1
                self._swap(compilation.snapshot)
            else:
                error = next(d for d in compilation.diagnostics if d.severity == "error")
                self._variables.reject(f"A variable's changed file is not used: {error.summary}")
                log.error("changed variable is not used", error=error.summary)

    def refuse(self, revision: str, diagnostics: tuple[Diagnostic, ...]) -> None:
        self.attempted = Attempt(revision, datetime.now(UTC), diagnostics)
        REFUSED.set(1)
        errors = [diagnostic for diagnostic in diagnostics if diagnostic.severity == "error"]
        log.error(
            "definition reload failed",
            revision=revision,
            error=errors[0].message,
            file=errors[0].file,
            line=errors[0].line,
            errors=len(errors),
        )
        _account(revision, success=False)
        self.changed.fire()

    def _swap(self, snapshot: Snapshot) -> None:
        previous: Snapshot | None = getattr(self, "snapshot", None)
        files = {**(previous.domains if previous else {}), **snapshot.domains}
        old, new = previous.tree.files if previous else {}, snapshot.tree.files
        changed = [domain for domain, file in files.items() if old.get(file) != new.get(file)]
        self.snapshot = snapshot
        self.serving = Serving(snapshot.revision, datetime.now(UTC))
        log.info(
            "definitions reloaded",
            old_checksum=previous.revision if previous else None,
            new_checksum=snapshot.revision,
            domains_affected=sorted(changed),
            definitions_count=len(snapshot.domains),
        )
        _account(snapshot.revision, success=True)
        self.changed.fire()


def _account(revision: str, *, success: bool) -> None:
    RELOADS.labels("success" if success else "failure").inc()
    audit.record_soon(
        audit.AuditRecord(event="config.reloaded", success=success, resource_id=revision)
    )
