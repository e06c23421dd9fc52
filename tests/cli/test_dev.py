import psutil
import pytest

from gateway.demo.server import Reply, Server
from tests.shell.conftest import browser, tab
from tests.support.dev import Dev
from tests.support.files import replace_in
from tests.support.process import body, error, run_cli, token
from tests.support.specs import BOOK, document, listed, reading
from tests.support.waiting import free_port, until

__all__ = ["browser", "tab"]

HEADER = "Authorization: Token s3cret"
SPEC = document({"/books": listed(), "/books/{id}": reading(BOOK), "/shelves/{id}": reading(BOOK)})


def library(request):
    if request.headers.get("authorization") != "Token s3cret":
        return Reply({}, 401)
    record = {"id": 7, "title": f"At {request.path}"}
    return Reply({"/spec": SPEC, "/books": [record]}.get(request.path, record))


@pytest.fixture(scope="module")
def dev(tmp_path_factory):
    config = tmp_path_factory.mktemp("dev") / "backoffice"
    elsewhere = {"GATEWAY_DATABASE_URL": "postgresql://127.0.0.1:9/production"}
    with (
        Server(library) as server,
        Dev(config, "--spec", f"{server.url}/spec", "--header", HEADER, **elsewhere) as gateway,
    ):
        gateway.spec = f"{server.url}/spec"
        yield gateway


def test_one_command_leads_from_a_specs_url_to_its_rows(dev, tab):
    opened = tab(dev).as_persona("Viewer")

    opened.follow("Books")
    opened.shows("At /books")
    opened.follow("Find shelf")
    opened.field("ID").fill("a b")
    opened.press("Open")

    opened.shows("At /shelves/a%20b")
    assert f"Open {dev.url}/shell/ and pick a role: viewer, editor." in dev.output_path.read_text()
    files = (p for p in dev.config.parent.rglob("*") if p.is_file() and "postgres" not in p.parts)
    assert [path for path in files if b"s3cret" in path.read_bytes()] == []
    assert ".gateway/" in (dev.config / ".gitignore").read_text()


def test_it_listens_on_loopback_and_refuses_a_foreign_host_and_another_gateways_token(dev):
    listening = psutil.Process(dev.process.pid).net_connections()

    def status(host):
        return dev.anonymous.post(
            "/api/auth/persona", {"name": "editor"}, {"Host": host}
        ).status_code

    assert {c.laddr.ip for c in listening if c.status == "LISTEN"} == {"127.0.0.1"}
    assert {status(h) for h in ("localhost", f"localhost:{dev.port}", "[::1]:80", "127.0.0.1")} == {
        200
    }
    assert {status(h) for h in ("evil.example", "127.0.0.1.evil.example:80", "localhost.evil.example", "")} == {403}  # fmt: skip
    assert error(dev.bearing(token("editor")).get("/ui/navigation"), 401)


def test_personas_follow_the_roles_and_a_mistake_is_shown_over_the_page(dev, tab):
    opened, roles = tab(dev).as_persona("Editor"), dev.config / "policies/library.yaml"

    replace_in(roles, "roles:", "roles:\n  auditor: ['library:view:books']")
    until(lambda: len(body(dev.anonymous.get("/api/auth/methods"))["personas"]) == 3)
    replace_in(dev.config / "definitions/library/books.yaml", "GET /books", "GET /boks")

    opened.shows('library has no operation "GET /boks"')
    [menu] = body(dev.persona("auditor").get("/ui/navigation"))["items"]
    assert [link["label"] for link in menu["children"]] == ["Books"]
    replace_in(dev.config / "definitions/library/books.yaml", "GET /boks", "GET /books")


def test_second_start_scaffolds_nothing_and_needs_the_header_again(dev, tmp_path):
    without = run_cli("dev", dev.config, "--port", free_port())
    empty = run_cli("dev", tmp_path)
    other = run_cli("dev", dev.config, "--spec", "http://127.0.0.1:9/spec", "--header", HEADER)

    with Dev(dev.config, "--spec", dev.spec, "--header", HEADER) as again:
        assert body(again.persona("viewer").get("/ui/pages/books.list/data"))["items"]

    assert "LIBRARY_AUTHORIZATION is not set" in without.stderr
    assert "has no definitions; name a spec" in empty.stderr
    assert (
        "no service at http://127.0.0.1:9 takes this header" in other.stderr,
        "s3cret" in other.stderr,
    ) == (
        True,
        False,
    )
