"""Specs, certificates and headers as their makers write them."""

import ssl
import subprocess
from urllib.parse import unquote

import pytest

from gateway.core import json
from gateway.demo.server import Reply, _RequestHandler
from tests.support.backends import Stub
from tests.support.files import program, shop, write
from tests.support.process import body, run_cli

SPEC = """
openapi: 3.2.0
info: {title: Shop, version: "1"}
x-rows: &rows {"200": {description: Rows, content: {application/json: {schema: {type: array, items: {properties: {id: {type: integer}}}}}}}}
x-asked: &asked {type: object, properties: {size: {type: integer}, q: {type: string}}}
paths:
  /query:
    query: {operationId: byQuery, requestBody: {content: {application/json: {schema: *asked}}}, responses: *rows}
  /form:
    get:
      operationId: byForm
      parameters: [{name: all, in: querystring, content: {application/x-www-form-urlencoded: {schema: *asked}}}]
      responses: *rows
  /json:
    get:
      operationId: byJson
      parameters: [{name: all, in: querystring, content: {application/json: {schema: *asked}}}]
      responses: *rows
  /paged:
    get:
      operationId: paged
      parameters: [{name: offset, in: query, required: true, schema: {type: integer}}, {name: limit, in: query, schema: {type: integer}}]
      responses: *rows
  /file:
    get: &file {operationId: getFile, responses: {"200": {description: A file, content: {application/pdf: {}}}}}
    post: {<<: *file, operationId: makeFile}
"""


def table(source):
    return f"""
    pages:
      - id: p
        title: P
        route: /p
        layout: table
        table:
          data_source: {{{source}}}
          columns: [{{field: id, label: Id}}]
          filters: [{{field: size, label: Size, type: text}}]
          export: {{capabilities: []}}
    """


@pytest.mark.parametrize(
    ("operation", "sent"),
    [
        ("byQuery", ("QUERY", "/query", b'{"size":7}')),
        ("byForm", ("GET", "/form?size=7", b"")),
        ("byJson", ("GET", '/json?{"size":7}', b"")),
    ],
)
def test_query_method_and_whole_query_strings_are_read(
    stage, backend, monkeypatch, operation, sent
):
    monkeypatch.setattr(_RequestHandler, "do_QUERY", _RequestHandler.do_GET, raising=False)
    backend.answer = [{"id": 1}]
    user = stage.load(table(f"operation_id: {operation}, pagination: {{style: none}}"), spec=SPEC)

    rows = body(user.get("/ui/pages/p/data", size="7"))["items"]

    assert (rows, (backend.last.method, unquote(backend.last.target), backend.last.content)) == (
        [{"id": 1}],
        sent,
    )


def test_scaffold_and_scenarios_take_a_spec_of_version_3_2(tmp_path):
    write(tmp_path, {"spec.yaml": SPEC.replace("/query:", "/bikes:").replace("/form:", "/cars:")})

    made = run_cli(
        *("scaffold", tmp_path / "spec.yaml", "--out", tmp_path / "ui"),
        *("--base-url", "http://127.0.0.1:9"),
    )
    tested = run_cli("test", tmp_path / "ui")

    assert (made.returncode, tested.returncode) == (0, 0), (made, tested)
    text = "".join(path.read_text() for path in (tmp_path / "ui/definitions").rglob("*.yaml"))
    assert "byQuery" in text.partition("commands:")[0]


def test_export_sends_the_first_offset_as_its_table_does(stage, backend):
    user = stage.load(table("operation_id: paged, pagination: {style: offset}"), spec=SPEC)
    rows = [{"id": n} for n in range(30)]
    backend.answer = lambda r: (
        rows[int(r.param("offset")) :] if "offset" in r.query else Reply({}, 400)
    )

    assert len(user.get("/ui/pages/p/export").text.splitlines()) == 31


#: Each header, and the name that Chromium gives its file.
DISPOSITIONS = {
    "filename=plain.pdf": "plain.pdf",
    "attachment;filename=two words.pdf": "two words.pdf",
    'attachment; filename="open.pdf': "open.pdf",
    'attachment; filename="a;b.pdf"; size=1': "a;b.pdf",
    'attachment; filename="gr%C3%B6%C3%9Fe.pdf"': "größe.pdf",
    'attachment; filename="100%.pdf"': "100%.pdf",
    'attachment; filename="größe.pdf"': "größe.pdf",
    'attachment; filename="=?UTF-8?B?Z3LDtsOfZS5wZGY=?="': "größe.pdf",
    "attachment; filename*=utf-8''gr%C3%B6%C3%9Fe.pdf; filename=plain.pdf": "größe.pdf",
    "attachment; filename*=nonsense; filename=plain.pdf": "plain.pdf",
    "attachment; filename=first.pdf; filename=second.pdf": "first.pdf",
    "ATTACHMENT; FileName = spaced.pdf;": "spaced.pdf",
}


@pytest.mark.parametrize("operation", ["getFile", "makeFile"])
def test_file_gets_the_name_that_a_browser_would_give_it(stage, backend, operation):
    command = (
        f"commands: [{{id: c, operation: {{operation_id: {operation}}}, output: {{type: file}}}}]"
    )
    user, names = stage.load(command, spec=SPEC), {}
    for header in DISPOSITIONS:
        backend.answer = file_with(header)
        told = user.command("c").headers["content-disposition"]
        names[header] = unquote(told.partition("''")[2]) or told.split('"')[1]

    assert names == DISPOSITIONS
    assert len(backend.writes) == len(DISPOSITIONS) * (operation == "makeFile")


def file_with(disposition):
    raw = disposition.encode().decode("latin-1")
    return Reply(b"%PDF", headers={"Content-Type": "application/pdf", "Content-Disposition": raw})


class SecureStub(Stub):
    def __init__(self, folder):
        super().__init__({})
        self.url = self.url.replace("http://127.0.0.1", "https://localhost")
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(folder / "server.pem", folder / "key.pem")
        self.socket = context.wrap_socket(self.socket, server_side=True)


KEY = "-newkey rsa:2048 -nodes -keyout key.pem -subj /CN=localhost"
NO_CA, NAMED = "-addext basicConstraints=CA:FALSE", "-addext subjectAltName=DNS:localhost"


@pytest.mark.parametrize(
    ("commands", "said"),
    [
        ([f"req -x509 {KEY} -out server.pem"], "basicConstraints=CA:FALSE"),
        ([f"req -x509 {KEY} {NO_CA} -out server.pem"], "only a common name"),
        (
            [f"req {KEY} -out csr", "x509 -req -in csr -signkey key.pem -out server.pem"],
            "version 1",
        ),
        ([f"req -x509 {KEY} {NO_CA} {NAMED} -out server.pem"], " answers"),
    ],
)
def test_doctor_gives_the_cause_and_the_cure_of_a_certificate(database, tmp_path, commands, said):
    for command in commands:
        subprocess.run(
            [program("openssl"), *command.split()], cwd=tmp_path, check=True, capture_output=True
        )
    tls = f"tls: {{ca: {json.encode((tmp_path / 'server.pem').read_text()).decode()}}}"
    with SecureStub(tmp_path) as backend:
        config = write(tmp_path / "c", shop("", url=backend.url, service=tls))
        variables = {"GATEWAY_DATABASE_URL": database.url, "GATEWAY_SECRET_KEY": "k" * 32}
        report = run_cli("doctor", "--config", config, **variables).stdout

    [line] = [line for line in report.splitlines() if "backend shop" in line]
    assert (said in line, "base_url" in line) == (True, False), line
