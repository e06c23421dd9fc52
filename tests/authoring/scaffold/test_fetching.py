"""A spec from a URL: its credentials, its address, and what `--probe` finds out."""

import json
import time

import httpx
import pytest

from gateway.authoring.scaffold.discovery.service import default_address
from gateway.authoring.scaffold.discovery.spec_source import SpecSource
from gateway.authoring.scaffold.project import ScaffoldOptions, scaffold
from gateway.core.errors import SetupError
from gateway.core.limits import Limits
from gateway.demo.server import Reply, Server
from tests.support.backends import Stub
from tests.support.files import compile_files, write
from tests.support.process import run_cli
from tests.support.specs import (
    BOOK,
    NUMBER,
    TEXT,
    answering,
    document,
    listed,
    many,
    query,
    reading,
    scaffolded,
    spec_of,
    thing,
)
from tests.support.waiting import free_port

SECRET = "Token s3cret-value"
BOOKS = document({"/books": listed()})


def service_of(result, **variables):
    [service] = compile_files(result.files, variables=variables).snapshot.services.values()
    return service


def from_url(url, **rest):
    return scaffolded(url, service=None, url=None, **rest)


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (Reply(b"<!DOCTYPE html><script>ui({url: '/openapi.json'})</script>"), r"HTML.*/openapi\.json$"),
        (Reply(b"<html>Sign in</html>"), "HTML, not a spec"),
        (Reply({}, 401), "401: give it a --header"),
        (Reply({}, 404), "404 Not Found"),
        (Reply(b""), "empty answer"),
        (Reply({"hello": "world"}), "not an OpenAPI spec"),
        (Reply(b"", 302, {"Location": "http://localhost:9/login?state=1"}), "redirects to http://localhost:9/login;"),
        (Reply(b"", 302, {"Location": "/again"}), "redirects more than"),
    ],
)  # fmt: skip
def test_url_that_gives_no_spec_is_told_with_its_cause_and_without_its_query(reply, cause):
    with Server(lambda _: reply) as server, pytest.raises(SetupError, match=cause) as raised:
        from_url(f"{server.url}/docs?key=s3cret")

    assert "s3cret" not in str(raised.value)


def test_url_that_is_closed_slow_or_too_large_is_told(tmp_path):
    with pytest.raises(SetupError, match=r"cannot connect.*Is it running"):
        from_url(f"http://127.0.0.1:{free_port()}/openapi.json")
    with (
        Server(lambda _: time.sleep(2) or Reply(BOOKS)) as server,
        pytest.raises(SetupError, match="MAX_SPEC_SECONDS"),
    ):
        scaffold(ScaffoldOptions(server.url, tmp_path), Limits(spec_seconds=1))
    with Server(lambda _: Reply(BOOKS)) as server, pytest.raises(SetupError, match="MAX_SPEC_SIZE"):
        scaffold(ScaffoldOptions(server.url, tmp_path), Limits(spec_size=100))
    with pytest.raises(SetupError, match="with --header, not in the spec's URL"):
        from_url("http://ada:s3cret@127.0.0.1:9/openapi.json")


def test_header_fetches_the_spec_and_its_parts_and_is_written_as_a_variable(tmp_path):
    files = {
        "/docs/v1/spec": document({"/books": listed({"$ref": "../parts/book.json"})}),
        "/docs/parts/book.json": BOOK,
    }

    def respond(request):
        return (
            Reply(files[request.path])
            if request.headers.get("authorization") == SECRET
            else Reply({}, 401)
        )

    with Server(respond) as server:
        url = f"{server.url}/docs/v1/spec?key=s3cret"
        done = run_cli("scaffold", url, "--header", f"Authorization: {SECRET}", cwd=tmp_path)
        refused = run_cli("scaffold", url, "--header", SECRET, cwd=tmp_path)

    written = {
        str(p.relative_to(tmp_path)): p.read_bytes() for p in tmp_path.rglob("*.*") if p.is_file()
    }
    assert "Set LIBRARY_AUTHORIZATION to the value of Authorization" in done.stdout
    assert "write --header as 'Name: value'" in refused.stderr
    assert not any(
        "s3cret" in str(text) for text in (*written.values(), done.stdout, refused.stderr)
    )
    compilation = compile_files(written, variables={"LIBRARY_AUTHORIZATION": SECRET})
    settings = compilation.snapshot.services["library"].settings
    assert (settings.base_url, settings.auth.value, compilation.diagnostics) == (
        server.url,
        SECRET,
        (),
    )


@pytest.mark.parametrize(
    ("at", "declared", "path"),
    [
        ("/openapi.json", {}, ""),
        ("/api/openapi.json", {}, "/api"),
        ("/swagger/v1/swagger.json", {}, ""),
        ("/spec", {"servers": [{"url": "/v2/"}]}, "/v2"),
        ("/spec", {"servers": [{"url": "https://live.example.com/{v}", "variables": {"v": {"default": "v3"}}}]}, "/v3"),
        ("/spec", {"swagger": "2.0", "host": "live.example.com", "basePath": "/v1"}, "/v1"),
    ],
)  # fmt: skip
def test_spec_from_this_machine_stays_with_the_host_that_served_it(at, declared, path):
    with Server(lambda _: Reply(BOOKS | declared)) as server:
        assert service_of(from_url(server.url + at)).settings.base_url == server.url + path


@pytest.mark.parametrize(
    "origin", ["http://localhost", "http://127.0.0.1:8000", "http://[::1]:8000"]
)
def test_spec_from_elsewhere_cannot_point_at_this_machine(origin):
    spec = spec_of({}, servers=[{"url": f"{origin}/v1"}])
    source = SpecSource({}, "spec.json", spec, "", httpx.URL("https://shop.invalid/spec.json"))

    assert default_address(source, has_credentials=False) == ("https://shop.invalid/v1", None)


@pytest.mark.parametrize(
    ("server", "url"),
    [
        ("https://live.example.com/v1", "https://live.example.com/v1"),
        ("https://${HOME}.example.com/${HOME}", "http://127.0.0.1:8000"),
    ],
)
def test_spec_from_a_file_names_its_own_host_but_no_variable(tmp_path, server, url):
    (spec := tmp_path / "spec.json").write_text(json.dumps(BOOKS | {"servers": [{"url": server}]}))

    assert service_of(from_url(spec), HOME="/root").settings.base_url == url


def test_probe_finds_the_page_size_and_the_sorts_that_work_by_reads_alone():
    row = thing(id=NUMBER, title=TEXT, year=NUMBER, shelf=TEXT)
    page = thing(total=NUMBER, items=many(row))
    paths = {
        "/books": reading(page, query("page", NUMBER), query("sort"), query("search"))
        | {"post": {}},
        "/books/search": {"post": answering(page)},
        "/books/reset": reading(row),
        "/closed": listed(),
    }
    rows = [{"id": n, "title": f"T{n * 7 % 30:02}", "year": n, "shelf": "a"} for n in range(30)]
    asked = []

    def respond(request):
        asked.append((request.method, request.path))
        if request.path != "/books":
            return Reply(document(paths)) if request.path == "/spec" else Reply({}, 403)
        name, _, direction = request.param("sort").partition(",")
        is_known = name == "title" and direction
        ordered = (
            sorted(rows, key=lambda r: r[name], reverse=direction == "desc") if is_known else rows
        )
        start = int(request.param("page", "0")) * 10
        return Reply({"total": 30, "items": ordered[start : start + 10]})

    with Server(respond) as server:
        result = from_url(f"{server.url}/spec", probes=True)

    snapshot = compile_files(result.files).snapshot
    table = snapshot.pages["books.list"].table
    assert [column.source.field for column in table.columns if column.sortable] == ["title"]
    assert table.paging.sorting.templates == ("{field},asc", "{field},desc")
    assert (table.source.page_size, table.paging.first_page) == (10, 0)
    assert "books" not in snapshot.searches, "it passes over its search parameter"
    assert {*asked} == {
        *(("GET", path) for path in ("/spec", "/books", "/closed")),
        ("POST", "/books/search"),
    }
    assert "Not probed: GET /closed answered 403." in result.notes


def test_later_probe_goes_where_the_services_variable_says(tmp_path, monkeypatch):
    spec, out = tmp_path / "spec.json", tmp_path / "out"
    spec.write_text(json.dumps(BOOKS))
    with Stub([]) as usual, Stub([]) as staging:
        write(out, scaffolded(spec, out, url=f"${{BOOKS_URL:-{usual.url}}}").files)
        spec.write_text(json.dumps(document({"/books": listed(), "/shelves": listed()})))
        monkeypatch.setenv("BOOKS_URL", staging.url)

        scaffolded(spec, out, url=None, probes=True)

    assert (usual.requests, staging.last.path) == ([], "/shelves")


def test_probe_that_is_refused_everywhere_says_so():
    def respond(request):
        return Reply(BOOKS) if request.path == "/spec" else Reply({}, 401)

    with Server(respond) as server, pytest.raises(SetupError, match=r"/books answered 401; check"):
        from_url(f"{server.url}/spec", probes=True)
