"""Python extensions. They run with the gateway's own rights."""

import asyncio
import importlib
import sys
from contextlib import aclosing
from dataclasses import replace
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from pathlib import Path

from gateway.config.extensions.package import Package
from gateway.extensions.errors import HookFailure
from gateway.extensions.runtimes.threads import Bridge, on_own_thread
from gateway.sdk import Hook, HookContext


class PythonRuntime:
    def __init__(self, package: Package, directory: Path) -> None:
        self._package = package
        self._directory = directory / package.id
        self._hooks: dict[str, Hook] | None = None
        self._loading = asyncio.Lock()

    async def check_health(self, context: HookContext, secret: str) -> None:
        if "health" in await self._load():
            await self.call("health", context, secret)

    async def call(self, name: str, context: HookContext, secret: str) -> None:
        if (function := (await self._load()).get(name)) is None:
            raise HookFailure(f'the module has no function marked @hook("{name}")')
        async with aclosing(Bridge(context.db)) as bridge:

            async def run() -> None:
                await function(replace(context, db=bridge))

            await on_own_thread(lambda: asyncio.run(run()))

    async def _load(self) -> dict[str, Hook]:
        async with self._loading:
            if self._hooks is None:
                self._hooks = await on_own_thread(self._import)
        return self._hooks

    def _import(self) -> dict[str, Hook]:
        """Under a name of its own, so that two versions of one module can be loaded together."""
        for path, content in self._package.files.items():
            if path.startswith("backend/"):
                (self._directory / path).parent.mkdir(parents=True, exist_ok=True)
                (self._directory / path).write_bytes(content)
        spec = ModuleSpec(f"gateway_extension_{self._package.id}", None, is_package=True)
        spec.submodule_search_locations = [str(self._directory / "backend")]
        sys.modules[spec.name] = module_from_spec(spec)
        module = importlib.import_module(f"{spec.name}.{self._package.runtime.module}")
        return {
            name: f for f in vars(module).values() if (name := getattr(f, "gateway_hook", None))
        }
