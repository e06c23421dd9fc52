"""PO files: what `validate` says of them, how they are written, and the gateway's own."""

import gettext
import runpy

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.languages import catalogues, negotiation
from gateway.languages.translator import Translator
from tests.support.files import ROOT, compile_files, replace_in, shop, write
from tests.support.languages import HEAD, catalogue
from tests.support.process import body, run_cli

PAGE = "pages: [{id: p, title: 'Thing {id}', route: '/{id}', layout: custom, breadcrumb: [{label: Things}]}]"
FILES = shop(PAGE) | {"shell/shell.yaml": "languages: [en, de]"}
PO = "shell/locales/de.po"
WHOLE = catalogue({"Thing {id}": "Ding {id}", "Things": "Dinge"})


def findings(content):
    found = compile_files(FILES | {PO: content}).diagnostics
    return [d for d in found if "translation" in d.code]


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        (WHOLE.replace("Ding {id}", "Ding {nr}"), 4, "{id}, {nr}"),
        (WHOLE.replace("Ding {id}", "Ding"), 4, "{id}"),
        (WHOLE.replace('"Dinge"', '"Dinge'), 8, "quotation marks"),
        (WHOLE.replace('msgstr "Dinge"', ""), 7, "no `msgstr`"),
        (WHOLE + "<<<<<<< HEAD\n", 9, "no keyword"),
        (WHOLE.replace("Dinge", "Größe").encode("latin-1"), 1, "encoding"),
        (HEAD + '"Plural-Forms: nplurals=2; plural=n;\\n"\n', 1, "Plural-Forms"),
    ],
)
def test_broken_file_is_an_error_at_its_line(content, line, words):
    [found] = [d for d in findings(content) if d.severity == "error"]

    assert (found.code, found.file, found.line or 1) == ("invalid-translation", PO, line)
    assert words in found.message


@pytest.mark.parametrize(
    "content",
    [
        WHOLE,
        WHOLE.replace("\n", "\r\n"),
        b"\xef\xbb\xbf" + WHOLE.encode(),
        WHOLE.replace("utf-8", "iso-8859-1").replace("Dinge", "Größe").encode("latin-1"),
        WHOLE.replace('"Dinge"', '""\n"Din"\n"ge"').rstrip(),
        WHOLE + '\n#~ msgid "Old"\n#~ msgstr "Alt"\n',
    ],
)
def test_file_as_translators_tools_save_it_is_whole(content):
    assert findings(content) == []


def test_empty_and_fuzzy_translations_are_counted_as_missing():
    content = WHOLE.replace("Dinge", "").replace('msgid "Thing {', '#, fuzzy\nmsgid "Thing {')

    [found] = findings(content)

    assert (found.severity, found.message) == (
        "warning",
        "2 of 2 texts have no translation into de",
    )


def test_last_good_revision_stays_when_a_file_breaks(stage):
    user = stage.load(FILES | {PO: WHOLE})

    status = stage.catch_up(write(stage.config, {PO: WHOLE + "msgid"}))

    assert status["serving"]["revision"] != status["attempted"]["revision"]
    assert body(user.get("/ui/pages/p", {"accept-language": "de"}))["title"] == "Ding {id}"


def test_command_adds_new_texts_and_keeps_what_was_translated(tmp_path):
    write(tmp_path, FILES)
    assert "2 of 2 texts are left" in run_cli("translations", "de", tmp_path).stdout
    replace_in(tmp_path / PO, '"Things"\nmsgstr ""', '"Things"\nmsgstr "Dinge"')
    replace_in(tmp_path / "definitions/shop.yaml", "Thing {id}", "Item {id}")

    assert "1 of 2 texts are left" in run_cli("translations", "de", tmp_path).stdout

    entries = catalogues.read((tmp_path / PO).read_bytes(), "de").entries
    assert {id: e.forms for id, e in entries.items()} == {"Item {id}": (), "Things": ("Dinge",)}


def test_new_language_gets_the_gateways_texts_and_a_broken_file_is_left(tmp_path):
    write(tmp_path, FILES | {PO: "msgid"})

    added, broken = (run_cli("translations", tag, tmp_path) for tag in ("pl", "de"))

    polish = catalogues.read((tmp_path / "shell/locales/pl.po").read_bytes(), "pl")
    assert (polish.form_count, "Sign out" in polish.entries) == (3, True)
    assert "Add pl to `languages`" in added.stdout
    assert (f"{PO}:1" in broken.stderr, (tmp_path / PO).read_text()) == (True, "msgid")
    assert "no tag of a language" in run_cli("translations", "../x", tmp_path).stderr


@pytest.mark.parametrize(
    ("language", "forms"),
    [("de", [1, 0, 1, 1, 1, 1]), ("ja", [0] * 6), ("ar", [0, 1, 2, 3, 4, 5])],
)
def test_own_catalogue_has_every_text_of_the_source_with_all_its_plurals(language, forms):
    """`make docs` adds a new text to the catalogues, where it must then be translated."""
    template = runpy.run_path(str(ROOT / "scripts/own_texts.py"))["template"]()
    wanted = {m.id if isinstance(m.id, str) else m.id[0] for m in template if m.id}
    own, path = catalogues.own_catalogue(language), f"shell/locales/{language}.po"
    content = (catalogues.OWN_FOLDER / f"{language}.po").read_bytes()
    files = shop("") | {"shell/shell.yaml": f"languages: [{language}]", path: content}

    assert wanted ^ {id for id, entry in own.entries.items() if entry.forms} == set()
    assert [*map(gettext.c2py(own.rule), (0, 1, 2, 3, 11, 100))] == forms
    assert {len(e.forms) for e in own.entries.values() if e.plural} == {own.form_count}
    assert [d.message for d in compile_files(files).diagnostics if "translation" in d.code] == []


@pytest.mark.parametrize(
    ("header", "chosen"),
    [
        ("de-CH", "de"),
        ("fr, pt;q=0.5, de;q=0.4", "pt-BR"),
        ("en;q=0.1, DE", "de"),
        ("en;q=0, *", "de"),
        ("fr", "en"),
        ("de;q=x, ,,", "en"),
    ],
)
def test_language_is_chosen_by_weight_and_then_by_kinship(header, chosen):
    assert negotiation.choose(("en", "de", "pt-BR"), header) == chosen


@given(st.text())
def test_any_header_chooses_an_offered_language(header):
    assert negotiation.choose(("en", "de"), header) in ("en", "de")


@given(st.text(st.characters(exclude_characters="."), min_size=1, max_size=50))
def test_users_text_in_a_message_stays_as_it_is(name):
    say = Translator("de", {'No "{name}" here': "Hier kein „{name}“", "a": "b"})

    assert say(f'No "{name}" here') == f"Hier kein „{name}“"


def test_count_in_a_requests_title_is_no_part_of_its_files_name():
    texts = {id: entry.forms[0] for id, entry in catalogues.own_catalogue("ja").entries.items()}

    assert Translator("ja", texts)("S: Import a.csv: 24 rows") == "S: a.csv のインポート: 24 行"
