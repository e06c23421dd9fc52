"""Each rule by which a spec is read, by itself."""

import pytest

from gateway.authoring.resources import verbs
from gateway.authoring.resources.endpoints import endpoints_of
from gateway.authoring.resources.envelopes import record_in
from gateway.authoring.resources.keys import key_of, title_of
from gateway.authoring.resources.members import is_secret, members_of
from gateway.authoring.resources.model import ResourceModel
from gateway.authoring.resources.naming import Names, label, singular
from gateway.authoring.resources.references import ForeignKeys
from tests.support.specs import (
    BOOK,
    FLAG,
    NUMBER,
    TEXT,
    UUID,
    answering,
    content,
    listed,
    many,
    query,
    reading,
    shape_of,
    spec_of,
    taking,
    thing,
)


def endpoint(path, method="get", described=None):
    return endpoints_of(spec_of({path: {method: described or {}}}))[0]


@pytest.mark.parametrize(
    ("plural", "one"),
    [("categories", "category"), ("addresses", "address"), ("statuses", "status"), ("status", "status"), ("flow_runs", "flow_run"), ("people", "person"), ("boxes", "box"), ("dns", "dns")],
)  # fmt: skip
def test_singular(plural, one):
    assert singular(plural) == one


@pytest.mark.parametrize(
    ("name", "shown"),
    [("lastSeen", "Last seen"), ("api_keys", "API keys"), ("userIDs", "User IDs"), ("größe", "Größe"), ("{x}", "X")],
)  # fmt: skip
def test_label(name, shown):
    assert label(name) == shown


def test_taken_name_gives_way_to_one_that_says_more_and_never_to_a_number():
    names = Names(["books"])

    assert [names.claim("books", "shop_books") for _ in range(2)] == [
        "shop_books",
        "shop_books_other",
    ]


@pytest.mark.parametrize(
    ("name", "schema", "is_one"),
    [
        ("password", TEXT, True),
        ("password2", TEXT, True),
        ("passwordHash", TEXT, True),
        ("client_secret", TEXT, True),
        ("apiKey", TEXT, True),
        ("pin", TEXT | {"format": "password"}, True),
        ("secretValue", TEXT, True),
        ("private_key_pem", TEXT, True),
        ("recovery_codes", many(TEXT), True),
        ("max_tokens", NUMBER, False),
        ("has_password", FLAG, False),
        ("token_type", TEXT, False),
        ("key", TEXT, False),
    ],
)
def test_secret(name, schema, is_one):
    assert is_secret(name, shape_of(schema)) is is_one


@pytest.mark.parametrize(
    ("answer", "path", "rows"),
    [
        (many(BOOK), "/books", ()),
        (thing(count=NUMBER, results=many(BOOK)), "/books", ("results",)),
        (thing(books=many(BOOK), warnings=many(TEXT)), "/books", ("books",)),
        (thing(status=TEXT, result=thing(books=many(BOOK))), "/books", ("result", "books")),
        (thing(_embedded=thing(bookList=many(BOOK))), "/books", ("_embedded", "bookList")),
        (thing(id=NUMBER, items=many(BOOK)), "/cart", None),
        (thing(data=thing(members=many(TEXT))), "/groups/{id}", None),
        (thing(name=TEXT, tags=many(TEXT)), "/books/{name}", None),
    ],
)
def test_rows_in_an_envelope(answer, path, rows):
    assert endpoint(path, "get", answering(answer)).rows_path == rows


@pytest.mark.parametrize(
    ("schema", "root"),
    [
        (thing(data=BOOK, meta=thing()), ("data",)),
        (thing(book=BOOK), ("book",)),
        (thing(id=NUMBER, data=BOOK), ()),
        (thing(name=TEXT, kind=TEXT, data=BOOK), ()),
    ],
)
def test_record_in_an_envelope(schema, root):
    assert record_in(shape_of(schema), "books") == root


@pytest.mark.parametrize(
    ("path", "described", "kind"),
    [
        ("/books/filter", answering(many(BOOK)), "list"),
        ("/books:search", answering(thing(hits=many(BOOK))), "list"),
        ("/v3/kv/range", answering(thing(count=NUMBER, kvs=many(BOOK))), "list"),
        ("/books/count", answering(NUMBER), "record"),
        ("/books/filter", answering(BOOK), "write"),
        ("/books/list", {"responses": {"201": content(many(BOOK))}}, "write"),
        ("/books/createWithList", answering(many(BOOK)), "write"),
        ("/books/delete_by_query", answering(many(BOOK)), "write"),
        ("/books/get_due", answering(many(BOOK)), "write"),
        ("/books/search", answering(many(BOOK), requestBody=content(thing("q", q=BOOK))), "write"),
    ],
)
def test_post_is_a_read_only_if_its_name_and_its_answer_say_so(path, described, kind):
    assert endpoint(path, "post", described).kind == kind


@pytest.mark.parametrize(
    ("path", "described", "kind"),
    [
        ("/logout", {}, "write"),
        ("/books/{id}/delete", answering(BOOK), "write"),
        ("/books/{id}/sync_status", answering(BOOK), "record"),
        ("/books/{id}/cover", {"responses": {"200": {"content": {"image/png": {}}}}}, "file"),
        ("/logs/download", answering({}), "file"),
        ("/exports/{id}", answering(BOOK), "record"),
    ],
)
def test_get_that_acts_is_a_write_and_one_with_a_file_a_download(path, described, kind):
    assert endpoint(path, "get", described).kind == kind


def test_destroying_verb_is_a_whole_word():
    assert [verbs.says_it_destroys(step) for step in ("bulk_delete", "dropdowns")] == [True, False]


@pytest.mark.parametrize(
    ("path", "record", "key"),
    [
        ("/books/{slug}", thing(id=NUMBER, slug=TEXT), "slug"),
        ("/books/{bookId}", thing(id=NUMBER, slug=TEXT), "id"),
        ("/books/{id}", thing(book_id=TEXT), "book_id"),
        ("/books/{book}", thing(name=TEXT), "name"),
        ("/books/{book}", thing(id=NUMBER, slug=TEXT), None),
        ("/books/{isbn}", BOOK, None),
        ("/books/{id}", {"type": "object"}, "id"),
    ],
)
def test_key(path, record, key):
    found = key_of(shape_of(record), endpoint(path), path.rpartition("{")[2][:-1])

    assert (found and found.name) == key


def test_title_is_a_name_before_an_address_and_never_a_secret():
    assert title_of(shape_of(thing(email=TEXT, displayName=TEXT)), "user").name == "displayName"
    assert title_of(shape_of(thing(key=TEXT | {"format": "password"})), "user") is None


@pytest.mark.parametrize(
    ("name", "schema", "target"),
    [
        ("book_id", NUMBER, "books"),
        ("book", NUMBER, "books"),
        ("books", many(NUMBER), "books"),
        ("defaultBookId", NUMBER, "books"),
        ("assignee_id", UUID, "agents"),
        ("books", NUMBER, None),
        ("book", TEXT, None),
        ("book_id", UUID, None),
        ("amazon_book_id", NUMBER, None),
        ("tenant_id", UUID, None),
    ],
)
def test_foreign_key(name, schema, target):
    model = ResourceModel(
        spec_of({"/books": listed(), "/agents": listed(thing(id=UUID, name=TEXT))})
    )
    [member] = members_of(shape_of(thing(**{name: schema})))

    found = ForeignKeys(model.resources).of(member)

    assert (found and found.target.noun) == target


def test_alternatives_with_a_discriminator_show_their_own_members():
    card = thing("kind", "number", kind={"const": "card"}, number=TEXT, note=TEXT)
    bank = thing("kind", iban=TEXT, kind={"enum": ["sepa", "swift"]}, note=TEXT)

    members = members_of(shape_of({"oneOf": [card, bank]}), for_writing=True)

    assert [(m.name, m.required, m.only_for) for m in members] == [
        ("kind", True, None),
        ("number", True, ("kind", ("card",))),
        ("note", False, None),
        ("iban", False, ("kind", ("sepa", "swift"))),
    ]


def test_subtypes_that_refer_back_to_their_base_end():
    pet = {"$ref": "#/components/schemas/Pet"}
    cases = {name: {"allOf": [pet, thing(**{name.lower(): TEXT})]} for name in ("Cat", "Dog")}
    base = thing(friend=pet) | {"oneOf": [{"$ref": f"#/components/schemas/{n}"} for n in cases]}

    names = [member.name for member in members_of(shape_of(pet, Pet=base, **cases))]

    assert {"cat", "dog", "friend.cat"} <= {*names}


def test_operations_gather_by_resource_whatever_their_spelling():
    model = ResourceModel(
        spec_of(
            {
                "/api/silences": {"post": taking(BOOK)},
                "/api/silences/search": {"post": answering(many(BOOK))},
                "/api/silence/{silenceID}": reading(BOOK) | {"delete": {}},
                "/api/silence/{id}:mute": {"post": {}},
                "/api/silence/{id}/notes": listed(BOOK, query("page", NUMBER)),
                "/api/silences/title/{title}": reading(BOOK),
            }
        )
    )

    silences, notes, by_title = model.resources

    assert [e.operation.route for e in silences.endpoints] == [
        "POST /api/silences/search",
        "GET /api/silence/{silenceID}",
        "POST /api/silences",
        "POST /api/silence/{id}:mute",
        "DELETE /api/silence/{silenceID}",
    ]
    assert (silences.thing, silences.key.name, silences.title.name) == ("silence", "id", "title")
    assert (notes.parent, notes.is_below_record) == (silences, True)
    assert (by_title.parent, by_title.is_another_way_in) == (silences, True)


@pytest.mark.parametrize("name", ["", " ", "_", "?"])
def test_post_whose_name_has_no_word_is_still_a_create(name):
    post = taking(BOOK) | answering(many(BOOK), operationId=name)

    [books] = ResourceModel(spec_of({"/books": listed() | {"post": post}})).resources

    assert books.create.operation.route == "POST /books"
