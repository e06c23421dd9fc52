"""What `gateway verify` sends, prints and writes, and what it does when it cannot check."""

import json
import signal
import subprocess
import time
from threading import Lock

import pytest

from gateway.core.limits import Limits
from gateway.demo.server import Reply
from tests.support.files import write
from tests.support.library import DOMAIN, Library, library_files, verified
from tests.support.process import PROGRAM, environment, run_cli
from tests.support.waiting import until

LOGOUT = """
  - {id: out, title: Out, route: /out, layout: detail, capabilities: [view], data_source: {operation_id: GET /logout}, sections: [{id: s, title: S, fields: [{field: ok, label: OK}]}]}
forms:"""


def test_it_only_reads_four_at_a_time_and_thirty_times_for_a_table(backend):
    library, lock, running = Library(size=130), Lock(), [0]

    def slowly(request):
        with lock:
            running.append(running[-1] + 1)
        time.sleep(0.02)
        with lock:
            running.append(running[-1] - 1)
        return library(request)

    backend.answer = slowly
    copies = "".join(
        f"\n  - {{id: s{n}, title: S, route: /s{n}, layout: detail, capabilities: [view], data_source: "
        f"{{operation_id: get, input: {{path_params: {{book: \"'tale-{n}'\"}}}}}}}}"
        for n in range(10, 20)
    )
    alone = verified(library_files(backend.url))
    result = verified(library_files(backend.url, DOMAIN.replace("\nforms:", copies + LOGOUT)))

    assert (backend.writes, result.findings.open, max(running)) == ([], [], 4)
    assert alone.requests <= 30
    assert "/logout" not in [request.path for request in backend.requests]
    assert "seems to act" in result.findings.unchecked[0].reason


@pytest.mark.parametrize(
    ("answer", "reason", "status"),
    [
        (Library(size=0), "it is empty", 0),
        (Reply({}, 401), "answered 401", 2),
        (Reply({}, 429, {"Retry-After": "60"}), "a rate limit", 2),
        (Reply({}, 503), "503", 2),
    ],
    ids=["empty", "401", "429", "503"],
)
def test_what_gives_no_evidence_could_not_be_checked(backend, tmp_path, answer, reason, status):
    backend.answer = answer

    run = run_cli("verify", write(tmp_path, library_files(backend.url)), "--format", "json")

    report = json.loads(run.stdout)
    assert (run.returncode, report["diagnostics"]) == (status, [])
    assert any(
        reason in gap["reason"] for gap in report["could_not_check"] if "books" in gap["what"]
    )


def test_limits_on_requests_and_rows_are_named(backend):
    backend.answer = Library()

    few = verified(library_files(backend.url), Limits(verify_requests=3))
    short = verified(library_files(backend.url), Limits(verify_rows=30))

    assert (few.requests, few.findings.open, short.findings.open) == (3, [], [])
    assert "GATEWAY_MAX_VERIFY_REQUESTS" in few.obstacles["shop"]
    assert "GATEWAY_MAX_VERIFY_ROWS" in short.findings.unchecked[0].reason


def test_finding_fails_the_run_and_fix_changes_just_its_line(backend, tmp_path):
    backend.answer = Library("from 0")
    path = write(tmp_path, library_files(backend.url)) / "definitions/shop.yaml"
    before = path.read_text().splitlines()

    found, annotated = (run_cli("verify", tmp_path, *more) for more in ([], ["--format", "github"]))
    assert path.read_text().splitlines() == before
    fixed, again = run_cli("verify", tmp_path, "--fix"), run_cli("verify", tmp_path)

    assert [run.returncode for run in (found, annotated, fixed, again)] == [1, 1, 0, 0]
    assert "error[wrong-paging]: books reaches 37 rows, and the service counts 62" in found.stdout
    assert annotated.stdout.startswith("::error file=definitions/shop.yaml,line=13,")
    [(old, new)] = [
        p for p in zip(before, path.read_text().splitlines(), strict=True) if p[0] != p[1]
    ]
    assert new == old[:-1] + ", first_page: 0}"


def test_header_goes_to_the_service_and_into_no_output(backend, tmp_path):
    backend.answer = Library()
    auth = "auth: {type: header, name: X-Key, value: '${LIBRARY_KEY}'}"
    write(tmp_path, library_files(backend.url, service=auth))

    unset, given = (run_cli("verify", tmp_path, *h) for h in ([], ["--header", "X-Key: hunter2"]))

    assert (unset.returncode, "LIBRARY_KEY is not set" in unset.stdout) == (2, True)
    assert (given.returncode, "hunter2" in given.stdout + given.stderr) == (0, False)
    assert {request.headers["x-key"] for request in backend.requests} == {"hunter2"}


@pytest.mark.parametrize(("typed", "writes"), [("", False), ("no\n", False), ("y\n", True)])
def test_write_asks_first(backend, tmp_path, typed, writes):
    backend.answer = Library()

    run = run_cli("verify", write(tmp_path, library_files(backend.url)), "--write", input=typed)

    assert f"shop at {backend.url}" in run.stderr
    assert (run.returncode, bool(backend.writes)) == (int(not writes), writes)


def test_question_names_the_address_that_a_variables_file_holds(backend, tmp_path):
    backend.answer = Library()
    config = write(tmp_path / "config", library_files("${SHOP_URL:-http://127.0.0.1:9}"))
    (address := tmp_path / "address").write_text(backend.url)

    run = run_cli("verify", config, "--write", input="y\n", SHOP_URL_FILE=address)

    assert backend.writes
    assert f"shop at {backend.url}" in run.stderr


@pytest.mark.parametrize("method", ["POST", "PATCH"])
def test_interrupted_run_removes_the_record_that_it_was_writing(backend, tmp_path, method):
    library = Library(size=5)

    def held(request):
        answer = library(request)
        if request.method == method:
            backend.released.wait(30)
        return answer

    backend.answer = held
    command = [*PROGRAM, "verify", write(tmp_path, library_files(backend.url)), "--write", "--yes"]
    with subprocess.Popen(command, env=environment(), stderr=subprocess.PIPE, text=True) as run:
        until(lambda: len(library.books) == 6 and method in [r.method for r in backend.writes], 60)
        run.send_signal(signal.SIGINT)
        next(line for line in run.stderr if "Stopping" in line)
        backend.released.set()

        assert (run.wait(60), len(library.books)) == (130, 5)


def test_record_whose_answer_was_lost_is_still_removed(backend):
    library = Library(size=5)

    def losing(request):
        answer = library(request)
        return Reply({}, 502) if request.method == "POST" else answer

    backend.answer = losing

    findings = verified(library_files(backend.url), writes=True).findings

    assert ([r.method for r in backend.writes].count("POST"), len(library.books)) == (1, 5)
    assert (findings.open, findings.left_over) == ([], [])
