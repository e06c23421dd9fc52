"""The one way by which a run reaches a service. It decides what may be sent, and how much."""

import asyncio
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from gateway.authoring.checking import written_services
from gateway.authoring.resources.endpoints import Endpoint, acts_on_a_get
from gateway.authoring.scaffold.discovery.service import credential_in
from gateway.authoring.verify.definitions import subset
from gateway.authoring.verify.findings import CannotCheck, reason_of
from gateway.backends.answers import Answer, Invoke, retry_after
from gateway.config.compile.compiler import SERVICES_FILES
from gateway.config.mapping.calls import Outgoing
from gateway.config.reading.tree import SPECS, Tree
from gateway.config.reading.variables import unset_in
from gateway.config.snapshot import Snapshot
from gateway.core import json
from gateway.core.errors import BadRequest, Refusal
from gateway.core.limits import Limits
from gateway.core.variables import WithFiles, variables
from gateway.request.context import RequestContext

_AT_ONCE, _LONGEST_PAUSE = 4, 5
#: What a service without a usable address keeps of its settings, so that its definitions compile.
_HARMLESS_KEYS = ("spec", "overlays", "pagination")

_answers: ContextVar[list[Answer] | None] = ContextVar("answers", default=None)
_is_cleaning: ContextVar[bool] = ContextVar("is_cleaning", default=False)


class LiveServices:
    def __init__(
        self,
        http: Invoke,
        limits: Limits,
        headers: Mapping[str, str],
        is_stopped: Callable[[], bool],
    ) -> None:
        self._is_stopped = is_stopped
        self._http, self._limits, self._slots = http, limits, asyncio.Semaphore(_AT_ONCE)
        self._headers = {k: v for k, v in headers.items() if k != credential_in(headers)}
        self._reads: dict[str, asyncio.Future[Answer]] | None = {}
        #: Why a service is not called, or no longer.
        self.closed: dict[str, str] = {}
        #: Why a service has turned a request away for a reason that is none of the definitions'.
        self.obstacles: dict[str, str] = {}
        self._answering: set[str] = set()
        self.requests = 0

    def allow_writes(self) -> None:
        """From here on answers change, so no read is shared any more."""
        self._reads = None

    async def __call__(self, outgoing: Outgoing, context: RequestContext) -> Answer:
        binding = outgoing.binding
        if not (binding.service and binding.operation):
            raise CannotCheck(f"{binding.name} is no operation of a spec")
        is_get = binding.operation.method == "GET"
        if is_get and acts_on_a_get(Endpoint(binding.operation, binding.name)):
            raise CannotCheck(f"{binding.name} is a GET that seems to act, so it was not called")
        if self._reads is None:
            answer = await self._send(binding.service.id, outgoing, context)
        elif outgoing.writes or binding.operation.method not in ("GET", "POST", "QUERY"):
            raise CannotCheck(f"{binding.name} is not a read, so it was not called")
        else:
            key = json.digest([str(binding), outgoing.values, outgoing.target])
            if key not in self._reads:
                sending = self._send(binding.service.id, outgoing, context)
                self._reads[key] = asyncio.ensure_future(sending)
            answer = await self._reads[key]
        if (answers := _answers.get()) is not None:
            answers.append(answer)
        return answer

    async def _send(self, service: str, outgoing: Outgoing, context: RequestContext) -> Answer:
        outgoing.headers = self._headers | outgoing.headers
        async with self._slots:
            answer = await self._attempt(service, outgoing, context)
            if answer.status == 429 and (pause := retry_after(answer) or 1) <= _LONGEST_PAUSE:
                await asyncio.sleep(pause)
                answer = await self._attempt(service, outgoing, context)
        said = f"{outgoing.binding.name} answered {answer.status}"
        if answer.status == 429:
            self.closed[service] = self.obstacles[service] = f"{said}, a rate limit"
            raise CannotCheck(self.closed[service])
        if answer.status in (401, 403):
            if service not in self._answering:
                self.obstacles[service] = f"{said}; check the service's `auth`, or give --header"
            raise CannotCheck(said)
        if service not in self._answering | self.closed.keys():
            self._answering.add(service)
            self.obstacles.pop(service, None)
        return answer

    async def _attempt(self, service: str, outgoing: Outgoing, context: RequestContext) -> Answer:
        if not _is_cleaning.get():
            if self._is_stopped():
                raise CannotCheck("the run was interrupted")
            if service in self.closed:
                raise CannotCheck(self.closed[service])
            if self.requests >= self._limits.verify_requests:
                limit = self._limits.describe("verify_requests")
                raise CannotCheck(self.obstacles.setdefault(service, f"the requests pass {limit}"))
        self.requests += 1
        try:
            return await self._http(outgoing, context)
        except BadRequest:  # the gateway's own, for a value that it cannot send
            raise
        except Refusal as failure:
            if service not in self._answering:
                self.obstacles[service] = reason_of(failure)
            raise CannotCheck(reason_of(failure)) from None


@contextmanager
def recording() -> Iterator[list[Answer]]:
    """Collect the answers that this task gets, as they came."""
    token = _answers.set(answers := list[Answer]())
    try:
        yield answers
    finally:
        _answers.reset(token)


@contextmanager
def cleaning_up() -> Iterator[None]:
    """Let this task's requests pass the run's limits, since they remove what it has made."""
    token = _is_cleaning.set(True)
    try:
        yield
    finally:
        _is_cleaning.reset(token)


def service_files(
    tree: Tree,
    limits: Limits,
    variables: Mapping[str, str],
    only: str | None,
    headers: Mapping[str, str],
) -> tuple[dict[str, bytes], dict[str, str]]:
    """Return the specs with a services.yaml that loads here, and why some services are left out.

    `headers` are for the service `only`, and take the place of its `auth`.
    """
    services: dict[str, Any] = {}
    closed = {}
    for id, settings in written_services(tree, limits).items():
        if id.startswith("x-"):
            continue
        if id == only and (name := credential_in(headers)):
            value = headers[name].replace("${", "$${")
            settings = settings | {"auth": {"type": "header", "name": name, "value": value}}
        if only not in (None, id):
            closed[id] = f"only {only} was asked for"
        elif unset := unset_in(json.encode(settings).decode(), variables):
            closed[id] = f"the variable {unset[0]} is not set"
        if id in closed:
            settings = subset(settings, _HARMLESS_KEYS) | {"base_url": "http://unset.invalid"}
        services[id] = settings
    files = {path: data for path, data in tree.under(SPECS) if path not in SERVICES_FILES}
    return files | {SERVICES_FILES[0]: json.encode({"services": services})}, closed


def address_of(snapshot: Snapshot, service: str) -> str:
    """Return where a service is with this environment's variables, less any credentials."""
    written = str(written_services(snapshot.tree, Limits())[service]["base_url"])
    values = WithFiles(variables())
    url = re.sub(r"\$\{(\w+)(?::-([^}]*))?\}", lambda m: values.get(m[1]) or m[2] or m[0], written)
    return re.sub(r"(?<=//)[^/]*@", "", url)
