"""Commands that answer with a file."""

import gzip
import random
import socketserver
import threading
import time

import httpx
import pytest

from tests.support.files import shop, write
from tests.support.orders import BLOCKS, SPEC
from tests.support.process import error, run_cli

FILE = random.Random(1).randbytes(300_000)
CHUNKED = b"Transfer-Encoding: chunked"


def chunk(data):
    return b"%x\r\n%s\r\n" % (len(data), data)


class Files(socketserver.ThreadingTCPServer):
    """Writes `head` and then each of `parts` as it is. A number among them is a pause."""

    daemon_threads, status, head, parts = True, 200, (), ()

    def __init__(self):
        super().__init__(("127.0.0.1", 0), None)
        self.url = f"http://127.0.0.1:{self.server_address[1]}"

    def finish_request(self, connection, _):
        connection.recv(65536)
        lines = [b"HTTP/1.1 %d X" % self.status, b"Connection: close", *self.head]
        connection.sendall(b"\r\n".join(lines) + b"\r\n\r\n")
        for part in self.parts:
            connection.sendall(part) if isinstance(part, bytes) else time.sleep(part)


@pytest.fixture
def files():
    with Files() as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def download(stage, files):
    user = stage.load(BLOCKS, spec=SPEC, url=files.url, service="timeout: 1s")

    def run(head, *parts):
        files.head, files.parts = head, parts
        return user.command("invoice", id="o1")

    return run


def test_file_arrives_unchanged_though_it_takes_longer_than_the_timeout(download):
    parts = [
        each for at in range(0, 300_000, 100_000) for each in (chunk(FILE[at : at + 100_000]), 0.5)
    ]

    response = download(
        [CHUNKED, b"Content-Type: application/pdf; charset=latin-1"], *parts, chunk(b"")
    )

    assert response.content == FILE
    assert response.headers["content-disposition"] == 'attachment; filename="invoice.pdf"'
    assert response.headers["content-security-policy"].startswith("sandbox")


def test_compressed_file_arrives_whole(download):
    packed = gzip.compress(b"a" * 100_000)
    head = [b"Content-Encoding: gzip", b"Content-Length: %d" % len(packed)]

    assert download(head, packed).content == b"a" * 100_000


@pytest.mark.parametrize(
    ("head", "parts"),
    [
        (CHUNKED, [chunk(FILE), 0.2]),
        (CHUNKED, [chunk(FILE), 1.5]),
        (b"Content-Length: 400000", [FILE, 0.2]),
    ],
    ids=["cut", "silent", "short"],
)
def test_broken_stream_never_looks_complete(download, head, parts):
    with pytest.raises(httpx.RemoteProtocolError):
        download([head], *parts)


def test_nor_does_it_under_granian(serve, tmp_path, files):
    config = write(tmp_path / "config", shop(BLOCKS, spec=SPEC, url=files.url))
    user = serve("--config", config, "--server", "granian").user("user")
    files.head, files.parts = [CHUNKED], [chunk(FILE), 0.2]
    assert error(user.command("invoice", id="o1"), 502)

    # A multipart request goes through Litestar, where the others are answered directly.
    parts = {"route_params": (None, '{"id": "o1"}', "application/json")}
    assert error(user.post("/ui/commands/invoice", files=parts), 502)

    files.parts = [chunk(FILE), chunk(b"")]
    assert user.command("invoice", id="o1").content == FILE
    assert user.post("/ui/commands/invoice", files=parts).content == FILE

    files.head, files.parts = [b"Content-Length: 400000"], [FILE, 0.2]
    with pytest.raises(httpx.RemoteProtocolError):
        user.command("invoice", id="o1")


@pytest.mark.parametrize(
    ("given", "sent"),
    [
        (
            rb'inline; filename="../../a\"; b=c.html"',
            "filename=\"a__ b=c.html\"; filename*=UTF-8''a%22%3B%20b%3Dc.html",
        ),
        (
            b"attachment; filename*=UTF-8''%0D%0AX%3A%E2%80%AE%C3%A9; filename=e",
            "filename=\"X__\"; filename*=UTF-8''X%3A%C3%A9",
        ),
        (b"attachment; filename*=a; filename*0=b", 'filename="invoice"'),
        (b'attachment; filename=".."', 'filename="download"'),
    ],
)
def test_files_name_stays_text(download, given, sent):
    response = download([b"Content-Disposition: " + given, b"Content-Length: 1"], b"x")

    assert response.headers["content-disposition"] == f"attachment; {sent}"


def test_what_is_no_file_is_an_ordinary_error(download, files):
    large = download([b"Content-Length: %d" % (2**30 + 1)], FILE)
    assert "GATEWAY_MAX_DOWNLOAD_SIZE" in error(large, 502)["message"]
    assert error(download([b"Content-Type: text/html", b"Content-Length: 1"], b"x"), 502)
    files.status = 404
    assert error(download([b"Content-Length: 2"], b"{}"), 404)["code"] == "NOT_FOUND"


def test_scenarios_cover_files_exports_and_joins(tmp_path):
    scenarios = """
    scenarios:
      - name: files
        as: user
        steps:
          - request: POST /ui/commands/invoice
            body: {route_params: {id: o1}}
            backend: [{operation: getInvoice, returns: "%PDF", headers: {content-type: application/pdf}}]
            expect: {body: "%PDF", headers: {Content-Disposition: 'attachment; filename="invoice.pdf"'}}
          - request: GET /ui/pages/customer/blocks/own/export?id=1
            backend: [&orders {operation: listOrders, returns: {total: 1, items: [{id: a, note: "=1", quantity: -2, customerId: "7"}]}}]
            expect: {body: "Note,Units\\n'=1,-2\\n"}
          - request: GET /ui/pages/customer/blocks/all/data
            backend: [*orders, {operation: listCustomers, status: 503}]
            expect: {headers: {X-Incomplete-Fields: buyer.name}}
      - name: a wrong header
        as: user
        steps: [{request: GET /ui/routes, expect: {headers: {X-Incomplete-Fields: a}}}]
    """
    write(tmp_path, shop(BLOCKS, spec=SPEC) | {"definitions/a.test.yaml": scenarios})

    output = run_cli("test", tmp_path).stdout

    assert "1 passed, 1 failed" in output, output
    assert "the header differs" in output
