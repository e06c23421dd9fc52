"""One page's data from the gateway and from what a team might write instead, side by side."""

import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack

import httpx
import orders
import rig
from ephemeral_port_reserve import reserve

CONTENDERS = rig.ROOT / "benchmarks/contenders"
PAGE = "/ui/pages/d0.list"
DATA = f"{PAGE}/data?page=1&page_size=25"
CANCELLATION = rig.posting('{"input": {"reason": "Late"}, "route_params": {"id": "ord-001"}}')
WITH_NEW_KEYS = """
local run, n = io.open("/dev/urandom"):read(8):gsub(".", function(c) return c:byte() end), 0
function request()
  n = n + 1
  wrk.headers["Idempotency-Key"] = run .. "-" .. n
  return wrk.format()
end
"""
PROXY = """
location / { proxy_pass http://orders; proxy_http_version 1.1; proxy_set_header Connection ""; }
"""


def contender(
    command: Sequence[object], backend: orders.Backend
) -> AbstractContextManager[rig.Running]:
    variables = backend.variables | {
        "NODE_PATH": str(rig.ROOT / ".venv/contenders/node_modules"),
        "NODE_ENV": "production",
    }
    port = reserve()
    return rig.serving([*command, port], port, CONTENDERS, rig.SERVER_CORE, **variables)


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


def main() -> None:
    with ExitStack() as stack:
        start = stack.enter_context
        directory, database = start(rig.scratch())
        backend = start(orders.backend(directory))
        orders.write_configuration(config := directory / "config", 10)
        uvicorn, granian = (
            start(rig.gateway(config, database, "--server", server, **backend.variables)).url
            for server in ("uvicorn", "granian")
        )
        asgi = [sys.executable, "-m", "uvicorn", "fastapi_bff:app", "--log-level", "error"]
        fastapi = start(contender([*asgi, "--no-access-log", "--port"], backend)).url
        fastify = start(contender([rig.program("node"), "fastify-bff.cjs"], backend)).url
        upstream = f"upstream orders {{ server {backend.url.partition('//')[2]}; keepalive 64; }}"
        proxy = start(rig.nginx(PROXY, rig.SERVER_CORE, upstream)).url
        require_equal_work([u + DATA for u in (uvicorn, granian, fastapi, fastify)], backend.token)

        cancel = f"{uvicorn}/ui/commands/d0.cancel"
        loads = {
            "FastAPI": (fastapi + DATA, ""),
            "Fastify": (fastify + DATA, ""),
            "nginx as a proxy": (f"{proxy}/api/v1/orders", ""),
            "Page data on uvicorn": (uvicorn + DATA, ""),
            "Page data on Granian": (granian + DATA, ""),
            "Navigation on uvicorn": (f"{uvicorn}/ui/navigation", ""),
            "Navigation on Granian": (f"{granian}/ui/navigation", ""),
            "Descriptor on uvicorn": (uvicorn + PAGE, ""),
            "Descriptor on Granian": (granian + PAGE, ""),
            "Command": (cancel, CANCELLATION),
            "Command with an idempotency key": (cancel, CANCELLATION + WITH_NEW_KEYS),
        }
        figures = rig.interleaved(
            {name: rig.Load(url, backend.token, lua).run for name, (url, lua) in loads.items()}
        )
        race = rig.paired(*(rig.Load(url + DATA, backend.token) for url in (granian, fastify)))
    for name, base, goal in (
        ("Page data on uvicorn", "FastAPI", 8),
        ("Page data on uvicorn", "Fastify", 0.6),
        ("Page data on Granian", "Fastify", 0.9),
        *(
            (f"{what} on {server}", f"Page data on {server}", 2)
            for what in ("Navigation", "Descriptor")
            for server in ("uvicorn", "Granian")
        ),
    ):
        rig.compare(f"{name} / {base}", figures[name].rate / figures[base].rate, f"at least {goal}")
    rig.compare("Page data on Granian / Fastify, in pairs", race, "at least 0.9")


if __name__ == "__main__":
    main()
