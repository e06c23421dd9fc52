"""Runs a scenario's requests against an application."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import httpx
import msgspec

from gateway.authoring.scenarios.comparing import difference
from gateway.authoring.scenarios.format import (
    ActorDef,
    ExchangeDef,
    ExpectDef,
    ScenarioDef,
    ScenarioFile,
)
from gateway.authoring.scenarios.stubs import Stubs
from gateway.config.diagnostics import Report, Span
from gateway.config.reading.document import Document, read_document
from gateway.config.reading.tree import Tree, is_scenario
from gateway.config.snapshot import Snapshot
from gateway.core import json
from gateway.core.limits import Limits
from gateway.core.paths import ABSENT, Path, is_index, parse_path, pick
from gateway.core.suggestions import suggest
from gateway.identity.signing import Signer
from gateway.request.context import User
from gateway.workflows.engine import Engine
from gateway.workflows.passing_time import pass_time

_TOKEN_SECONDS = 3600
_SAVED = re.compile(r"\$\{(\w+)\}")


@dataclass(frozen=True)
class Scenario:
    source: ScenarioDef
    document: Document[ScenarioFile]


@dataclass(frozen=True)
class StepFailure:
    at: Span
    request: str
    problems: list[str]

    def __str__(self) -> str:
        return "\n".join([f"{self.at}: {self.request}", *self.problems])


def read_scenarios(
    tree: Tree, snapshot: Snapshot, limits: Limits, report: Report
) -> list[Scenario]:
    scenarios = []
    for path in sorted(filter(is_scenario, tree.files)):
        document = read_document(path, tree.files[path], ScenarioFile, limits)
        report += document.report
        for source in document.value.scenarios if document.value else ():
            scenarios.append(Scenario(source, document))
            _check(source, document, snapshot, report)
    return scenarios


def _check(
    source: ScenarioDef, document: Document[Any], snapshot: Snapshot, report: Report
) -> None:
    """A misspelt role, name or path would let a test of a refusal pass for the wrong reason."""
    if not source.steps and not document.report.failed:
        report.error(
            "missing-key", "there is no step", document.at(source, "steps"), "add a request"
        )
    policy = snapshot.policy
    owners: list[ScenarioDef | ExchangeDef] = [source, *source.steps]
    for owner in owners:
        actor = _actor(owner.as_ or ActorDef())
        for role in actor.roles:
            if not policy.knows(role, actor.tenant):
                hint = suggest(role, policy.roles)
                report.error(
                    "unknown-role", f'there is no role "{role}"', document.at(owner, "as"), hint
                )
    saved: set[str] = set()
    for step in source.steps:
        asks = (step.as_, step.headers, step.body, step.save, step.expect != ExpectDef())
        if (not step.request and not step.wait) or (step.wait and any((step.request, *asks))):
            message, hint = "a step has either `request` or `wait`", "a `wait` takes only `backend`"
            if not document.report.failed:
                report.error("missing-key", message, document.at(step), hint)
        for name in _SAVED.findall(step.request or ""):
            # A step that could not be read may be the one that saves it.
            if name not in saved and not document.report.failed:
                message = f'no earlier step saves "{name}"'
                hint = suggest(name, saved, "name it under an earlier step's `save`")
                report.error("unknown-reference", message, document.at(step, "request"), hint)
        saved.update(step.save)
        for path in (*step.expect.absent, *step.save.values()):
            try:
                parse_path(path)
            except ValueError as error:
                report.error(
                    "invalid-path", f'"{path}" is not a path', document.at(step), str(error)
                )


async def run_scenario(
    scenario: Scenario, app: Any, signer: Signer, stubs: Stubs, engine: Engine
) -> StepFailure | None:
    saved: dict[str, str] = {}
    # Under HTTP/1.0 a download is read whole before it is sent, so one that breaks is an error.
    transport = httpx.ASGITransport(lambda scope, *io: app(scope | {"http_version": "1.0"}, *io))
    async with httpx.AsyncClient(transport=transport, base_url="http://gateway") as client:
        for step in scenario.source.steps:
            stubs.expect(step.backend)
            if step.request is None:
                await pass_time(engine, step.wait or 0)
                if problems := stubs.problems():
                    return StepFailure(scenario.document.at(step, "wait"), "wait", problems)
                continue
            response = await _send(
                client, step, _actor(step.as_ or scenario.source.as_), signer, saved
            )
            body = response.text.removeprefix("\ufeff").replace("\r\n", "\n")
            with suppress(ValueError):
                body = json.decode(response.content)
            problems = [*stubs.problems(), *_judge(step.expect, response.status_code, body)]
            wanted = step.expect.headers
            given = {name: response.headers.get(name, "") for name in wanted}
            problems += filter(None, [difference("the header", wanted, given)])
            for name, path in step.save.items():
                if (value := pick(body, parse_path(path), None)) is None:
                    problems.append(f'the answer has no {path} to save as "{name}"')
                saved[name] = json.as_text(value)
            if problems:
                return StepFailure(scenario.document.at(step, "request"), step.request, problems)
    return None


def _actor(written: ActorDef | str) -> ActorDef:
    return ActorDef(roles=(written,)) if isinstance(written, str) else written


async def _send(
    client: httpx.AsyncClient,
    step: ExchangeDef,
    actor: ActorDef,
    signer: Signer,
    saved: dict[str, str],
) -> httpx.Response:
    claims = msgspec.json.decode(json.encode(actor.claims))  # a token holds no Decimal
    user = User(
        subject=actor.subject,
        tenant=actor.tenant,
        roles=actor.roles,
        email=actor.email,
        claims=claims,
    )
    headers = {"Authorization": f"Bearer {signer.user_token(user, _TOKEN_SECONDS)}"} | step.headers
    method, _, path = (step.request or "").partition(" ")
    path = _SAVED.sub(lambda match: quote(saved[match[1]], safe=""), path)
    content = None if step.body is None else json.encode(step.body)
    encoded = {name.encode(): value.encode() for name, value in headers.items()}
    return await client.request(method, path, headers=encoded, content=content)


def _judge(expect: ExpectDef, status: int, body: Any) -> list[str]:
    if isinstance(envelope := pick(body, ("error",)), dict):
        envelope.pop("trace_id", None)
    if status != expect.status if expect.status else not 200 <= status < 300:
        return [
            f"the status is {status}, not {expect.status or '2xx'}: {json.as_text(body)[:1000]}"
        ]
    found = [
        expect.body is not None and difference("the answer", expect.body, body),
        expect.contains is not None
        and difference("the answer", expect.contains, body, partly=True),
        *(_has(body, parse_path(p)) and f"the answer has {p}" for p in expect.absent),
    ]
    return [problem for problem in found if isinstance(problem, str)]


def _has(value: Any, path: Path) -> bool:
    """A name after a list is looked for in each item."""
    if not path or value is ABSENT:
        return value is not ABSENT
    if isinstance(value, list) and not is_index(path[0]):
        return any(_has(item, path) for item in value)
    return _has(pick(value, path[:1]), path[1:])
