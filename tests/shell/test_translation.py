"""Every view in another language. SCREENSHOTS=DIR keeps pictures."""

import re
from contextlib import suppress

import pytest
from playwright.sync_api import Error, expect

from gateway.demo import running_example
from gateway.languages.catalogues import own_catalogue
from tests.shell.test_views import inspect
from tests.support.files import compile_files, copy_example, write
from tests.support.languages import pseudo, pseudo_catalogue
from tests.support.manual import example_files
from tests.support.process import Gateway, body, token
from tests.support.waiting import until

pytestmark = pytest.mark.slow

#: A browser writes its numbers and dates without Latin letters.
PSEUDO = "bg"
_TEXTS = """() => {
  const texts = [document.title];
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (walker.nextNode())
    if (!walker.currentNode.parentElement.closest("kbd, code")) texts.push(walker.currentNode.data);
  for (const element of document.querySelectorAll("body *"))
    for (const name of ["aria-label", "placeholder", "title", "alt"])
      texts.push(element.getAttribute(name) ?? "");
  return texts;
}"""
#: In an answer for staff, these hold our texts. Any other member holds data.
OURS = {"label", "message", "help_text", "success_message", "domain_label", "reason"}


@pytest.fixture(scope="module")
def office(browser, tmp_path_factory, new_database):
    """The example, with a request of each kind, a batch and an extension."""
    folder = tmp_path_factory.mktemp("office")
    texts = compile_files(example_files()).snapshot.appearance.texts
    files = {
        "shell/shell.yaml": f"{{name: Oak & Co, logo: logo.svg, languages: [en, de, ja, ar, {PSEUDO}]}}",
        f"shell/locales/{PSEUDO}.po": pseudo_catalogue(texts),
    }
    config = write(copy_example(folder / "config"), files)
    with running_example(folder) as example:
        variables = example.urls | {"GATEWAY_DATABASE_URL": new_database().url}
        with Gateway(folder, "serve", "--config", config, "--dev", **variables) as gateway:
            gateway.admin.post("/api/admin/workspaces", {"key": "acme-corp", "name": "Acme"})
            chat = {"extensionKey": "chat", "version": "1.0.0"}
            body(gateway.admin.post("/api/admin/workspaces/acme-corp/extensions", chat), 201)
            bob, root = gateway.user("admin", subject="bob"), gateway.user("admin", subject="root")
            body(bob.command("orders.refund", {"amount": 5}, id="ord-789"))
            refund = body(bob.command("orders.refund", {"amount": 600}, id="ord-789"), 202)
            order = body(
                bob.post("/ui/workflows/orders.approval/start", {"order_id": "ord-123"}), 201
            )
            move = {"action": "move", "ids": ["SKU-101", "SKU-102"], "input": {"warehouse": "ATX"}}
            batch = body(root.post("/ui/pages/inventory.list/batches", move), 201)["id"]
            until(lambda: body(root.get(f"/ui/batches/{batch}"))["status"] == "planned")
            gateway.ids = {"refund": refund["approval"]["id"], "order": order["id"], "batch": batch}
            yield gateway


def views(ids):
    """Each has its route, and the buttons that are then pressed."""
    admin = "configuration access extensions dead-letters workspaces administrators workflows schedules audit"
    return {
        "home": ["/"],
        "table": ["/orders", "Views"],
        "row": ["/orders", "Actions for {name}"],
        "account": ["/orders", "Account: {name}", "Keyboard shortcuts"],
        "search": ["/orders", "Search"],
        "record": ["/orders/ord-789"],
        "dialog": ["/orders/ord-790", "Refund", "Submit"],
        "form": ["/orders/new", "Submit"],
        "lines": ["/orders/ord-123/lines"],
        "reveal": ["/customers/cus-001", "Reveal {label}"],
        "import": ["/inventory", "Import"],
        "empty": ["/inventory?warehouse=none", "Columns"],
        "inbox": ["/-/inbox"],
        "request": [f"/-/workflows/{ids['refund']}"],
        "workflow": [f"/-/workflows/{ids['order']}"],
        "batches": ["/-/batches"],
        "batch": [f"/-/batches/{ids['batch']}"],
        "failure": ["/orders/none"],
        "missing": ["/nowhere"],
        **{name: [f"/-/admin/{name}"] for name in admin.split()},
        "installation": ["/-/admin/extensions/chat?workspace=acme-corp"],
        "members": ["/-/admin/workspaces/acme-corp", "Add member"],
    }


def tour(tab, office, say, only=None):
    """Yield each view's name while it is shown."""
    tab.expected = {404, 422}
    tab.open().titled(say("Sign in"))
    yield "sign-in"
    tab.open("/", token("admin", subject="root", admin=True))
    for name, (route, *buttons) in views(office.ids).items():
        if only is None or name in only:
            tab.page.keyboard.press("Escape")
            expect(tab.go(route).main.locator("h1, .state-title").first).to_be_visible()
            for button in buttons:
                words = max(re.split(r"\{\w+\}", say(button)), key=len).strip()
                tab.page.get_by_role("button", name=words).filter(visible=True).first.click()
            expect(tab.page.locator(".skeleton, [aria-busy]")).to_have_count(0)
            yield name


def words_of(text):
    return {word.lower() for word in re.findall("[A-Za-z]{2,}", text)}


def data_in(value, skipped):
    if isinstance(value, dict):
        names = [key for key in value if "-" in key]  # of services
        value = [*names, *(each for key, each in value.items() if key not in skipped)]
    if isinstance(value, list):
        return {word for each in value for word in data_in(each, skipped)}
    return words_of(value) if isinstance(value, str) else set()


def test_no_text_of_ours_bypasses_translation(office, tab):
    root, answers, untranslated = tab(office, locale=PSEUDO), [], set()
    root.page.on("response", lambda each: answers.append(each))
    data = words_of("English Deutsch none")

    for view in tour(root, office, pseudo):
        texts = root.page.evaluate(_TEXTS)
        for answer in (each for each in answers if "json" in each.headers.get("content-type", "")):
            is_for_staff = not re.search("/api/|/lookups/|/outline|/navigation", answer.url)
            with suppress(Error):  # its page has been left
                data |= data_in(answer.json(), OURS if is_for_staff else ())
        answers.clear()
        untranslated |= {(view, text) for text in texts if words_of(text) - data}

    assert sorted(untranslated) == []


@pytest.mark.parametrize(("language", "direction"), [("de", "ltr"), ("ja", "ltr"), ("ar", "rtl")])
def test_main_views_pass_axe_in_both_themes_and_on_a_phone(office, tab, language, direction):
    root, entries = tab(office, locale=language), own_catalogue(language).entries
    main = ("home", "table", "record", "form", "request", "batch")

    shown = tour(root, office, lambda text: entries[text].forms[0], main)
    problems = [problem for view in shown for problem in inspect(root, f"{language}-{view}")]

    assert problems == []
    expect(root.page.locator("html")).to_have_attribute("lang", language)
    expect(root.main).to_have_css("direction", direction)


def test_user_switches_the_language_and_it_stays(office, tab):
    ada = tab(office).open("/orders", token("order_manager"))
    ada.press("Account")
    ada.press("Deutsch")

    ada.titled("Bestellungen")
    ada.open("/orders/ord-123").titled("Bestellung ORD-2024-001")
    ada.shows("Offen")
