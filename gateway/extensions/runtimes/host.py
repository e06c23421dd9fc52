"""Chooses a package's runtime, holds its code to a time limit, and words its failures."""

import asyncio
import re
import traceback
from collections.abc import Iterable
from pathlib import Path

from gateway.config.extensions.package import Package
from gateway.config.extensions.provided import HandlerRef
from gateway.core import json
from gateway.core.deadlines import Deadline
from gateway.core.errors import BackendTimeout, InvalidFields, Refusal, Unavailable
from gateway.extensions.deployments import Deployment
from gateway.extensions.errors import HandlerFailure, HandlerRefusal, HookFailure
from gateway.extensions.outbound import Unreachable
from gateway.extensions.runtimes.contract import Facts, Runtime, RuntimeFault
from gateway.extensions.runtimes.external import ExternalRuntime
from gateway.extensions.runtimes.python import PythonRuntime
from gateway.extensions.runtimes.sessions import HookSession
from gateway.sdk import Failure
from gateway.settings import Settings
from gateway.telemetry.logs import log

_CODE = re.compile(r"[\w.:-]{1,100}", re.ASCII)
_CUT_OFF = "it ended while its SQL was still running"


class Runtimes:
    def __init__(self, settings: Settings, external: ExternalRuntime, directory: Path) -> None:
        self._settings, self._limits = settings, settings.limits
        self._external = external
        self._directory = directory
        self._loaded: dict[str, Runtime] = {}

    def retain(self, deployments: Iterable[Deployment] = ()) -> None:
        """Stop the code of every version but these. Python's modules cannot be unloaded."""
        for id in self._loaded.keys() - {deployment.package.id for deployment in deployments}:
            if isinstance(runtime := self._loaded[id], PythonRuntime):
                runtime.loop_thread.close()
            else:
                del self._loaded[id]

    async def run_hook(self, hook: str | None, facts: Facts, session: HookSession) -> None:
        """Call `hook`, or with None check the runtime's health."""
        deployment, seconds = session.deployment, self._settings.hook_timeout
        if hook is None and deployment.package.runtime.type == "none":
            return
        what = f"{f'The hook {hook}' if hook else 'The health check'} of {deployment.key}"
        code = "HOOK_FAILED" if hook else "UNHEALTHY"
        try:
            async with asyncio.timeout(seconds):
                runtime = self._runtime(deployment.package)
                await (
                    runtime.call(hook, facts, session)
                    if hook
                    else runtime.check_health(facts, session)
                )
            if session.close():
                raise RuntimeFault(_CUT_OFF)
        except TimeoutError:
            message = f"{what} took over {seconds:g} s (GATEWAY_HOOK_TIMEOUT)"
            raise HookFailure(message, code=code) from None
        except Exception as error:
            reason = deployment.without_secrets(str(error) or type(error).__name__)
            raise HookFailure(f"{what} failed: {reason[:500]}", code=code) from None
        finally:
            session.close()

    async def handle(self, target: HandlerRef, request: bytes, session: HookSession) -> bytes:
        """Return the handler's JSON. Every failure is a `Refusal`."""
        deployment, seconds = session.deployment, self._settings.handler_timeout
        try:
            try:
                with Deadline(seconds):
                    runtime = self._external if target.url else self._runtime(deployment.package)
                    answer = await runtime.handle(target, request, session)
            finally:
                is_cut_off = session.close()
            if is_cut_off:
                raise RuntimeFault(_CUT_OFF)
            return self._checked(answer)
        except TimeoutError:
            raise BackendTimeout(
                f"In {deployment.key}, {target} took over {seconds:g} s (GATEWAY_HANDLER_TIMEOUT)"
            ) from None
        except InvalidFields:
            raise
        except HandlerRefusal as failure:
            code = deployment.without_secrets(failure.code)
            message = deployment.without_secrets(failure.message)[:500]
            raise HandlerRefusal(message, code=code if _CODE.fullmatch(code) else None) from None
        except Exception as error:
            raise _broken(error, target, session) from None

    async def shares_function(
        self, deployment: Deployment, target: HandlerRef, others: Iterable[HandlerRef]
    ) -> bool:
        """Tell whether one of `others` leads to the same code.

        Raises a `Refusal` if that is unknown.
        """

        async def function_of(each: HandlerRef) -> object:
            runtime = self._external if each.url else self._runtime(deployment.package)
            return await runtime.function_of(each)

        try:
            async with asyncio.timeout(self._settings.handler_timeout):
                return await function_of(target) in [await function_of(each) for each in others]
        except Exception as error:
            broken = HandlerFailure(f"The code of {deployment.key} cannot be loaded")
            broken.cause = deployment.without_secrets(repr(error))[:1000]
            raise broken from None

    def _checked(self, answer: bytes) -> bytes:
        if len(answer) > self._limits.answer_size:
            raise RuntimeFault(f"its answer passes {self._limits.describe('answer_size')}")
        try:
            json.decode(answer := answer.strip() or b"null")
        except ValueError:
            raise RuntimeFault("its answer is not JSON") from None
        return answer

    def _runtime(self, package: Package) -> Runtime:
        """Return the one runtime of a version, whichever workspaces use it."""
        if (runtime := self._loaded.get(package.id)) is None:
            runtime = self._loaded[package.id] = self._create(package)
        return runtime

    def _create(self, package: Package) -> Runtime:
        match package.runtime.type:
            case "python":
                return PythonRuntime(package, self._directory)
            case "external":
                return self._external
            case "wasm":
                from gateway.extensions.runtimes.wasm import WasmRuntime  # a large library

                return WasmRuntime(package, self._settings)
        raise RuntimeFault("it has no runtime")


def _broken(error: Exception, target: HandlerRef, session: HookSession) -> Refusal:
    """An exception's own text may quote data, so a user is told only its type."""
    deployment, name = session.deployment, type(error).__name__
    if isinstance(error, Failure) and isinstance(error.__cause__, Unavailable):
        return error.__cause__  # the gateway's own trouble, which the handler only passed on
    reason = f"it raised {error.code if isinstance(error, Failure) else name}"
    if isinstance(error, RuntimeFault):
        reason = str(error)
    elif isinstance(error, Unreachable):
        reason = "its service cannot be reached"
    broken = HandlerFailure(
        deployment.without_secrets(f"In {deployment.key}, {target} failed: {reason}"),
        retry_after=error.retry_after if isinstance(error, RuntimeFault) else None,
    )
    cause = str(error) if isinstance(error, RuntimeFault | Unreachable) else f"{name}: {error}"
    broken.cause = deployment.without_secrets(cause)[:1000]
    frames = [f for f in traceback.extract_tb(error.__traceback__) if "/backend/" in f.filename]
    log.warning(
        "extension handler failed",
        extension=deployment.key,
        handler=str(target),
        cause=broken.cause,
        at=[f"backend/{f.filename.partition('/backend/')[2]}:{f.lineno}" for f in frames[-10:]],
        tenant_id=deployment.workspace.key,
        correlation_id=session.caller.correlation_id,
    )
    return broken
