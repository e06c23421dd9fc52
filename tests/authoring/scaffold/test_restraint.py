"""Where a spec gives no evidence, a scaffold offers less, and says what a write does."""

import json

import pytest

from gateway.core.errors import SetupError
from tests.support.files import compile_files
from tests.support.process import run_cli
from tests.support.specs import (
    BOOK,
    FLAG,
    NUMBER,
    TEXT,
    answering,
    content,
    document,
    listed,
    many,
    query,
    reading,
    scaffolded,
    taking,
    thing,
)

USER = thing(id=NUMBER, login=TEXT, authorization_header=TEXT)


@pytest.fixture
def scaffold(tmp_path):
    def of(paths, **options):
        (tmp_path / "spec.json").write_text(json.dumps(document(paths)))
        result = scaffolded(tmp_path / "spec.json", **options)
        return result, compile_files(result.files).snapshot

    return of


def test_row_whose_key_is_in_doubt_has_no_button_and_shows_no_credential(scaffold):
    by_name = [{"name": "collaborator", "in": "path", "required": True, "schema": TEXT}]
    one = {"parameters": by_name, "delete": {"responses": {"204": {}}}}

    _, snapshot = scaffold({"/collaborators": listed(USER), "/collaborators/{collaborator}": one})

    table = snapshot.pages["collaborators.list"].table
    assert ([column.source.field for column in table.columns], table.row_actions) == (
        ["login", "id"],
        (),
    )


@pytest.mark.parametrize("route", ["POST /auth/login", "GET /logout", "POST /sign-out", "DELETE /session", "POST /token/refresh"])  # fmt: skip
def test_services_own_session_is_left_alone(scaffold, route):
    method, path = route.lower().split()

    result, snapshot = scaffold({"/books": listed(), path: {method: {"responses": {"204": {}}}}})

    assert ("own credential" in result.skipped[route], snapshot.commands) == (True, {})


def test_only_a_switch_that_names_a_member_is_a_filter(scaffold):
    row = thing(id=NUMBER, lent=FLAG, private=FLAG)
    widening = query("private", FLAG, description="Include private books")

    _, snapshot = scaffold(
        {"/books": listed(row, query("lent", FLAG), query("ignore_case", FLAG), widening)}
    )

    assert [each.source.field for each in snapshot.pages["books.list"].table.filters] == ["lent"]


def test_write_whose_dry_run_is_on_says_so(scaffold):
    trial = query("dry_run", FLAG | {"default": True})

    _, snapshot = scaffold({"/books/sync": {"post": taking(thing(note=TEXT), parameters=[trial])}})

    [form] = snapshot.forms.values()
    switch = form.fields[0].source
    assert (switch.field, switch.default, "nothing is changed" in switch.help_text) == (
        "dry_run",
        True,
        True,
    )
    assert 'While "Dry run" is on, nothing is changed' in form.source.success_message


def test_post_that_is_named_by_a_noun_says_what_it_does_and_asks_first(scaffold):
    write = {"summary": "Recalculate every balance", "responses": {"200": {}}}

    _, snapshot = scaffold({"/books": listed(), "/books/statistics": {"post": write}})

    [button] = [action.source for action in snapshot.pages["books.list"].actions]
    assert button.label == "Recalculate every balance"
    assert "may change data" in button.confirmation.message


def test_list_behind_a_post_is_a_table_once_its_author_says_that_it_only_reads(scaffold):
    paths = {"/reports/overdue": {"post": answering(many(BOOK), operationId="overdue")}}

    doubted, without = scaffold(paths)
    _, confirmed = scaffold(paths, reads=("overdue",))

    assert ([*without.pages], "--reads 'overdue'" in doubted.notes[-1]) == ([], True)
    assert ([bool(page.table) for page in confirmed.pages.values()], confirmed.commands) == (
        [True],
        {},
    )
    with pytest.raises(SetupError, match='did you mean "overdue"'):
        scaffold(paths, reads=("overdu",))


def test_new_token_is_shown_once_and_not_kept(scaffold):
    token = thing(id=NUMBER, name=TEXT, sha1=TEXT)
    create = {"requestBody": content(thing(name=TEXT)), "responses": {"201": content(token)}}

    _, snapshot = scaffold({"/tokens": listed(token) | {"post": create}})

    command = snapshot.commands["tokens.create"]
    assert (command.output.fields, command.source.idempotency) == ({"sha1": ("sha1",)}, None)


@pytest.mark.parametrize("null", [{"enum": [None]}, {"const": None}, {"type": "null"}])
def test_member_that_may_be_null_is_optional(scaffold, null):
    create = taking(thing("note", note={"anyOf": [TEXT, null]}))

    _, snapshot = scaffold({"/books": listed() | {"post": create}})

    assert not snapshot.forms["books.create_form"].fields[0].source.required


def test_record_beside_its_id_is_unwrapped(scaffold):
    row, paths = thing(title=TEXT, year=NUMBER), {}
    paths["/books"] = reading(thing(count=NUMBER, ids=many(NUMBER), result=many(row)))
    paths["/books/{pk}"] = reading(thing(id=NUMBER, result=row, heading=TEXT, labels=many(TEXT)))

    _, snapshot = scaffold(paths)

    assert snapshot.pages["books.detail"].record.root == ("result",)
    assert snapshot.pages["books.list"].table.paging.ids == ("ids",)


def test_edit_that_cannot_load_a_choice_asks_for_it_and_names_the_whole_key(scaffold):
    keys = [{"name": n, "in": "path", "required": True, "schema": TEXT} for n in ("owner", "repo")]
    nothing = {"responses": {"204": {}}}
    rights = thing(permission=TEXT | {"enum": ["read", "write"]})
    one = {"parameters": keys, "get": nothing, "put": nothing | {"requestBody": content(rights)}}

    _, snapshot = scaffold({"/shares/{owner}/{repo}": one})

    [form] = (form for form in snapshot.forms.values() if form.source.submit_command)
    assert (form.record, [field.is_required for field in form.fields]) == (None, [True])
    assert "Share {owner}/{id}" in [page.source.title for page in snapshot.pages.values()]


def test_probe_starts_a_list_with_the_choice_that_leaves_no_row_out(backend, tmp_path):
    rows = [{"id": n, "title": f"T{n}", "state": "open" if n % 2 else "closed"} for n in range(9)]
    state = {"name": "state", "in": "query", "schema": TEXT | {"enum": ["open", "closed", "all"]}}
    listing = listed(thing(id=NUMBER, title=TEXT, state=TEXT))
    listing["get"]["parameters"] = [state]
    backend.answer = lambda request: (
        document({"/issues": listing})
        if request.path == "/spec"
        else [row for row in rows if request.param("state", "open") in ("all", row["state"])]
    )

    run_cli("scaffold", f"{backend.url}/spec", "--out", tmp_path, "--probe")

    assert "default: all" in "".join(p.read_text() for p in tmp_path.glob("definitions/**/*.yaml"))
