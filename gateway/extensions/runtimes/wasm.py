"""WebAssembly extensions, on Metacore's ABI. Each call gets an instance and a memory of its own."""

import asyncio
import re
import threading
import time
from functools import cache, cached_property, partial
from typing import Any

import wasmtime

from gateway.config.extensions.package import WASM_FILES, Package
from gateway.config.extensions.provided import HandlerRef, provided_by
from gateway.core import json
from gateway.core.errors import Refusal
from gateway.extensions.runtimes.contract import Facts, RuntimeFault, declined, hook_facts
from gateway.extensions.runtimes.sessions import HookSession
from gateway.extensions.runtimes.threads import on_own_thread
from gateway.extensions.runtimes.wasm_host import HOST_FUNCTIONS
from gateway.settings import Settings

_TICK_SECONDS = 0.05
# Each guest has a thread and up to GATEWAY_MAX_WASM_MEMORY.
_MOST_AT_ONCE = 16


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
    def __init__(self, package: Package, settings: Settings) -> None:
        self._package = package
        self._settings = settings
        self._engine = _engine()
        self._slots = asyncio.Semaphore(_MOST_AT_ONCE)

    @cached_property
    def _module(self) -> wasmtime.Module:
        source = next(
            self._package.files[path] for path in WASM_FILES if path in self._package.files
        )
        return wasmtime.Module(self._engine, source)

    async def check_health(self, facts: Facts, session: HookSession) -> None:
        await self.call("health", facts, session)
        for _, target in provided_by(self._package.manifest):
            if not target.url:
                self._export_of(target)

    async def call(self, hook: str, facts: Facts, session: HookSession) -> None:
        request = json.encode(hook_facts(facts, session))
        await self._enter(hook, request, session, self._settings.hook_timeout)

    async def function_of(self, target: HandlerRef) -> object:
        return await on_own_thread(partial(self._export_of, target))  # which may compile it

    async def handle(self, target: HandlerRef, request: bytes, session: HookSession) -> bytes:
        async with self._slots:
            return await self._enter(target, request, session, self._settings.handler_timeout)

    def _export_of(self, target: HandlerRef) -> str:
        names = [target.name, re.sub(r"\W", "_", target.name)]
        names += ["on_event"] if target.kind == "event" else []
        exported = {export.name for export in self._module.exports}
        for name in [target.function] if target.function else names:
            if name in exported:
                return name
        raise RuntimeFault(f"the module does not export {target.function or names[-1]}")

    async def _enter(
        self, what: str | HandlerRef, request: bytes, session: HookSession, seconds: float
    ) -> bytes:
        try:
            answer = await on_own_thread(partial(self._run, what, request, session, seconds))
        except (wasmtime.Trap, wasmtime.WasmtimeError) as error:
            raise RuntimeFault(str(error).strip().splitlines()[-1].strip()) from None
        if failure := declined(answer):
            raise failure
        return answer

    def _run(
        self, what: str | HandlerRef, request: bytes, session: HookSession, seconds: float
    ) -> bytes:
        store, linker = wasmtime.Store(self._engine), wasmtime.Linker(self._engine)
        memory = self._settings.limits.wasm_memory
        store.set_limits(memory, 100_000, instances=1, tables=4, memories=1)
        store.set_epoch_deadline(round(seconds / _TICK_SECONDS) + 2)
        for wanted in self._module.imports:
            known = wanted.module == "metacore_host" and wanted.name in HOST_FUNCTIONS
            if known and wanted.name and isinstance(wanted.type, wasmtime.FuncType):
                answers = bool(wanted.type.results)
                host = partial(_host, wanted.name, answers, session)
                linker.define_func(
                    wanted.module, wanted.name, wanted.type, host, access_caller=True
                )
        exports: Any = linker.instantiate(store, self._module).exports(store)
        name = what if isinstance(what, str) else self._export_of(what)
        for needed in ("memory", "alloc", *([] if name == "health" else [name])):
            if needed not in exports:
                raise RuntimeFault(f"the module does not export {needed}")
        if name not in exports:
            return b""
        written = _write(store, exports, request)
        packed = exports[name](store, written >> 32, written & 0xFFFFFFFF)
        return _read(store, exports, packed >> 32, packed) if packed else b""


def _host(name: str, answers: bool, session: HookSession, caller: Any, *numbers: int) -> int | None:
    """A failure goes back to the guest as `{error}`, and never through the engine.

    wasmtime keeps a callback's exception in one place for all threads, where another guest's call
    could find it.
    """
    try:
        pairs = zip(numbers[::2], numbers[1::2], strict=True)
        texts = [_read(caller, caller, pointer, length).decode() for pointer, length in pairs]
        answer = HOST_FUNCTIONS[name](session, *texts)
    except Exception as error:
        code = error.code if isinstance(error, Refusal) else "BAD_CALL"
        answer = json.encode({"error": {"code": code, "message": str(error)[:1000] or code}})
    if not answers:
        return None
    try:
        return _write(caller, caller, answer) if answer else 0
    except Exception:
        return -1  # which names no place in its memory


def _read(store: Any, exports: Any, pointer: int, length: int) -> bytes:
    start, length = pointer & 0xFFFFFFFF, length & 0xFFFFFFFF
    if start + length > exports["memory"].data_len(store):
        raise RuntimeFault("the module named bytes outside its memory")
    return bytes(exports["memory"].read(store, start, start + length)) if length else b""


def _write(store: Any, exports: Any, data: bytes) -> int:
    pointer = exports["alloc"](store, len(data))
    if pointer < 0 or pointer + len(data) > exports["memory"].data_len(store):
        raise RuntimeFault("alloc returned a place outside the module's memory")
    exports["memory"].write(store, data, pointer)
    return int(pointer << 32 | len(data))
