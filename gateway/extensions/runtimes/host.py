"""Chooses a package's runtime, and holds its code to a time limit."""

import asyncio
import json
import re
from pathlib import Path
from typing import Protocol
from urllib.parse import quote

from cachetools import LRUCache

from gateway.config.extensions.package import Package
from gateway.extensions.errors import HookFailure
from gateway.extensions.outbound import Outbound
from gateway.extensions.runtimes.external import ExternalRuntime
from gateway.extensions.runtimes.python import PythonRuntime
from gateway.sdk import HookContext
from gateway.settings import Settings


class Runtime(Protocol):
    async def check_health(self, context: HookContext, secret: str) -> None: ...

    async def call(self, name: str, context: HookContext, secret: str) -> None: ...


class Runtimes:
    def __init__(self, settings: Settings, outbound: Outbound, directory: Path) -> None:
        self._settings = settings
        self._outbound = outbound
        self._directory = directory
        self._loaded: LRUCache[str, Runtime] = LRUCache(256)

    async def run(
        self, package: Package, hook: str | None, context: HookContext, secret: str
    ) -> None:
        """Call `hook`, or with None check the runtime's health."""
        what, code = (
            (f"The hook {hook}", "HOOK_FAILED") if hook else ("The health check", "UNHEALTHY")
        )
        if hook is None and package.runtime.type == "none":
            return
        try:
            async with asyncio.timeout(self._settings.hook_timeout):
                runtime = self._runtime(package)
                await (
                    runtime.call(hook, context, secret)
                    if hook
                    else runtime.check_health(context, secret)
                )
        except TimeoutError:
            limit = f"{self._settings.hook_timeout:g} s (GATEWAY_HOOK_TIMEOUT)"
            raise HookFailure(f"{what} of {package.key} took over {limit}", code=code) from None
        except Exception as error:
            hidden = [
                v for k, v in context.settings.items() if package.settings[k].type == "secret"
            ]
            reason = _without([secret, *hidden], str(error) or type(error).__name__)
            raise HookFailure(
                f"{what} of {package.key} failed: {reason[:500]}", code=code
            ) from None

    def _runtime(self, package: Package) -> Runtime:
        """One for each version, whichever workspaces use it."""
        if package.id not in self._loaded:
            self._loaded[package.id] = self._create(package)
        return self._loaded[package.id]

    def _create(self, package: Package) -> Runtime:
        match package.runtime.type:
            case "python":
                return PythonRuntime(package, self._directory)
            case "external":
                return ExternalRuntime(package.runtime.base_url or "", self._outbound)
            case "wasm":
                from gateway.extensions.runtimes.wasm import WasmRuntime  # a large library

                return WasmRuntime(package, self._settings.limits, self._settings.hook_timeout)
        raise HookFailure("it has no runtime")


def _without(secrets: list[str], message: str) -> str:
    """Mask any stretch of a secret, since an error may quote one escaped or cut short."""
    message = message[:2000].encode(errors="replace").decode()
    masked = list(message)
    for secret in filter(None, secrets):
        for form in {secret, repr(secret)[1:-1], json.dumps(secret)[1:-1], quote(secret, safe="")}:
            size = min(len(form), 6)
            for start in range(len(message)):
                if len(stretch := message[start : start + size]) == size and stretch in form:
                    masked[start : start + size] = "\0" * size
    return re.sub("\0+", "***", "".join(masked))
