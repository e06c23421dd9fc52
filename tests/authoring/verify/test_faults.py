"""Each kind of fault is planted in a right configuration. `verify` names its line, and mends it."""

from copy import deepcopy

import pytest

from gateway.authoring.verify.rewriting import rewritten
from gateway.core.limits import Limits
from tests.support.library import DOMAIN, PATHS, Library, library_files, verified
from tests.support.specs import NUMBER, query

FILE = "definitions/shop.yaml"
PAGING = "style: page, size_param: limit, sort_param: sort, "
#: The service's quirks, a change to the definitions, the finding, and a text on its line.
FAULTS = {
    "page 0 means all": (["0 means all"], ("style: page,", "style: page, first_page: 0,"), "wrong-paging", "pagination:"),
    "pages start at 0": (["from 0"], None, "wrong-paging", "pagination:"),
    "first page skipped, and no total": (["from 0", "no total"], None, "wrong-paging", "pagination:"),
    "no paging, and a count above the rows": ([], (PAGING, "style: none, "), "wrong-paging", "pagination:"),
    "no paging, and no count": (["no total"], (PAGING, "style: none, "), "wrong-paging", "pagination:"),
    "a paging parameter of an unknown name": (["German"], None, "wrong-paging", "pagination:"),
    "the id where the slug belongs": ([], ("{id: slug}", "{}"), "wrong-key", "link:"),
    "a join by the wrong member": ([], ("key: shelf", "key: year"), "wrong-key", "key: year"),
    "a picker by the wrong member": ([], ("value_field: id", "value_field: name"), "wrong-key", "by_id"),
    "an envelope round the record": (["wraps"], None, "wrong-envelope", "data_source: {operation_id: get}"),
    "the rows in another place": ([], ("items_path: items", "items_path: rows"), "wrong-envelope", "items_path"),
    "a renamed field": (["renames year"], None, "empty-field", "label: Year, type: number, sortable"),
    "a credential in a column": ([], ("field: on.name, label: Shelf", "field: hook, label: Hook"), "exposed-secret", "Hook"),
    "a credential in a field": ([], ("field: note, label: Remark", "field: hook, label: Hook"), "exposed-secret", "Hook"),
    "another syntax of sorting": (["sorts with a comma"], None, "wrong-sort", "sortable"),
    "a field that is not sorted by": ([], ("field: on.name, label: Shelf", "field: note, label: N, sortable: true"), "wrong-sort", "label: N,"),
    "a search that is passed over": ([], ("search_param: title_pattern", "search_param: q"), "wrong-search", "search_param"),
    "a switch that does not filter": ([], ("field: lent, label: Lent, type: boolean}\n        -", "field: ignore_case, label: Case, type: boolean}\n        -"), "wrong-filter", "ignore_case"),
    "a range the wrong way round": ([], ("from: year_min, to: year_max", "from: year_max, to: year_min"), "wrong-filter", "number_range"),
    "a missing parameter": (["needs a branch"], None, "failing-page", "operation_id: list"),
    "a PATCH that replaces": (["replaces"], None, "harmful-write", "{operation_id: edit}"),
    "a PATCH that needs members together": (["needs all"], None, "failing-write", "{operation_id: edit}"),
    "a PATCH that changes nothing": (["drops note"], None, "idle-write", "label: Note}"),
    "a delete that keeps the record": (["keeps deleted"], None, "idle-write", "operation_id: drop"),
}  # fmt: skip
#: Nothing that could be tried says what is right for these.
BY_HAND = {"a join by the wrong member", "a renamed field", "a missing parameter", "a delete that keeps the record"}  # fmt: skip


def planted(backend, name):
    quirks, change, code, text = FAULTS[name]
    backend.answer, paths = Library(*quirks), deepcopy(PATHS)
    if "German" in quirks:
        paths["/books"]["get"]["parameters"].append(query("seite", NUMBER))
    backend.answer.paths = paths
    assert change is None or DOMAIN.count(change[0]) == 1
    return library_files(backend.url, DOMAIN.replace(*change or ("", "")), paths), code, text


def test_right_configuration_draws_nothing_and_leaves_the_service_as_it_was(backend):
    backend.answer = library = Library()
    before = deepcopy(library.books)

    result = verified(library_files(backend.url), writes=True, fixes=True)

    findings = result.findings
    assert (findings.open, findings.fixed, findings.unchecked, findings.left_over) == (
        [],
        [],
        [],
        [],
    )
    assert (library.books, result.definitions.changed) == (before, {})
    assert {(r.method, r.path) for r in backend.writes} == {
        ("POST", "/books"),
        ("PATCH", "/books/new-63"),
        ("DELETE", "/books/new-63"),
    }


@pytest.mark.parametrize("name", FAULTS)
def test_fault_is_named_at_its_line(backend, name):
    files, code, text = planted(backend, name)

    found = verified(files, writes=code.endswith("write")).findings.open

    lines = files[FILE].splitlines()
    assert {each.code for each in found} == {code}, found
    assert any(text in lines[each.line - 1] for each in found if each.file == FILE), found


@pytest.mark.parametrize("name", sorted(FAULTS.keys() - BY_HAND))
def test_fixed_configuration_passes_and_keeps_its_comments(backend, name):
    files, code, _ = planted(backend, name)
    writes, books = code.endswith("write"), deepcopy(backend.answer.books)

    fixed = verified(files, writes=writes, fixes=True).definitions
    text = rewritten(
        FILE, files[FILE].encode(), fixed.originals[FILE], fixed.changed[FILE], Limits()
    )
    again = verified(files | {FILE: text}, writes=writes)

    assert (again.findings.open, backend.answer.books) == ([], books)
    assert (b"# The books.\n" in text, b"# the name\n" in text) == (True, True)
    assert b"Tale" not in text


@pytest.mark.parametrize(
    ("name", "fix"),
    [
        ("a paging parameter of an unknown name", "page_param: seite"),
        ("the id where the slug belongs", "field_map.id: slug"),
        ("another syntax of sorting", "sort_desc: '{field},DESC'"),
        ("a search that is passed over", "search_param: title_pattern"),
        ("a range the wrong way round", "param: {from: year_min, to: year_max}"),
        ("a PATCH that replaces", "edit: put"),
        ("a PATCH that needs members together", "edit: put"),
    ],
)
def test_fix_is_the_alternative_that_works_rather_than_a_removal(backend, name, fix):
    files, code, _ = planted(backend, name)

    [fixed] = verified(files, writes=code.endswith("write"), fixes=True).findings.fixed

    assert fix in fixed.hint


@pytest.mark.parametrize(("size", "is_believed"), [(3, False), (20, True)])
def test_word_of_the_spec_names_a_sort_only_with_enough_rows_to_show_it(backend, size, is_believed):
    files, _, _ = planted(backend, "a field that is not sorted by")
    backend.answer, paths = Library(size=size), deepcopy(PATHS)
    for n, book in enumerate(backend.answer.books):
        book["year"] = book["note"] = 1900 + (7 * n + 1) % size
    [sort] = [each for each in paths["/books"]["get"]["parameters"] if each["name"] == "sort"]
    sort["description"], backend.answer.paths = "Also takes 'age'.", paths

    fixed = verified(library_files(backend.url, files[FILE], paths), fixes=True).findings.fixed

    [hint] = [each.hint for each in fixed if each.code == "wrong-sort"]
    assert ("sort_as: age" in hint) == is_believed


@pytest.mark.parametrize(("effect", "codes"), [("hides", []), ("erases", ["harmful-write"])])
def test_switch_does_harm_only_if_switching_back_does_not_mend_it(backend, effect, codes):
    backend.answer = Library(f"lending {effect} note")

    found = verified(library_files(backend.url), writes=True).findings.open

    assert [each.code for each in found] == codes


def test_live_spec_that_differs_names_the_lines_that_it_breaks(backend):
    backend.answer = library = Library()
    files, library.paths = library_files(backend.url), deepcopy(PATHS)
    library.paths["/books/{book}"]["delete"]["operationId"] = "remove"

    [found] = verified(files).findings.open

    assert found.code == "spec-changed"
    assert "operation_id: drop" in files[FILE].splitlines()[found.line - 1]


def test_write_whose_key_names_another_record_is_held_back(backend):
    backend.answer = library = Library(size=0)
    library.books = [Library().books[2] | {"id": 99}]  # whose slug is the next book's id
    wrong = DOMAIN.replace("{operation_id: drop}, input: {path_params: {book: route.id}}", "{operation_id: drop}, input: {path_params: {book: \"'1'\"}}")  # fmt: skip

    findings = verified(library_files(backend.url, wrong), writes=True).findings

    assert "DELETE" not in [request.method for request in backend.writes]
    assert library.books[0]["id"] == 99
    assert [gap.what for gap in findings.left_over if "books" in gap.what] != []
