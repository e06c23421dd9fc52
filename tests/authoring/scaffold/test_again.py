"""Run again, a scaffold adds what is new and leaves the rest."""

import json

import pytest

from gateway.authoring.checking import read_directory
from tests.support.files import compile_files, replace_in
from tests.support.process import run_cli
from tests.support.reach import reached_operations
from tests.support.specs import (
    BOOK,
    NOWHERE,
    NUMBER,
    TEXT,
    document,
    listed,
    query,
    reading,
    taking,
    thing,
)

COPY = "openapi-specs/library/spec.json"
FIRST = {"/books": listed(), "/books/{id}": reading(BOOK) | {"delete": {}}, "/notes": listed()}
LOAN = thing(id=NUMBER, book_id=NUMBER, reader=TEXT)
MORE = {"/books/{id}/lend": {"post": {"parameters": [query("id", NUMBER) | {"in": "path"}]}}, "/books/{id}/reviews": listed(), "/loans": listed(LOAN) | {"post": taking(LOAN)}}  # fmt: skip


@pytest.fixture
def run(tmp_path):
    def scaffold(paths, *flags):
        (tmp_path / "spec.json").write_text(json.dumps(document(paths)))
        done = run_cli("scaffold", tmp_path / "spec.json", "--out", tmp_path / "out", *flags)
        return done, dict(read_directory(tmp_path / "out").files)

    return scaffold


def test_grown_spec_adds_its_new_operations_and_touches_no_definition(run, tmp_path):
    run(FIRST, "--base-url", NOWHERE)
    folder = tmp_path / "out/definitions/library"
    replace_in(folder / "books.yaml", "title: Books", "title: Our books  # by hand")
    replace_in(
        folder / "library.yaml", "    - {label: Notes, route: /notes, page_id: notes.list}\n", ""
    )
    for name in ("notes.yaml", "notes.test.yaml"):
        (folder / name).unlink()
    unchanged, before = run(FIRST)

    done, after = run(FIRST | MORE)

    assert "no operation that is new" in unchanged.stdout
    assert [path for path in before if before[path] != after[path]] == [COPY]
    [kept] = (tmp_path / "out/.gateway").glob(f"replaced-*/{COPY}")
    assert (kept.read_bytes(), f"Updated {COPY}" in done.stdout) == (before[COPY], True)
    compilation = compile_files(after)
    assert compilation.diagnostics == ()
    assert reached_operations(compilation.snapshot) == {
        "GET /books", "GET /books/{id}", "DELETE /books/{id}",
        "POST /books/{id}/lend", "GET /books/{id}/reviews", "GET /loans", "POST /loans",
    }  # fmt: skip
    [book] = compilation.snapshot.forms["books.lend_form"].fields
    assert (book.source.type, book.choices.lookup_id) == ("reference", "books")
    assert run(FIRST | MORE)[1] == after
    assert run_cli("test", tmp_path / "out").returncode == 0


def test_spec_that_has_lost_a_used_operation_is_refused(run):
    _, before = run(FIRST)

    done, after = run({"/books": listed()} | MORE)

    assert (done.returncode, after) == (1, before)
    assert 'has no operation "GET /notes"' in done.stderr


def test_copy_that_was_updated_in_place_adds_what_no_definition_uses(run, tmp_path):
    run(FIRST)
    (tmp_path / "out" / COPY).write_text(json.dumps(document(FIRST | MORE)))

    run_cli("scaffold", COPY, cwd=tmp_path / "out")

    snapshot = compile_files(read_directory(tmp_path / "out").files).snapshot
    assert len(reached_operations(snapshot)) == 8
    assert len(snapshot.commands) == 3


def test_second_service_keeps_apart_and_nothing_is_overwritten(run, tmp_path):
    _, before = run(FIRST)

    other, after = run(FIRST, "--service", "other")
    again, _ = run(FIRST, "--service", "other")

    assert before.items() <= after.items()
    assert (again.returncode, "would be overwritten" in again.stderr) == (1, True)
    with (tmp_path / "out/openapi-specs/services.yaml").open("a") as services:
        services.write(other.stdout.partition("services.yaml:\n")[2])
    grown, files = run(FIRST | MORE, "--service", "other")
    compilation = compile_files(files)
    assert (grown.returncode, compilation.diagnostics) == (0, ())
    assert compilation.snapshot.pages["other_loans.list"].source.route == "/other/loans"
