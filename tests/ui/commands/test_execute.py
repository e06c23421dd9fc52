from concurrent.futures import ThreadPoolExecutor
from io import BytesIO

import httpx
import pytest
from multipart import MultipartParser

from gateway.demo.server import Reply
from tests.support.backends import at_once
from tests.support.files import SPEC, shop, write
from tests.support.process import body, error
from tests.support.waiting import until

CREATE = """
commands:
  - id: create
    capabilities: [shop:use]
    operation: {operation_id: createThing}
    output: {type: full}
    idempotency: {ttl: 1m, key_source: "header:X-Request-Key"}
"""

FORM = """
forms:
  - id: basic
    title: New
    submit_command: create
    sections:
      - id: main
        title: Main
        fields:
          - {field: name, label: Title, required: true, validation: {pattern: "^[a-z]+$"}}
          - {field: cost, label: Cost, type: number, read_only: shop:price, required: true, validation: {max: 5}}
          - {field: id, label: Id, read_only: true}
          - {field: active, label: Active, type: boolean}
          - {field: note, label: Note, required: true, depends_on: [{field: active, value: true}]}
      - id: private
        title: Private
        capabilities: [shop:private]
        fields:
          - {field: maker.city, label: City}
  - id: advanced
    title: New, with tags
    capabilities: [shop:tags]
    submit_command: create
    sections:
      - id: main
        title: Main
        fields:
          - {field: tags, label: Tags, type: multi_select, validation: {max_length: 1, message: One tag.}}
"""


def problems(response):
    return {d["field"]: (d["code"], d["message"]) for d in error(response, 422)["details"]}


def test_template_nests_omits_what_is_absent_and_sends_null(stage, backend):
    user = stage.load("""
    commands:
      - id: create
        operation: {operation_id: createThing}
        input:
          query_params: {dry: true, absent: input.nothing}
          body_template:
            name: context.subject_id
            note: input.comment
            cost: 19.90
            maker.city: input.address.town
            maker.name: input.nothing
            tags: ["'it''s'", input.nothing, route.tag]
            parts[0].name: input.part
    """)

    answer = user.command(
        "create", {"comment": None, "address": {"town": "Oslo"}, "part": "p", "x": 1}, tag=7
    )

    assert body(answer) == {"success": True}
    assert backend.last.target == "/things?dry=true"
    assert backend.last.content == (
        b'{"name":"user-alice","note":null,"cost":19.90,"maker":{"city":"Oslo"},'
        b'"tags":["it\'s","7"],"parts":[{"name":"p"}]}'
    )


def test_spec_errors_are_traced_back_through_the_mapping(stage, backend):
    user = stage.load("""
    commands:
      - id: create
        operation: {operation_id: createThing}
        input:
          field_projection: {name: input.title, maker.name: input.brand, parts: input.lines, madeAt: input.made}
      - id: delete
        operation: {operation_id: deleteThing}
        input: {path_params: {thingId: route.id}}
    """)

    input = {"brand": "x" * 11, "lines": [{"name": "a", "cost": "free"}], "made": "today"}
    assert problems(user.command("create", input)) == {
        "title": ("REQUIRED", "Title is required"),
        "brand": ("TOO_LONG", "Brand must have at most 10 characters"),
        "lines.0.cost": ("INVALID_TYPE", "Lines 0 cost must be a number"),
        "made": ("INVALID_FORMAT", "Made must be a date and time, such as 2025-01-31T09:00:00Z"),
    }
    assert problems(user.command("delete")) == {"id": ("REQUIRED", "Id is required")}
    assert backend.requests == []


def test_command_needs_its_permission_and_the_refusal_is_audited(stage, backend):
    stage.load(CREATE)

    response = stage.user("stranger", subject="mallory").command("create", {"name": "a"})

    assert "shop:" not in error(response, 403)["message"]
    assert stage.logged("audit", subject_id="mallory", success=False, error="FORBIDDEN")
    assert error(stage.user("boss").command("nothing"), 404)
    assert backend.requests == []


@pytest.mark.parametrize(
    "extra",
    [
        {"cost": 1},
        {"id": "1"},
        {"tags": []},
        {"maker": {"city": "x"}},
        {"maker.city": "x"},
        {"maker": None},
    ],
)
def test_field_that_the_user_may_not_write_is_refused(stage, backend, extra):
    assert error(stage.load(CREATE + FORM).command("create", {"name": "a"} | extra), 403)
    assert backend.requests == []


def test_form_rules_hold_on_the_server(stage, backend):
    user, boss = stage.load(CREATE + FORM), stage.user("boss")

    body(user.command("create", {"name": "a"}))
    body(boss.command("create", {"name": "a", "cost": 5, "maker.city": "Oslo"}))

    assert backend.last.json == {"name": "a", "cost": 5, "maker": {"city": "Oslo"}}
    assert problems(user.command("create", {"name": "a\n", "active": True})) == {
        "name": ("INVALID_FORMAT", "Title does not have the expected format"),
        "note": ("REQUIRED", "Note is required"),
    }
    assert problems(boss.command("create", {"name": "a", "cost": 6, "tags": ["a", "b"]})) == {
        "cost": ("OUT_OF_RANGE", "Cost must be at most 5"),
        "tags": ("TOO_LONG", "One tag."),
    }


def test_required_is_waived_when_an_action_calls_the_command_without_a_form(stage):
    page = "pages: [{id: p, title: P, route: /, layout: custom, actions: [{id: a, label: A, type: command, command_id: create}]}]"
    user = stage.load(CREATE + FORM + page)

    body(user.command("create", {"name": "a", "active": True}))
    assert error(user.command("create", {"name": "a", "cost": 1}), 403)


@pytest.mark.parametrize(
    ("reply", "status", "expected"),
    [
        (Reply({"code": "TAKEN"}, 409), 409, {"code": "TAKEN", "message": "It is taken."}),
        (Reply(b"secret", 404), 404, {"code": "NOT_FOUND", "message": "It is gone."}),
        (
            Reply({"errors": [{"field": "name", "message": "secret"}, {"field": "secret"}]}, 400),
            400,
            {
                "code": "COMMAND_FAILED",
                "message": "The operation could not be completed. Please try again or contact support.",
                "details": [
                    {"field": "title", "code": "INVALID_VALUE", "message": "Title is not valid"}
                ],
            },
        ),
    ],
)
def test_backend_refusal_is_told_in_the_definitions_words(stage, backend, reply, status, expected):
    user = stage.load("""
    commands:
      - id: create
        operation: {operation_id: createThing}
        input: {field_projection: {name: input.title}}
        output: {error_map: {TAKEN: It is taken., 404: It is gone.}}
    """)
    backend.answer = reply

    assert error(user.command("create", {"title": "a"}), status) == expected


def test_form_and_multipart_bodies_reach_the_backend(stage, backend):
    user = stage.load("""
    commands:
      - {id: subscribe, operation: {operation_id: subscribe}}
      - id: upload
        operation: {operation_id: upload}
        input: {field_projection: {file: input.photo, caption: input.text}}
    """)
    photo = bytes(range(256)) * 8192

    body(user.command("subscribe", {"email": "a+b@c&d"}))
    body(
        user.post(
            "/ui/commands/upload",
            files={"photo": ("é.png", photo, "image/png"), "input": (None, '{"text": "hi"}')},
        )
    )

    form, upload = backend.requests
    assert form.content == b"email=a%2Bb%40c%26d"
    boundary = upload.headers["content-type"].partition("boundary=")[2]
    parts = MultipartParser(
        BytesIO(upload.content), boundary, spool_limit=2**23, memory_limit=2**23
    )
    assert [(p.name, p.filename, p.raw) for p in parts] == [
        ("file", "é.png", photo),
        ("caption", None, b"hi"),
    ]
    too_large = user.post("/ui/commands/upload", files={"photo": ("a", b"x" * (25 * 2**20 + 1))})
    assert "GATEWAY_MAX_UPLOAD_SIZE" in error(too_large, 413)["message"]


def test_key_comes_from_any_place_and_is_scoped_to_its_user(stage, backend):
    user = stage.load(CREATE)
    backend.answer = lambda _: len(backend.requests)

    answers = [
        user.command("create", {"name": "a"}, {name: "k"})
        for name in ("X-Idempotency-Key", "Idempotency-Key", "X-Request-Key")
    ]
    answers.append(
        user.post("/ui/commands/create", {"input": {"name": "a"}, "idempotency_key": "k"})
    )
    for other in (stage.user("user", subject="bob"), stage.user("user", tenant="globex")):
        answers.append(other.command("create", {"name": "a"}, {"Idempotency-Key": "k"}))

    assert [body(answer)["result"] for answer in answers] == [1, 1, 1, 1, 2, 3]


def test_rate_limit_counts_per_scope_and_ends_with_its_window(stage, backend):
    user = stage.load(CREATE + "    rate_limit: {max_requests: 2, window: 1h, scope: tenant}")

    statuses = at_once(
        6,
        lambda i: stage.user("user", subject=f"u{i}").command("create", {"name": "a"}).status_code,
    )
    refused = user.command("create", {"name": "a"})

    assert sorted(statuses) == [200] * 2 + [429] * 4
    assert error(refused, 429)["code"] == "RATE_LIMITED"
    assert 3500 < int(refused.headers["retry-after"]) <= 3600
    body(stage.user("user", tenant="globex").command("create", {"name": "a"}))
    stage.database.query("UPDATE rate_window SET expires_at = now()")
    body(user.command("create", {"name": "a"}))


def test_duplicates_on_two_replicas_call_once_and_a_crash_frees_the_key(
    serve, database, tmp_path, backend
):
    config = write(tmp_path / "config", shop(CREATE, url=backend.url))
    replicas = at_once(2, lambda _: serve("--config", config))
    users = [replica.user("user") for replica in replicas]

    def create(user, key):
        return user.command("create", {"name": "a"}, {"Idempotency-Key": key})

    backend.answer = lambda _: len(backend.requests)
    assert at_once(20, lambda i: body(create(users[i % 2], "first"))["result"]) == [1] * 20

    backend.hold(2)
    with ThreadPoolExecutor(2) as pool:
        doomed = pool.submit(create, users[0], "second")
        until(lambda: len(backend.requests) == 2)
        replicas[0].kill()
        backend.released.set()
        retry = pool.submit(create, users[1], "second")
        with pytest.raises(httpx.TransportError):
            doomed.result()
        assert len(backend.requests) == 2
        database.query("UPDATE idempotency_key SET expires_at = now() WHERE result IS NULL")
        assert body(retry.result())["result"] == 2
    assert len(backend.requests) == 3


def test_edit_forms_rules_cover_backend_names_and_spare_its_other_buttons(stage, backend):
    user = stage.load(
        CREATE
        + """
  - {id: delete, operation: {operation_id: deleteThing}, input: {path_params: {thingId: route.id}}}
forms:
  - id: edit
    title: Edit
    submit_command: create
    load_source: {operation_id: getThing, mapping: {field_map: {price: cost}}}
    actions: [{id: delete, label: Delete, type: confirm, command_id: delete}]
    sections:
      - id: main
        title: Main
        fields:
          - {field: name, label: Name, required: true}
          - {field: price, label: Price, read_only: shop:price}
          - {field: size, label: Size, type: number, validation: {min: 1, pattern: "^[0-9]$"}}
"""
    )
    backend.answer = Reply(b"Deleted", 202, {"Content-Type": "text/html"})

    assert error(user.command("create", {"name": "a", "cost": 1}), 403)
    assert (
        problems(user.command("create", {"name": "a", "size": 12}))["size"][0] == "INVALID_FORMAT"
    )
    assert body(user.command("delete", id="1")) == {"success": True}


@pytest.mark.parametrize(
    ("declared", "sent", "status"),
    [
        ("text/html", "text/html; charset=utf-8", 200),
        ("text/html; charset=utf-8", "text/html; charset=utf-8", 200),
        ("text/html", "Text/HTML", 200),
        ("application/json", "Text/Plain", 200),
        ("application/json", "text/html", 502),
    ],
)
def test_success_in_a_declared_type_counts_however_that_is_spelt(
    stage, backend, declared, sent, status
):
    answer = f"200: {{description: Gone., content: {{'{declared}': {{}}}}}}"
    user = stage.load(
        "commands: [{id: delete, operation: {operation_id: deleteThing}, input: {path_params: {thingId: route.id}}}]",
        spec=SPEC.replace("204: {description: Gone.}", answer),
    )
    backend.answer = Reply(b"<p>Deleted</p>", 200, {"Content-Type": sent})

    assert user.command("delete", id="1").status_code == status


def test_file_for_a_json_body_travels_as_base64(stage, backend):
    user = stage.load("""
    commands:
      - id: create
        operation: {operation_id: createThing}
        input: {field_projection: {name: input.file, tags: input.file}}
    """)

    body(user.post("/ui/commands/create", files={"file": ("a.txt", b"hi")}))

    assert backend.last.json == {"name": "aGk=", "tags": ["aGk="]}
