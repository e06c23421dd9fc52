"""Python extensions. They run with the gateway's own rights."""

import asyncio
import importlib
import sys
from contextlib import closing
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from pathlib import Path
from typing import Any, NamedTuple

from gateway.config.extensions.package import Package
from gateway.config.extensions.provided import HandlerRef
from gateway.core import json
from gateway.core.errors import Refusal
from gateway.extensions.errors import HandlerRefusal, SqlFailure
from gateway.extensions.runtimes.contract import Facts, RuntimeFault, hook_facts
from gateway.extensions.runtimes.sessions import HookSession
from gateway.extensions.runtimes.signatures import Handler, handlers_of
from gateway.extensions.runtimes.threads import EventLoopThread, on_own_thread
from gateway.sdk import ExtensionContext, Failure, Hook, HookContext


class _Module(NamedTuple):
    hooks: dict[str, Hook]
    handlers: dict[HandlerRef, Handler]


class PythonRuntime:
    def __init__(self, package: Package, directory: Path) -> None:
        self._package = package
        self._directory = directory / package.id
        self._module: _Module | None = None
        self._loading = asyncio.Lock()
        self.loop_thread = EventLoopThread()

    async def check_health(self, facts: Facts, session: HookSession) -> None:
        if "health" in (await self._load()).hooks:
            await self.call("health", facts, session)

    async def call(self, hook: str, facts: Facts, session: HookSession) -> None:
        """Call a hook on a thread of its own, since a migration may take long."""
        if (function := (await self._load()).hooks.get(hook)) is None:
            raise RuntimeFault(f'the module has no function marked @hook("{hook}")')
        settings = session.deployment.settings
        context = HookContext(db=_Host(session), settings=settings, **hook_facts(facts, session))
        with closing(EventLoopThread()) as loop_thread:
            await loop_thread.run(lambda: function(context))

    async def function_of(self, target: HandlerRef) -> object:
        return (await self._load()).handlers[target]

    async def handle(self, target: HandlerRef, request: bytes, session: HookSession) -> bytes:
        handler = (self._module or await self._load()).handlers[target]
        deployment, host = session.deployment, _Host(session)
        context = ExtensionContext(
            db=host,
            host=host,
            extension=deployment.key,
            version=self._package.version,
            workspace=deployment.workspace.key,
            workspace_id=deployment.workspace_id,
            actor=session.caller.actor,
            correlation_id=session.caller.correlation_id,
            settings=deployment.settings,
        )

        async def run() -> bytes:
            try:
                result = await handler(request, context)
            except Failure as failure:
                if failure.status >= 500:
                    raise
                raise HandlerRefusal(str(failure), code=str(failure.code)) from None
            try:
                return b"" if target.kind == "event" else json.encode(result)
            except (TypeError, ValueError, RecursionError):
                raise RuntimeFault("its result cannot be written as JSON") from None

        return await self.loop_thread.run(run)

    async def _load(self) -> _Module:
        async with self._loading:
            if self._module is None:
                self._module = await on_own_thread(self._import)
        return self._module

    def _import(self) -> _Module:
        """Import a module under a name of its own, so that two versions can be loaded together."""
        for path, content in self._package.files.items():
            if path.startswith("backend/"):
                (self._directory / path).parent.mkdir(parents=True, exist_ok=True)
                (self._directory / path).write_bytes(content)
        spec = ModuleSpec(f"gateway_extension_{self._package.id}", None, is_package=True)
        spec.submodule_search_locations = [str(self._directory / "backend")]
        sys.modules[spec.name] = module_from_spec(spec)
        module = importlib.import_module(f"{spec.name}.{self._package.runtime.module}")
        hooks = {
            name: f for f in vars(module).values() if (name := getattr(f, "gateway_hook", None))
        }
        return _Module(hooks, handlers_of(module, self._package.manifest))


class _Host:
    """The session as the extension's thread sees it."""

    def __init__(self, session: HookSession) -> None:
        self._session = session

    async def ask(self, method: str, *arguments: Any) -> Any:
        try:
            return await asyncio.wrap_future(self._session.ask(method, *arguments))
        except Refusal as refusal:
            # Uncaught, a fault is tried again, and a refusal goes to the caller.
            is_fault = isinstance(refusal, SqlFailure) or refusal.code == "UNREACHABLE"
            message = "; ".join([refusal.message, *(detail.message for detail in refusal.details)])
            raise Failure(
                refusal.code, message, status=500 if is_fault else refusal.status
            ) from refusal

    async def execute(self, sql: str, *arguments: Any) -> None:
        await self.ask("sql", "execute", sql, arguments)

    async def query(self, sql: str, *arguments: Any) -> list[dict[str, Any]]:
        return list(await self.ask("sql", "query", sql, arguments))
