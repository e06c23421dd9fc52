"""Runs scenarios on a gateway of their own, which shares nothing with the environment's."""

import asyncio
import secrets
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from textwrap import indent

from pydantic import SecretStr
from rich.text import Text

from gateway.app import StandIns, create_app
from gateway.authoring.checking import offline_compiler, read_directory
from gateway.authoring.conformance import exchange_problems
from gateway.authoring.scenarios.junit import Result
from gateway.authoring.scenarios.running import Scenario, read_scenarios, run_scenario
from gateway.authoring.scenarios.stubs import Stubs
from gateway.backends.assembly import Network
from gateway.cli.loading import compiled, refuse
from gateway.cli.output import show
from gateway.config.diagnostics import Report
from gateway.core.limits import Limits
from gateway.settings import Settings, load
from gateway.store.database import empty_tables, open_database
from gateway.store.postgres.embedded import embedded_database
from gateway.sync.assembly import FixedSource


def run_scenarios(directory: Path, only: str) -> list[Result]:
    tree, compiler, limits, report = (
        read_directory(directory),
        offline_compiler(),
        load(Limits),
        Report(),
    )
    scenarios = read_scenarios(tree, compiled(tree, compiler), limits, report)
    if report.failed:
        refuse(report.in_order(), tree, "a scenario")
    scenarios = [
        scenario for scenario in scenarios if only.casefold() in scenario.source.name.casefold()
    ]
    if not scenarios:
        show("No scenario was found in definitions/**/*.test.yaml.")
        return []
    with TemporaryDirectory(prefix="gateway-") as data, embedded_database(Path(data)) as url:
        # Constructed rather than loaded, so that no GATEWAY_ variable can aim it at real parts.
        settings = Settings.model_construct(
            database_url=SecretStr(url),
            secret_key=SecretStr(secrets.token_hex()),
            log_level="error",
            access_log=False,
            write_settle=0,  # a canned backend is never still at work
            limits=limits,
        )
        return asyncio.run(_run(scenarios, url, settings, FixedSource(tree, compiler)))


async def _run(
    scenarios: list[Scenario], url: str, settings: Settings, source: FixedSource
) -> list[Result]:
    stubs = Stubs(exchange_problems)
    app, results = create_app(settings, StandIns(source, Network(stubs, stubs.run_handler))), []
    for scenario in scenarios:
        # Started afresh, so that no cache, breaker or row carries over.
        async with app.running() as services:
            started = time.perf_counter()
            signer, engine = services.identity.signer, services.workflow_engine
            failure = await run_scenario(scenario, app, signer, stubs, engine)
            results.append(Result(scenario, failure, time.perf_counter() - started))
        async with open_database(url, 2):
            await empty_tables()
        mark = ("FAIL", "bold red") if failure else ("ok  ", "green")
        show(Text.assemble(mark, f" {scenario.source.name}"))
        if failure:
            text = Text(indent(str(failure), "     "))
            text.highlight_regex(r"(?m)^     -.*", "red")
            text.highlight_regex(r"(?m)^     \+.*", "green")
            show(text)
    return results
