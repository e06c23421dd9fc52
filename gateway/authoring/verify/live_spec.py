"""Is the committed spec the one that the service publishes? If not, which lines does that break?"""

import asyncio

import httpx

from gateway.authoring.checking import offline_compiler
from gateway.authoring.verify.bench import Bench
from gateway.authoring.verify.findings import CannotCheck
from gateway.backends.auth import Credentials
from gateway.backends.transport import HttpRequest, Transport, TransportFailure, explained
from gateway.config.compile.compiler import SERVICES_FILES
from gateway.config.diagnostics import Diagnostic, Report, Span
from gateway.config.mapping.calls import Service
from gateway.config.openapi.files import SpecFile
from gateway.config.reading import nodes
from gateway.config.reading.tree import Tree

#: What names the host that a spec was fetched from, and so differs between two copies of one.
_PLACES = ("servers", "host", "schemes", "info")


async def check_spec(
    bench: Bench, tree: Tree, service: Service, transport: Transport, credentials: Credentials
) -> None:
    findings, path, at = bench.findings, service.spec.files.entry.path, _place(bench, tree, service)
    with findings.checking(f"the spec of {service.id}", at):
        if reason := bench.live.closed.get(service.id):
            raise CannotCheck(reason)
        if not service.settings.spec_url:
            raise CannotCheck("the service has no `spec_url`")
        content = await _fetch(bench, service, transport, credentials)
        old, new = (SpecFile(path, each, bench.limits).data for each in (tree.files[path], content))
        if not (isinstance(new, dict) and new.keys() & {"openapi", "swagger"}):
            raise CannotCheck("its `spec_url` answers with something that is no spec")
        findings.passed += 1
        if all(old.get(key) == new.get(key) for key in (old | new) if key not in _PLACES):
            return
        broken = _broken_by(tree, Tree({**tree.files, path: content}), path)
        for each in broken:
            message = f"under the live spec of {service.id}, {each.message}"
            hint = f"bring the spec up to date with `gateway scaffold`; {each.hint}"
            place = Span(each.file, each.line, each.column, each.length)
            findings.fault("spec-changed", message, place, hint)
        if not broken:
            findings.notes.append(
                f"The live spec of {service.id} differs from {path}, but breaks nothing."
            )


def _broken_by(committed: Tree, live: Tree, spec: str) -> list[Diagnostic]:
    compiler = offline_compiler()
    known = set(compiler.compile(committed).diagnostics)
    return [d for d in compiler.compile(live).diagnostics if d not in known and d.file != spec]


async def _fetch(
    bench: Bench, service: Service, transport: Transport, credentials: Credentials
) -> bytes:
    """Credentials go along only to the service's own host."""
    base = httpx.URL(service.settings.base_url)
    url = base.join(service.settings.spec_url or "")
    accept = {"accept": "application/json, application/yaml;q=0.9, */*;q=0.8"}
    request = HttpRequest("GET", str(url), accept, limit="spec_size", tls=service.settings.tls)
    try:
        async with asyncio.timeout(bench.limits.spec_seconds):
            if (url.scheme, url.netloc) == (base.scheme, base.netloc):
                request = await credentials.add_to(request, service, bench.context())
            answer = await transport.send(request)
    except TimeoutError:
        raise CannotCheck(f"the wait passes {bench.limits.describe('spec_seconds')}") from None
    except TransportFailure as failure:
        raise CannotCheck(f"its `spec_url` cannot be reached: {explained(failure)}") from None
    if not answer.ok:
        raise CannotCheck(f"its `spec_url` answered {answer.status}")
    return answer.content


def _place(bench: Bench, tree: Tree, service: Service) -> Span:
    file = next(path for path in SERVICES_FILES if path in tree.files)
    root = nodes.parse_file(file, tree.files[file], bench.limits, Report())
    return nodes.descend(root, ("services", service.id, "spec_url")).span(file)
