import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from tests.support.files import shop, write
from tests.support.process import body, error, token
from tests.support.waiting import until

SUCCESSES = 'gateway_definition_reload_total{status="success"}'


def page(title):
    return (
        f"pages: [{{id: p, title: '{title}', route: /, layout: custom, capabilities: [shop:use]}}]"
    )


USER = token("user")


def title(gateway):
    return body(gateway.bearing(USER).get("/ui/pages/p"))["title"]


def flip(link, target):
    link.with_name(".next").symlink_to(target)
    link.with_name(".next").replace(link)


def test_directory_that_is_a_flipped_link_is_followed(serve, tmp_path):
    current = tmp_path / "sync/current"
    flip(current, write(tmp_path / "sync/0", shop(page("0"))))
    gateway = serve("--config", current, GATEWAY_CONFIG_POLL="1h")

    for number in (1, 2, 3):
        flip(current, write(tmp_path / f"sync/{number}", shop(page(number))))
        shutil.rmtree(tmp_path / f"sync/{number - 1}")
        gateway.catch_up(current)
        assert title(gateway) == str(number)
    gateway.catch_up(write(current, shop(page("edited in place"))))

    assert title(gateway) == "edited in place"
    assert gateway.metric(SUCCESSES) == 5


@pytest.mark.parametrize("mount", ["", "definitions/"])
def test_kubernetes_config_map_loads_each_file_once(serve, tmp_path, mount):
    config = write(tmp_path / "config", {} if not mount else shop(""))
    volume = config / mount
    (config / "definitions/shop.yaml").unlink(missing_ok=True)

    def publish(version):
        files = {
            p.removeprefix(mount): c for p, c in shop(page(version)).items() if p.startswith(mount)
        }
        flip(volume / "..data", write(volume / f"..{version}", files).name)
        return {path.partition("/")[0] for path in files}

    for name in publish("one"):
        (volume / name).symlink_to(f"..data/{name}")
    gateway = serve("--config", config, GATEWAY_CONFIG_POLL="1h")
    for version, old in (("two", "one"), ("three", "two")):
        publish(version)
        shutil.rmtree(volume / f"..{old}")
        until(lambda version=version: title(gateway) == version)

    assert gateway.status()["attempted"]["diagnostics"] == []


@pytest.mark.parametrize("damage", ["empty", "half", "gone"])
def test_damaged_directory_keeps_the_last_good_snapshot(stage, damage):
    stage.load(page("good"))
    file = stage.config / "definitions/shop.yaml"
    if damage == "gone":
        stage.config.rename(stage.config.with_name(f"{stage.config.name}-gone"))
        shutil.rmtree(stage.config.with_name(f"{stage.config.name}-gone"))
    else:
        file.write_text(file.read_text()[: 0 if damage == "empty" else -20])

    assert stage.catch_up(stage.config)["attempted"]["diagnostics"][0]["severity"] == "error"
    assert title(stage) == "good"
    stage.catch_up(write(stage.config, shop(page("next"))))
    assert title(stage) == "next"


def test_editors_save_is_one_reload_and_its_strays_are_ignored(stage, backend):
    stage.load(page("before"))
    before, folder = stage.metric(SUCCESSES), stage.config / "definitions"
    strays = [".shop.yaml.swp", "shop.yaml~", "#shop.yaml#", "shop.yaml.bak", "._shop.yaml", "4913"]
    write(folder, dict.fromkeys(strays, "\0 not: [yaml"))
    (folder / ".#shop.yaml").symlink_to("editor@host.123")
    write(folder, {"shop.yaml.tmp": shop(page("after"))["definitions/shop.yaml"]})
    (folder / "shop.yaml.tmp").replace(folder / "shop.yaml")

    stage.catch_up(stage.config)

    assert title(stage) == "after"
    assert stage.metric(SUCCESSES) == before + 1


def test_permission_that_a_reload_takes_away_is_refused_at_once(stage):
    user = stage.load(page("p"))
    body(user.get("/ui/pages/p"))

    stage.catch_up(write(stage.config, {"policies/roles.yaml": "roles: {user: []}"}))

    assert error(user.get("/ui/pages/p"), 403)


def test_200_reloads_under_load_fail_no_request_and_mix_no_revisions(stage, backend):
    def files(number):
        return {
            f"definitions/{name}.yaml": f"""
            domain: {name}
            version: "1"
            navigation:
              label: v{number}
              children:
                - {{label: v{number}, route: /, page_id: p, badge: {{operation_id: allThings, field: $}}}}
            """
            for name in ("a", "b")
        }

    backend.answer = []
    user = stage.load(shop(page("p"), url=backend.url) | files(0))
    labels, done = {}, threading.Event()

    def hammer():
        answers = set()
        while not done.is_set():
            response = user.get("/ui/navigation")
            answers.add(
                (
                    response.headers["x-config-revision"],
                    *(i["label"] for i in body(response)["items"]),
                )
            )
        return answers

    with ThreadPoolExecutor(3) as pool:
        callers = [pool.submit(hammer) for _ in range(3)]
        try:
            labels[stage.revision] = "v0"
            for number in range(1, 201):
                # The file that makes a change valid is written last, as a checkout would be whole.
                stage.config.joinpath("definitions/gate.yaml").write_text(f"broken: {number}")
                write(stage.config, files(number))
                if number % 3:
                    stage.config.joinpath("definitions/gate.yaml").unlink()
                status = stage.catch_up(stage.config)
                assert (status["serving"]["revision"] == status["attempted"]["revision"]) == bool(
                    number % 3
                )
                labels.setdefault(status["serving"]["revision"], f"v{number}")
        finally:
            done.set()

    answers = set().union(*(caller.result() for caller in callers))
    assert len(answers) > 100
    assert all(a == b == labels[revision] for revision, a, b in answers)


@pytest.mark.slow
@pytest.mark.soak
def test_a_thousand_reloads_leave_memory_threads_and_descriptors_flat(serve, tmp_path):
    current = tmp_path / "sync/current"
    padding = "".join(
        f"\n  - {{id: l{i}, static: [{{label: {'x' * 200}, value: 1}}]}}" for i in range(100)
    )
    flip(current, write(tmp_path / "sync/0", shop(page("0"))))
    gateway = serve("--config", current, GATEWAY_CONFIG_SETTLE="1ms", GATEWAY_ACCESS_LOG="false")
    process = psutil.Process(gateway.process.pid)

    def reload(numbers):
        for number in numbers:
            flip(
                current,
                write(tmp_path / f"sync/{number}", shop(f"{page(number)}\nlookups:{padding}")),
            )
            until(lambda number=number: title(gateway) == str(number))
            shutil.rmtree(tmp_path / f"sync/{number - 1}")
        return process.memory_info().rss / 2**20, process.num_threads(), process.num_fds()

    warm, after = reload(range(1, 101)), reload(range(101, 1101))

    assert after[0] < warm[0] + 10
    assert after[1] <= warm[1] + 4
    assert after[2] <= warm[2] + 8
