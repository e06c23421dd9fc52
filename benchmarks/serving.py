"""Page data from the gateway and from what a team might write instead, side by side."""

import random
import shutil
import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from pathlib import Path

import httpx
import orders
import rig
from ephemeral_port_reserve import reserve

CONTENDERS = rig.ROOT / "benchmarks/contenders"
DOMAINS, REQUESTS = 10, 5000
DATA = "/ui/pages/d0.list/data?page=1&page_size=25"
SORTS = ("order_number", "customer_name", "total_amount", "created_at")
CANCELLATION = '{"input": {"reason": "Late"}, "route_params": {"id": "ord-001"}}'


def workload(tokens: Sequence[str], path: str, body: str | None = None) -> str:
    """Users in turn, each with a random domain and, for data, page, sort order and filter."""
    chance, requests = random.Random(0), []
    for number in range(REQUESTS):
        query = f"?page={chance.randint(1, 40)}&page_size=25&sort={chance.choice(SORTS)}"
        query += f"&sort_dir={chance.choice(['asc', 'desc'])}"
        query += chance.choice(["", "&status=pending", "&status=confirmed", "&status=shipped"])
        own = path.format(f"d{chance.randrange(DOMAINS)}")
        requests.append((tokens[number % len(tokens)], own + query * own.endswith("/data")))
    return rig.in_turn(requests, body)


def contender(
    command: Sequence[object], directory: Path, variables: dict[str, str]
) -> AbstractContextManager[rig.Running]:
    variables = variables | {
        "NODE_PATH": str(rig.ROOT / ".venv/contenders/node_modules"),
        "NODE_ENV": "production",
        "PYTHONPATH": str(CONTENDERS),
    }
    port = reserve()
    return rig.serving([*command, port], port, directory, rig.SERVER_CORE, **variables)


def require_equal_work(urls: Sequence[str], token: str) -> None:
    forged = f"{token[:-8]}AAAAAAAA"
    with httpx.Client(trust_env=False) as client:
        answers, refusals = (
            [client.get(url, headers={"authorization": f"Bearer {each}"}) for url in urls]
            for each in (token, forged)
        )
    if len({answer.raise_for_status().content for answer in answers}) != 1:
        sys.exit("the bodies differ:\n" + "\n".join(answer.text for answer in answers))
    if len(answers[0].json()["items"]) != len(orders.ROWS):
        sys.exit(f"rows are missing: {answers[0].text}")
    if any(refusal.status_code != 401 for refusal in refusals):
        sys.exit("a contender does not check the token's signature")


def require_translated(url: str, token: str) -> None:
    headers = {"authorization": f"Bearer {token}", "accept-language": "de"}
    answer = httpx.get(f"{url}/ui/pages/d0.list", headers=headers, trust_env=False)
    if answer.json()["title"] != "Bestellungen":
        sys.exit(f"the descriptor is not in German: {answer.text}")


def start_all(stack: ExitStack) -> dict[str, rig.Load]:
    start = stack.enter_context
    directory, database = start(rig.scratch())
    backend = start(orders.backend(directory))
    variables = backend.variables
    orders.write_configuration(config := directory / "config", DOMAINS)
    uvicorn, granian = (
        start(rig.gateway(config, database, "--server", server, **variables)).url
        for server in ("uvicorn", "granian")
    )
    orders.write_configuration(translated := directory / "translated", DOMAINS)
    shutil.copytree(rig.ROOT / "shell", translated / "shell")
    german = start(rig.gateway(translated, database, **variables)).url
    asgi = [sys.executable, "-m", "uvicorn", "fastapi_bff:app", "--port"]
    fastapi = start(contender(asgi, directory, variables)).url
    node = [rig.program("node"), CONTENDERS / "fastify-bff.cjs"]
    fastify, terse = (
        start(contender(node, directory, variables | more)).url for more in ({}, {"ONE_LINE": "1"})
    )
    require_translated(german, backend.token)
    ruled, joined = "/ui/pages/ruled/data", "/ui/pages/joined/data"
    same = [url + DATA for url in (uvicorn, granian, fastapi, fastify, terse)]
    require_equal_work([*same, uvicorn + ruled], backend.token)
    require_equal_work([granian + joined, fastify + joined], backend.token)

    def load(url: str, path: str = "/ui/pages/{}.list/data", body: str | None = None) -> rig.Load:
        return rig.Load(url, backend.token, workload(backend.tokens, path, body))

    return {
        "FastAPI": load(fastapi),
        "Fastify": load(fastify),
        "Fastify with one log line": load(terse),
        "uvicorn": load(uvicorn),
        "Granian": load(granian),
        "A row rule on uvicorn": load(uvicorn, ruled),
        "A join on Fastify": load(fastify, joined),
        "A join on Granian": load(granian, joined),
        "A command on uvicorn": load(uvicorn, "/ui/commands/{}.cancel", CANCELLATION),
        "Navigation on uvicorn": load(uvicorn, "/ui/navigation"),
        "A descriptor on uvicorn": load(uvicorn, "/ui/pages/{}.list"),
        "A descriptor in German": replace(load(german, "/ui/pages/{}.list"), language="de"),
    }


def main() -> None:
    with ExitStack() as stack:
        measures = {name: load.run for name, load in start_all(stack).items()}
        figures = rig.interleaved(measures, seconds=1)
    for name, base in (
        ("uvicorn", "FastAPI"),
        ("uvicorn", "Fastify"),
        ("Granian", "Fastify"),
        ("Granian", "Fastify with one log line"),
        ("A join on Granian", "A join on Fastify"),
        ("A command on uvicorn", "uvicorn"),
        ("A row rule on uvicorn", "uvicorn"),
        ("A descriptor in German", "A descriptor on uvicorn"),
    ):
        rig.compare(f"{name} / {base}", figures[name].rate / figures[base].rate)


if __name__ == "__main__":
    main()
