"""The company's name, logo, colour and banner."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from playwright.sync_api import expect

from gateway.shell.colours import contrast, rgb, shades_of
from tests.support.browser import DESKTOP, PHONE
from tests.support.files import compile_files, shop
from tests.support.process import body, token

PAGE = """
navigation: {label: Shop, children: [{label: New, route: /new, page_id: new}]}
forms: [{id: new, title: New, route: /new, submit_command: c, sections: [{id: s, title: S, fields: [{field: name, label: Name}]}]}]
commands: [{id: c, operation: {operation_id: createThing}}]
"""
LOGO = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><script>document.documentElement.id = "ran"</script></svg>'
NAME = "Acme </script><b>"


@given(st.binary(min_size=3, max_size=3))
def test_any_colour_yields_readable_text_in_both_themes(colour):
    shades = shades_of(f"#{colour.hex()}")
    pairs = [(shades.light, "#fff"), (shades.dark, "#242830"), (shades.solid, "#fff")]

    assert min(contrast(rgb(text), rgb(ground)) for text, ground in pairs) >= 4.5


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("colour: red", "#b3261e"),
        ("logo: logo.png", "logo.svg"),
        ("logo: ../policies/roles.yaml", "there is no logo"),
        ("logo: empty.svg", "no picture"),
        ("languages: [German]", "pt-BR"),
    ],
)
def test_bad_look_is_an_error_at_its_line(line, words):
    files = {"shell/shell.yaml": f"name: A\n{line}", "shell/logo.svg": LOGO, "shell/empty.svg": "x"}

    [found] = [d for d in compile_files(shop(PAGE) | files).diagnostics if d.severity == "error"]

    assert (found.file, found.line) == ("shell/shell.yaml", 2)
    assert words in f"{found.message} {found.hint}"


def test_brand_is_on_every_page_and_its_logo_runs_no_script(stage, tab):
    settings = (
        f"{{name: '{NAME}', logo: logo.svg, colour: '#ffee00', banner: '${{STAGE:-Staging}}'}}"
    )
    stage.load(shop(PAGE) | {"shell/shell.yaml": settings, "shell/logo.svg": LOGO})
    stranger, ada = tab(stage).open(), tab(stage).open("/new", token("user"))

    for each in (stranger, ada):
        each.shows(NAME)
        each.shows("Staging")
    expect(ada.page).to_have_title(f"New · {NAME}")
    for look in (("light", DESKTOP), ("dark", DESKTOP), ("dark", PHONE)):
        ada.look(*look)
        assert ada.violations() == []
    ada.shows("Staging")
    stranger.page.goto(stage.url + body(stage.anonymous.get("/shell/-/look"))["logo"])
    assert stranger.page.evaluate("document.documentElement.id") == ""
    assert "sandboxed" in stranger.errors.pop()

    stage.load(shop(PAGE) | {"shell/shell.yaml": "banner: '${STAGE:-}'"})
    expect(ada.page.get_by_text("Staging")).to_have_count(0)
