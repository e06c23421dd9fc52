"""WebAssembly extensions, on Metacore's ABI. Each call gets an instance and a memory of its own."""

import threading
import time
from contextlib import aclosing
from functools import cache, cached_property, partial
from typing import Any

import wasmtime

from gateway import wire
from gateway.config.extensions.package import WASM_FILES, Package
from gateway.config.paths import pick
from gateway.errors import Refusal
from gateway.extensions.errors import HookFailure
from gateway.extensions.runtimes.payloads import payload_of
from gateway.extensions.runtimes.threads import Bridge, on_own_thread
from gateway.limits import Limits
from gateway.logs import log
from gateway.sdk import HookContext

_TICK_SECONDS = 0.05
_HOST_FUNCTIONS = ("log", "env_get", "event_emit", "http_fetch", "db_query", "db_exec")
_GRANTS = {"db_query": "db:read", "db_exec": "db:write"}


@cache
def _engine() -> wasmtime.Engine:
    config = wasmtime.Config()
    config.epoch_interruption = True
    engine = wasmtime.Engine(config)

    def tick() -> None:
        while True:
            time.sleep(_TICK_SECONDS)
            engine.increment_epoch()

    threading.Thread(target=tick, daemon=True).start()
    return engine


class WasmRuntime:
    def __init__(self, package: Package, limits: Limits, timeout: float) -> None:
        self._package = package
        self._limits = limits
        self._timeout = timeout
        self._engine = _engine()

    @cached_property
    def _module(self) -> wasmtime.Module:
        source = next(
            self._package.files[path] for path in WASM_FILES if path in self._package.files
        )
        return wasmtime.Module(self._engine, source)

    async def check_health(self, context: HookContext, secret: str) -> None:
        await self.call("health", context, secret)

    async def call(self, name: str, context: HookContext, secret: str) -> None:
        async with aclosing(Bridge(context.db)) as bridge:
            try:
                answer = await on_own_thread(partial(self._run, name, context, bridge))
            except (wasmtime.Trap, wasmtime.WasmtimeError) as error:
                raise HookFailure(str(error).strip().splitlines()[-1].strip()) from None
        if failure := pick(answer, ("error",), None):
            raise HookFailure(wire.as_text(pick(failure, ("message",), failure)))

    def _run(self, name: str, context: HookContext, bridge: Bridge) -> Any:
        store, linker = wasmtime.Store(self._engine), wasmtime.Linker(self._engine)
        store.set_limits(self._limits.wasm_memory, 100_000, instances=1, tables=4, memories=1)
        store.set_epoch_deadline(round(self._timeout / _TICK_SECONDS) + 2)
        for wanted in self._module.imports:
            known = wanted.module == "metacore_host" and wanted.name in _HOST_FUNCTIONS
            if known and wanted.name and isinstance(wanted.type, wasmtime.FuncType):
                host = partial(self._host, wanted.name, bool(wanted.type.results), context, bridge)
                linker.define_func(
                    wanted.module, wanted.name, wanted.type, host, access_caller=True
                )
        exports: Any = linker.instantiate(store, self._module).exports(store)
        for needed in ("memory", "alloc", *([] if name == "health" else [name])):
            if needed not in exports:
                raise HookFailure(f"the module does not export {needed}")
        if name not in exports:
            return None
        request = _write(store, exports, wire.encode(payload_of(context)))
        packed = exports[name](store, request >> 32, request & 0xFFFFFFFF)
        return wire.decode(_read(store, exports, packed >> 32, packed)) if packed else None

    def _host(
        self,
        name: str,
        answers: bool,
        context: HookContext,
        bridge: Bridge,
        caller: Any,
        *numbers: int,
    ) -> int | None:
        """A failure goes back to the guest as `{error}`, and never through the engine."""
        try:
            pairs = zip(numbers[::2], numbers[1::2], strict=True)
            texts = [_read(caller, caller, pointer, length).decode() for pointer, length in pairs]
            result = self._serve(name, texts, context, bridge)
        except (Refusal, ValueError, LookupError, TypeError) as error:
            result = wire.encode(
                {"error": {"code": getattr(error, "code", "BAD_CALL"), "message": str(error)}}
            )
        return (_write(caller, caller, result) if result else 0) if answers else None

    def _serve(self, name: str, texts: list[str], context: HookContext, bridge: Bridge) -> bytes:
        if name == "log":
            secrets = [
                v for k, v in context.settings.items() if self._package.settings[k].type == "secret"
            ]
            text = (
                "(a line that held a secret)"
                if any(s in texts[0] for s in secrets)
                else texts[0][:2000]
            )
            log.info(
                "extension log", extension=context.extension, tenant_id=context.workspace, text=text
            )
            return b""
        if name == "env_get":
            return wire.as_text(context.settings.get(texts[0])).encode()
        if name not in _GRANTS:
            raise HookFailure(f"{name} is not available in a lifecycle hook")
        if all(grant.kind != _GRANTS[name] for grant in self._package.manifest.grants):
            raise HookFailure(f"{name} needs the grant {_GRANTS[name]}", code="NOT_GRANTED")
        arguments = tuple(wire.decode(texts[1] or "[]"))
        rows = bridge.submit(
            "execute" if name == "db_exec" else "read", texts[0], arguments
        ).result()
        return b"" if rows is None else wire.encode({"rows": rows})


def _read(store: Any, exports: Any, pointer: int, length: int) -> bytes:
    start, length = pointer & 0xFFFFFFFF, length & 0xFFFFFFFF
    if start + length > exports["memory"].data_len(store):
        raise HookFailure("the module named bytes outside its memory")
    return bytes(exports["memory"].read(store, start, start + length)) if length else b""


def _write(store: Any, exports: Any, data: bytes) -> int:
    pointer = exports["alloc"](store, len(data))
    if pointer < 0 or pointer + len(data) > exports["memory"].data_len(store):
        raise HookFailure("alloc returned a place outside the module's memory")
    exports["memory"].write(store, data, pointer)
    return int(pointer << 32 | len(data))
