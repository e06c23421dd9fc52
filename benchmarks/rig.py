"""Servers on one core, and the load with everything else on another. All of it is on loopback."""

import os
import re
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import NamedTemporaryFile, TemporaryDirectory
from typing import NamedTuple

import httpx
from ephemeral_port_reserve import reserve

from gateway.identity.signing import Signer
from gateway.request.context import User
from gateway.store.keyring import Keyring
from gateway.store.postgres.embedded import embedded_database

ROOT = Path(__file__).parents[1]
SECRET = "a secret for benchmarks only"
CONNECTIONS = 32
ROUNDS = int(os.environ.get("BENCH_ROUNDS", "5"))
SECONDS = int(os.environ.get("BENCH_SECONDS", "5"))
SERVER_CORE, LOAD_CORE = min(os.sched_getaffinity(0)), max(os.sched_getaffinity(0))

_NGINX = """
daemon off; master_process off; pid nginx.pid; error_log stderr;
events {{ worker_connections 4096; }}
http {{
    access_log off; keepalive_requests 100000000; default_type application/json;
    client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .;
    uwsgi_temp_path .; scgi_temp_path .;
    {upstream}
    server {{ listen 127.0.0.1:{port}; {locations} }}
}}
"""
_UNITS = {"us": 0.001, "ms": 1, "s": 1000}


class Running(NamedTuple):
    url: str
    pid: int


class Figures(NamedTuple):
    rate: float
    p50: float
    p99: float

    def __str__(self) -> str:
        return f"{self.rate:8,.0f} req/s   p50 {self.p50:6.1f} ms   p99 {self.p99:6.1f} ms"


@dataclass(frozen=True)
class Load:
    url: str
    token: str
    #: Lua for wrk, to send something other than a GET.
    script: str = field(default="", repr=False)
    language: str = ""

    def run(self, seconds: int = SECONDS) -> Figures:
        with NamedTemporaryFile("w", suffix=".lua") as script:
            print(self.script, file=script, flush=True)
            options = ["-t1", f"-c{CONNECTIONS}", f"-d{seconds}s", "--latency", "--timeout", "10s"]
            options += ["-s", script.name, "-H", f"Authorization: Bearer {self.token}"]
            options += ["-H", f"Accept-Language: {self.language}"] * bool(self.language)
            report = subprocess.check_output([program("wrk"), *options, self.url], text=True)
        if "Non-2xx" in report or "Socket errors" in report:
            sys.exit(f"some requests to {self.url} failed:\n{report}")
        shares = {
            n: float(v) * _UNITS[u] for n, v, u in re.findall(r" (\d+)% +([\d.]+)(\w+)", report)
        }
        return Figures(
            float(report.split("Requests/sec:")[1].split()[0]), shares["50"], shares["99"]
        )


def in_turn(requests: Sequence[tuple[str, str]], body: str | None = None) -> str:
    """Lua that goes round these pairs of a token and a path."""
    method, content = ("GET", "nil") if body is None else ("POST", f"[[{body}]]")
    pairs = ",\n".join(f'{{"Bearer {token}", "{path}"}}' for token, path in requests)
    return f"""
local asked, texts, at = {{{pairs}}}, {{}}, 0
function init()
  for n, each in ipairs(asked) do
    wrk.headers.Authorization = each[1]
    texts[n] = wrk.format("{method}", each[2], nil, {content})
  end
end
function request()
  at = at % #texts + 1
  return texts[at]
end
"""


def posting(body: str) -> str:
    return f'wrk.method = "POST"; wrk.body = [[{body}]]'


def interleaved(
    measures: Mapping[str, Callable[[int], Figures]], seconds: int = SECONDS
) -> dict[str, Figures]:
    """The medians of rounds in which each takes its turn, after one to warm up."""
    for measure in measures.values():
        measure(2)
    count = ROUNDS * SECONDS // seconds
    rounds = [{name: measure(seconds) for name, measure in measures.items()} for _ in range(count)]
    medians = {
        name: Figures(*map(statistics.median, zip(*(each[name] for each in rounds), strict=True)))
        for name in measures
    }
    for name, figures in medians.items():
        print(f"{name:<40}{figures}")
    return medians


def paired(load: Load, base: Load) -> float:
    """For a close race: the median ratio of one-second turns, which meet the same noise."""
    turns = range(2 * ROUNDS * SECONDS)
    return statistics.median(load.run(1).rate / base.run(1).rate for _ in turns)


def compare(name: str, ratio: float, goal: str = "") -> None:
    print(f"{name}: {ratio:.2f}" + (f" ({goal})" if goal else ""), flush=True)


def program(name: str) -> str:
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    return path or sys.exit(f"{name} is not installed; the benchmarks need wrk, nginx and Node.js")


def token(*roles: str) -> str:
    user = User(subject="bench", tenant="acme", roles=roles)
    return Signer(Keyring([SECRET])).user_token(user, 86400)


def write(directory: Path, files: Mapping[str, str]) -> Path:
    for path, text in files.items():
        (directory / path).parent.mkdir(parents=True, exist_ok=True)
        (directory / path).write_text(text)
    return directory


@contextmanager
def scratch() -> Iterator[tuple[Path, str]]:
    """A directory, and a database that runs on the load's core as this process does."""
    os.sched_setaffinity(0, {LOAD_CORE})
    with TemporaryDirectory() as name, embedded_database(Path(name) / "data") as url:
        yield Path(name), url


@contextmanager
def serving(
    command: Sequence[object], port: int, directory: Path, core: int, **variables: str
) -> Iterator[Running]:
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("GATEWAY_")}
    pinned = ["taskset", "--cpu-list", str(core), *map(str, command)]
    with (directory / f"{port}.log").open("w") as log:
        process = subprocess.Popen(
            pinned, cwd=directory, env=inherited | variables, stdout=log, stderr=log
        )
    url, deadline = f"http://127.0.0.1:{port}", time.monotonic() + 180
    try:
        while True:
            with suppress(httpx.TransportError):
                httpx.get(f"{url}/readyz", trust_env=False, timeout=180)
                break
            if process.poll() is not None or time.monotonic() > deadline:
                sys.exit(f"{command[0]} did not start:\n{Path(log.name).read_text()}")
            time.sleep(0.1)
        yield Running(url, process.pid)
    finally:
        process.terminate()
        process.wait()


@contextmanager
def gateway(config: Path, database: str, *flags: str, **variables: str) -> Iterator[Running]:
    command = [sys.executable, "-m", "gateway", "serve", "--config", config, *flags]
    variables = {"GATEWAY_DATABASE_URL": database, "GATEWAY_SECRET_KEY": SECRET} | variables
    port = reserve()
    with serving([*command, "--port", port], port, config, SERVER_CORE, **variables) as running:
        yield running


@contextmanager
def nginx(locations: str, core: int = LOAD_CORE, upstream: str = "") -> Iterator[Running]:
    with TemporaryDirectory() as name:
        text = _NGINX.format(port=(port := reserve()), locations=locations, upstream=upstream)
        command = [program("nginx"), "-e", "stderr", "-p", name, "-c", "nginx.conf"]
        with serving(command, port, write(Path(name), {"nginx.conf": text}), core) as running:
            yield running
