"""The order of a run: the specs, the pages, the pickers and searches, and last the writes."""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import aclosing
from dataclasses import dataclass, field
from typing import NamedTuple

from gateway.authoring.verify.bench import Bench
from gateway.authoring.verify.choices import check_global_search, check_lookup
from gateway.authoring.verify.definitions import Definitions, Part
from gateway.authoring.verify.findings import Findings
from gateway.authoring.verify.live_services import LiveServices, service_files
from gateway.authoring.verify.live_spec import check_spec
from gateway.authoring.verify.pages import Crawl, Progress
from gateway.authoring.verify.writes import WriteCheck
from gateway.backends.auth import Credentials
from gateway.backends.http import HttpBackends
from gateway.backends.transport import ReqwestTransport
from gateway.config.compile import Compiler, Environment
from gateway.config.reading.tree import Tree
from gateway.config.sources import Source
from gateway.core.limits import Limits
from gateway.core.variables import WithFiles, variables
from gateway.request.context import User
from gateway.sdk.handlers import installed_handlers


@dataclass(frozen=True, kw_only=True)
class VerifyOptions:
    #: The one service to check, and the one that `headers` are for.
    service: str | None = None
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)
    tenant: str = "verify"
    writes: bool = False
    fixes: bool = False
    #: For a fresh scaffold: also add the sorts, searches, filters and links that are seen to work.
    explores: bool = False
    #: The files of definitions to check, if not all.
    files: frozenset[str] | None = None
    progress: Progress = lambda *_: None
    #: Told what a person should know at once, such as the mark of the records that will be made.
    announce: Callable[[str], None] = lambda _: None
    #: Says whether the run has been asked to end. It then only removes what it has made.
    is_stopped: Callable[[], bool] = lambda: False


class Verification(NamedTuple):
    findings: Findings
    definitions: Definitions
    requests: int
    #: Why a service could not be checked as a whole, by its id.
    obstacles: dict[str, str]


async def verify(tree: Tree, options: VerifyOptions, limits: Limits) -> Verification:
    values, only = WithFiles(variables()), options.service
    files, closed = service_files(tree, limits, values, only, options.headers)
    definitions = Definitions(tree, limits, options.files)
    findings = Findings(definitions, fixes=options.fixes, explores=options.explores)
    async with aclosing(ReqwestTransport(limits)) as transport:
        # There is no user whose token could be passed on, so `auth: forward` needs --header.
        credentials = Credentials(transport, lambda *_: "none")
        live = LiveServices(
            HttpBackends(transport, credentials), limits, options.headers, options.is_stopped
        )
        live.closed |= closed
        compiler = Compiler(Environment(limits, values, frozenset(installed_handlers())))
        user = User(subject="gateway-verify", tenant=options.tenant)
        bench = Bench(live, compiler, files, tree, user, definitions, findings, limits)
        snapshot = bench.snapshot
        wanted = [each for id, each in snapshot.services.items() if only in (None, id)]
        for service in () if options.explores else wanted:  # a scaffold has only just fetched it
            await check_spec(bench, tree, service, transport, credentials)
        await (crawl := Crawl(bench, only, options.progress)).run()

        def among(parts: Mapping[str, Part], sources: Mapping[str, Source | None]) -> list[Part]:
            return [
                parts[id]
                for id, s in sources.items()
                if id in parts and s and s.binding.service in wanted
            ]

        lookups = among(
            definitions.lookups, {id: each.data for id, each in snapshot.lookups.items()}
        )
        await asyncio.gather(
            *(check_lookup(bench, part) for part in lookups),
            *(
                check_global_search(bench, p)
                for p in among(definitions.searches, snapshot.searches)
            ),
        )
        if options.writes:
            await WriteCheck(bench, wanted, crawl.rows, options.announce).run()
    obstacles = {each.id: closed[each.id] for each in wanted if each.id in closed}
    return Verification(findings, definitions, live.requests, obstacles | live.obstacles)
