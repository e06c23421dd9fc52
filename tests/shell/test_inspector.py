"""The inspector of `gateway dev` shows what was asked of a backend. `serve` has none."""

from playwright.sync_api import expect

from tests.support.dev import Dev
from tests.support.files import write
from tests.support.library import DOMAIN, Library, library_files
from tests.support.process import body, error

AUTH = "auth: {type: header, name: X-Key, value: hunter2-key}"


def test_table_form_and_command_show_their_calls_without_credentials(tmp_path, backend, tab):
    library = Library()
    library.books[0]["note"] = "It was sent hunter2-key"
    backend.answer = library
    with Dev(write(tmp_path / "ui", library_files(backend.url, service=AUTH))) as dev:
        opened = tab(dev).as_persona("Editor", "/books")
        opened.row_action("Tale 07", "Edit")
        opened.field("Note").fill("Torn")
        opened.press("Save")
        expect(opened.dialog).to_have_count(0)

        opened.press("Inspect")

        table = opened.dialog.get_by_role("region", name="table books")
        table.get_by_text(f"GET {backend.url}/books?limit=25&page=1").first.click()
        table.get_by_text("Values and rules").click()
        for text in (
            '"title": "Tale 07"',
            "X-Key: ••••••",
            " ms, ",
            "the join's on.name",
            "It takes view",
        ):
            expect(table).to_contain_text(text)
        link = table.get_by_role("link", name="definitions/shop.yaml:12")
        expect(link).to_have_attribute(
            "href", f"vscode://file{dev.config}/definitions/shop.yaml:12"
        )
        assert opened.violations() == []
        answers = [
            dev.persona("editor").get(f"/ui/inspect/{p}") for p in ("page/books", "form/edit")
        ]

    [_, command] = body(answers[1])["uses"]
    [call] = command["calls"]
    assert (call["method"], call["status"], '"note": "Torn"' in call["body"]) == (
        "PATCH",
        200,
        True,
    )
    assert not any(secret in a.text for a in answers for secret in ("hunter2", "abcdefgh1234"))


def test_serve_offers_none_even_with_dev(serve, backend, tmp_path):
    user = serve("--dev", "--config", write(tmp_path / "c", library_files(backend.url, DOMAIN))).user("editor")  # fmt: skip

    assert error(user.get("/ui/inspect/page/books"), 404)
    assert "inspector" not in body(user.get("/ui/extensions"))
