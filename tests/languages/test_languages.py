"""Descriptors, menus, messages and exports in the user's language."""

import pytest

from tests.support.files import shop
from tests.support.languages import catalogue
from tests.support.process import body, error

DOMAIN = """
navigation: {label: Things, children: [{label: All things, route: /, page_id: things}]}
pages:
  - id: things
    title: Things
    route: /
    layout: table
    table:
      data_source: {operation_id: allThings}
      export: {capabilities: []}
      columns:
        - {field: name, label: Name}
        - {field: note, label: Size, lookup: {static: [{value: s, label: Small}]}}
        - {field: cost, label: Cost}
forms:
  - id: new
    title: New thing
    submit_command: create
    sections: [{id: s, title: Thing, fields: [{field: name, label: Name, required: true}]}]
commands:
  - {id: create, operation: {operation_id: createThing}, idempotency: {ttl: 1h}, output: {success_message: Saved}}
lookups:
  - {id: names, operation: {operation_id: allThings}, label_field: name, value_field: id, cache: {ttl: 1h}}
"""
GERMAN = {
    "Things": "Dinge",
    "All things": "Alle Dinge",
    "Name": "Bezeichnung",
    "Size": "Größe",
    "Small": "Klein",
    "Saved": "Gespeichert",
}
DE, JA = ({"accept-language": tag} for tag in ("de-AT, en;q=0.5", "ja"))


@pytest.fixture
def load(stage, backend):
    backend.answer = [{"id": "1", "name": "Things", "note": "s", "cost": 2}]

    def load(settings="languages: [en, de, ja]", **german):
        files = {"shell/shell.yaml": settings, "shell/locales/de.po": catalogue(GERMAN | german)}
        return stage.load(shop(DOMAIN, url=backend.url) | files)

    return load


def test_each_user_gets_their_own_language_and_a_missing_text_falls_back(load):
    user = load()

    answers = [user.get("/ui/pages/things", each) for each in (DE, JA, {}, DE)]

    assert [body(each)["title"] for each in answers] == ["Dinge", "Things", "Things", "Dinge"]
    assert [each.headers["content-language"] for each in answers] == ["de", "ja", "en", "de"]
    assert all("Accept-Language" in each.headers["vary"] for each in answers)
    columns = body(answers[0])["table"]["columns"]
    assert [(c["id"], c["label"]) for c in columns] == [
        ("name", "Bezeichnung"),
        ("note", "Größe"),
        ("cost", "Cost"),
    ]
    [menu] = body(user.get("/ui/navigation", DE))["items"]
    assert (menu["label"], menu["children"][0]["label"]) == ("Dinge", "Alle Dinge")


def test_descriptor_that_is_cached_in_one_language_is_not_confirmed_for_another(load):
    user = load()
    cached = {"if-none-match": user.get("/ui/pages/things", DE).headers["etag"]}

    assert user.get("/ui/pages/things", DE | cached).status_code == 304
    assert body(user.get("/ui/pages/things", cached))["title"] == "Things"


def test_backends_values_stay_though_they_read_like_a_text(load):
    user = load()

    assert body(user.get("/ui/pages/things/data", DE))["items"][0]["name"] == "Things"
    assert body(user.get("/ui/lookups/names", DE))["options"][0]["label"] == "Things"
    assert user.get("/ui/pages/things/export", DE).content.decode("utf-8-sig").split() == [
        "Bezeichnung,Größe,Cost",
        "Things,Klein,2",
    ]


def test_message_is_translated_around_its_label_and_its_code_is_not(load):
    user = load()

    english, german = (error(user.command("create", {}, each), 422) for each in ({}, DE))

    assert english["details"][0]["message"] == "Name is required"
    assert german["details"] == [
        english["details"][0] | {"message": "Bezeichnung ist erforderlich"}
    ]
    assert german["code"] == english["code"]
    assert german["message"] != english["message"]
    assert not error(user.get("/ui/pages/none", JA), 404)["message"].isascii()


def test_repeated_command_is_answered_in_the_repeaters_language(load, stage, backend):
    user, key = load(), {"idempotency-key": "once"}
    backend.answer = {"id": "1", "name": "a"}

    answers = [body(user.command("create", {"name": "a"}, key | each)) for each in (DE, {})]

    assert [each["message"] for each in answers] == ["Gespeichert", "Saved"]
    assert len(backend.writes) == 1
    assert "Gespeichert" not in stage.admin.get("/api/admin/audit", DE).text


def test_configuration_overrules_a_text_of_the_gateway_and_of_the_shell(load, stage):
    user = load(**{"{label} is required": "Bitte {label} angeben", "Sign out": "Feierabend"})

    [detail] = error(user.command("create", {}, DE), 422)["details"]
    look = body(stage.anonymous.get("/shell/-/look", DE))

    assert detail["message"] == "Bitte Bezeichnung angeben"
    assert look["texts"]["Sign out"] == "Feierabend"
    assert "All things" not in look["texts"]  # anybody may ask for it


def test_without_languages_no_answer_depends_on_the_header(load):
    user = load("name: Acme")

    for path in ("/ui/pages/things", "/ui/navigation", "/ui/forms/new"):
        answer = user.get(path, DE)
        assert answer.content == user.get(path).content
        assert "content-language" not in answer.headers
    assert error(user.command("create", {}, DE), 422)["details"][0]["message"] == "Name is required"


def test_definitions_word_does_not_take_the_place_of_the_same_word_of_ours(example):
    """In the example, "Cancel" is a button that cancels an order."""
    alice = example.user("order_manager")

    listed = body(alice.get("/ui/pages/orders.list", DE))["table"]["row_actions"]
    form = body(alice.get("/ui/forms/orders.edit_form", DE))["actions"]
    look = body(example.anonymous.get("/shell/-/look", DE))

    assert listed[-1]["label"] == "Stornieren"
    assert form[-1]["label"] == look["texts"]["Cancel"] == "Abbrechen"
    assert body(alice.get("/ui/outline", DE))["descriptors"]["statuses"]["pending"] == "Offen"
