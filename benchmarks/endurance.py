"""Whether speed and memory hold with many domains, under reloads, and over time."""

import shutil
import statistics
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import httpx
import orders
import psutil
import rig
from serving import DATA

from gateway.config.reading.tree import FOLDERS

RELOADS, REQUESTS = 1000, 1_000_000


def change(path: Path) -> None:
    text = path.read_text().partition("# changed")[0]
    (draft := path.with_name(".draft")).write_text(f"{text}# changed {time.time()}\n")
    draft.replace(path)


def reloads_of(url: str) -> float:
    sample = 'gateway_definition_reload_total{status="success"} '
    metrics = httpx.get(f"{url}/metrics", trust_env=False).text
    return float(metrics.partition(sample)[2].split()[0])


@contextmanager
def changing_every_second(path: Path) -> Iterator[None]:
    done = threading.Event()

    def keep_changing() -> None:
        while not done.wait(1):
            change(path)

    (thread := threading.Thread(target=keep_changing)).start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def describing(url: str, token: str) -> None:
    """One client asks for a page's data while another waits for the typed document."""
    with httpx.Client(headers={"authorization": f"Bearer {token}"}, trust_env=False) as client:

        def seconds(path: str) -> float:
            return client.get(url + path, timeout=300).raise_for_status().elapsed.total_seconds()

        usual, beside = [seconds(DATA) for _ in range(1000)], []
        with ThreadPoolExecutor(1) as pool:
            built = pool.submit(seconds, "/ui/openapi.json")
            while not built.done():
                beside.append(seconds(DATA))
        again = seconds("/ui/openapi.json")
        print(f"The document of 1,000 domains: {built.result():.1f} s, then {again:.2f} s")
    for name, times in (("usually", usual), ("meanwhile", beside)):
        p50, p99 = (statistics.quantiles(times, n=100)[n] * 1000 for n in (49, 98))
        print(
            f"Page data {name}: p50 {p50:.1f} ms, p99 {p99:.1f} ms, most {max(times) * 1000:.0f} ms"
        )


def speed(directory: Path, database: str, backend: orders.Backend) -> None:
    with ExitStack() as stack:
        urls, files = {}, {}
        for count in (10, 100, 1000):
            files[count] = orders.write_configuration(config := directory / str(count), count)
            urls[count] = stack.enter_context(
                rig.gateway(config, database, **backend.variables)
            ).url
        loads = {count: rig.Load(url + DATA, backend.token) for count, url in urls.items()}

        def reloading(seconds: int) -> rig.Figures:
            before = reloads_of(urls[100])
            with changing_every_second(files[100][1]):
                figures = loads[100].run(seconds)
            time.sleep(0.5)
            assert reloads_of(urls[100]) - before >= seconds - 1
            return figures

        few, many, steady, reloaded = rig.interleaved(
            {
                "10 domains": loads[10].run,
                "1,000 domains": loads[1000].run,
                "100 domains": loads[100].run,
                "100 domains, reloaded every second": reloading,
            }
        ).values()
        race = rig.paired(loads[1000], loads[10])
        describing(urls[1000], backend.token)
    rig.compare("1,000 domains / 10", many.rate / few.rate, "at least 0.9")
    rig.compare("1,000 domains / 10, in pairs", race, "at least 0.9")
    rig.compare("p99 while reloading / steady", reloaded.p99 / steady.p99, "at most 2")


def memory(config: Path, database: str, backend: orders.Backend) -> None:
    for folder in FOLDERS:
        shutil.copytree(rig.ROOT / folder, config / folder)
    variables = backend.variables | {"GATEWAY_CONFIG_SETTLE": "1ms"}
    with rig.gateway(config, database, "--dev", **variables) as gateway:
        process, client = psutil.Process(gateway.pid), httpx.Client(trust_env=False)
        paths = ("navigation", "pages/orders.list", "pages/orders.list/data")
        loads = [rig.Load(f"{gateway.url}/ui/{path}", backend.token) for path in paths]
        revision = partial(client.get, f"{gateway.url}/readyz")
        reloads = requests = 0
        for fifth in range(1, 6):
            while reloads < RELOADS * fifth / 5:
                before = revision().text
                change(config / "definitions/orders/definition.yaml")
                while revision().text == before:
                    time.sleep(0.005)
                reloads += 1
            while requests < REQUESTS * fifth / 5:
                requests += sum(int(load.run(2).rate * 2) for load in loads)
            resident = process.memory_info().rss / 2**20
            print(f"After {reloads:,} reloads and {requests:,} requests: {resident:.0f} MiB")
        client.close()


def main() -> None:
    with rig.scratch() as (directory, database), orders.backend(directory) as backend:
        speed(directory, database, backend)
        memory(directory / "example", database, backend)


if __name__ == "__main__":
    main()
