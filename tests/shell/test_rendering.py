"""Any definition and any data: text stays text, digits stay digits, and a push loses nothing."""

import re
from base64 import b64encode
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from gateway.demo.server import Reply
from tests.support.backends import Stub
from tests.support.extensions import Workspace, extension
from tests.support.files import replace_in, write
from tests.support.gallery import BIG, MARKUP, answer, gallery
from tests.support.process import Gateway, token


@pytest.fixture(scope="module")
def _site(browser, tmp_path_factory, new_database):
    with Stub() as backend:
        config = write(tmp_path_factory.mktemp("config"), gallery(backend.url))
        database = new_database()
        variables = {"GATEWAY_DATABASE_URL": database.url}
        with Gateway(
            tmp_path_factory.mktemp("run"), "serve", "--config", config, "--dev", **variables
        ) as gateway:
            gateway.backend, gateway.config, gateway.database = backend, config, database
            yield gateway


@pytest.fixture
def site(_site):
    _site.backend.answer, _site.backend.requests = answer, []
    _site.catch_up(write(_site.config, gallery(_site.backend.url)))
    _site.posts = lambda: [
        request.json for request in _site.backend.requests if request.method == "POST"
    ]
    return _site


def test_markup_in_backend_data_stays_text_and_only_safe_links_are_links(tab, site):
    user = tab(site).open("/things", token())
    expect(user.row(MARKUP)).to_contain_text("javascript:window.ran=1")
    expect(user.row(MARKUP).get_by_role("link")).to_have_count(1)
    expect(user.main.get_by_role("link", name="https://example.test/")).to_have_attribute(
        "rel", "noopener noreferrer"
    )
    user.row_action(MARKUP, "Retire")
    expect(user.dialog.get_by_role("heading")).to_have_text(f"Retire {MARKUP}?")
    user.page.keyboard.press("Escape")
    user.main.get_by_role("link", name=MARKUP).click()
    user.titled(MARKUP)
    user.page.get_by_role("tab", name="Notes").click()

    assert user.page.evaluate("[window.ran, document.querySelectorAll('b, img').length]") == [
        None,
        0,
    ]
    assert site.posts() == []
    policy = site.http.get("/shell/things").headers["content-security-policy"]
    assert "default-src 'none'; script-src 'self';" in policy
    assert "unsafe" not in policy


def test_id_above_2_53_is_the_same_in_a_cell_a_link_and_a_command(tab, site):
    user = tab(site).open("/things", token())
    expect(user.row(MARKUP)).to_contain_text(str(BIG))
    expect(user.row("Oak desk")).to_contain_text("€1,234,567,890,123,456,789.05")
    user.row_action(MARKUP, "Retire")
    user.press("Retire it", user.dialog)
    user.shows("Retire: done")
    user.field("Select all on this page").check()
    user.press("Archive")
    user.shows("Archive: done")
    user.main.get_by_role("link", name=MARKUP).click()
    user.titled(MARKUP)

    assert site.posts() == [{"thing": BIG, "note": f"No. {BIG}"}, {"selected_ids": [BIG, 2]}]
    assert f"/things/{BIG}" in [request.path for request in site.backend.requests]


def test_filters_start_at_their_default_and_conditions_disable_a_button(tab, site):
    user = tab(site).open("/things", token())
    user.shows("of 3")
    user.press("Actions for Oak desk")
    expect(user.row("Oak desk").get_by_role("button", name="Retire")).to_be_disabled()
    user.page.keyboard.press("Escape")
    user.field("Live").select_option(label="Any")
    user.page.locator(".like-select").click()
    user.field("Medium").check()
    user.field("Price to").fill("10")

    expect(user.main.get_by_role("row")).to_contain_text(["Name", "Retired lamp"])
    expect(user.page).to_have_url(re.compile(r"\?live=&size=m&price_to=10$"))
    user.page.go_back()
    expect(user.main.get_by_role("row")).to_have_count(3)


def test_every_type_of_field_is_sent_once_in_the_users_locale(tab, site):
    user = tab(site, locale="de-DE", timezone_id="Europe/Berlin").open("/things", token())
    expect(user.row(MARKUP)).to_contain_text(re.compile(r"19,90\s€31\.01\.2025"))
    user.follow("New thing")
    typed = {
        "Name": "Desk",
        "Count": str(BIG),
        "Price": "1.019,90",
        "Day": "2025-01-31",
        "Time": "2025-01-31T10:00",
    }
    for label, text in (
        typed | {"Notes": "a\nb", "Site": "https://a.test", "Done": "x", "Story": "<b>"}
    ).items():
        user.field(label).fill(text)
    user.field("Owner").press_sequentially("img")
    expect(user.page.get_by_role("listbox").get_by_role("option")).to_have_count(1)
    user.page.keyboard.press("Enter")
    user.field("Size").select_option(label="Large")
    user.field("Weight").fill("2,5")
    for label in ("Small", "Live"):
        user.field(label).check()
    user.field("File").set_input_files(
        {"name": "a.txt", "mimeType": "text/plain", "buffer": b"hello"}
    )
    user.press("Submit")
    expect(user.field("Done")).to_have_accessible_description("Done must be a number")
    user.field("Done").fill("")

    user.page.get_by_role("button", name="Submit").dblclick(delay=100)

    user.shows("Thing saved")
    expect(user.field("Name")).to_have_value("")
    assert site.posts() == [
        {
            "name": "Desk",
            "owner": BIG,
            "count": BIG,
            "price": Decimal("1019.90"),
            "day": "2025-01-31",
        }
        | {
            "at": "2025-01-31T09:00:00.000Z",
            "size": 3,
            "box": {"weight": Decimal("2.5")},
            "fits": ["s"],
            "live": True,
        }
        | {
            "notes": "a\nb",
            "site": "https://a.test",
            "story": "<b>",
            "file": b64encode(b"hello").decode(),
        }
    ]


def test_push_updates_a_half_filled_form_and_a_broken_one_shows_its_diagnostic(tab, site):
    user, file = tab(site).open("/things/new", token()), site.config / "definitions/gallery.yaml"
    user.field("Size").select_option(label="Medium")
    user.field("Name").press_sequentially("Hal")

    replace_in(file, "operation_id: save", "operation_id: svae")
    expect(user.page.get_by_role("alert")).to_contain_text(
        re.compile(r'definitions/gallery.yaml:\d+:\d+did you mean "save"')
    )
    replace_in(file, "operation_id: svae", "operation_id: save")
    replace_in(file, "label: Count", "label: Quantity")

    expect(user.field("Quantity")).to_be_visible()
    expect(user.page.get_by_role("alert")).to_have_count(0)
    user.page.keyboard.type("f")
    expect(user.field("Name")).to_have_value("Half")
    expect(user.field("Size").locator(":checked")).to_have_text("Medium")


COUNT_MOVES_OF_FRAMES = """() => {
    window.moves = 0;
    const isFramed = (node) => node.matches?.("iframe, :has(iframe)");
    new MutationObserver((changes) => {
        moves += changes.flatMap((change) => [...change.removedNodes]).filter(isFramed).length;
    }).observe(document.body, {childList: true, subtree: true});
}"""


def test_push_or_install_keeps_a_form_in_a_frame_and_an_upgrade_replaces_it(tab, site):
    slots = {"contributions": {"slots": [{"slot_kind": "home", "entry": "pad.html"}]}}
    for version in ("1.0.0", "2.0.0"):
        files = {"frontend/pad.html": f"<label>Note {version}<input></label>"}
        write(site.config, extension("pad", version, files=files, **slots))
    policy = {"policies/roles.yaml": 'roles: {admin: ["*"]}'}
    site.catch_up(write(site.config, extension("other") | policy))
    (workspace := Workspace(site, "framed")).add("pad")
    user = tab(site).open("/", token("admin", tenant="framed"))
    frame = user.main.frame_locator("iframe")
    frame.get_by_label("Note 1.0.0").press_sequentially("Hal")
    # Chromium drops keys while a frame is moved, though too seldom for a test to wait for it.
    user.page.evaluate(COUNT_MOVES_OF_FRAMES)

    replace_in(site.config / "definitions/gallery.yaml", "label: Things", "label: Wares")
    user.shows("Wares")
    workspace.add("other")
    user.shows("Other")

    user.page.keyboard.type("f")
    expect(frame.get_by_label("Note 1.0.0")).to_have_value("Half")
    assert user.page.evaluate("moves") == 0
    ask = "() => new Promise(r => { onmessage = e => r(e.data); parent.postMessage({id: 1, table: 'pad'}, '*') })"
    assert frame.locator("input").evaluate(ask)["result"]["items"] == []
    workspace.upgrade("pad", "2.0.0")
    expect(frame.get_by_label("Note 2.0.0")).to_have_value("")


def test_failure_shows_its_trace_id_and_can_be_tried_again(tab, site):
    site.backend.answer = Reply({}, 500)
    user = tab(site).open("/things", token())
    user.expected = {502}

    trace = user.main.get_by_role("alert").locator("code").inner_text()

    assert site.logged("backend call failed", correlation_id=trace)
    site.backend.answer = answer
    user.press("Try again")
    user.shows("Oak desk")


def test_dashboard_refreshes_by_itself_even_after_a_failure(tab, site):
    user = tab(site).open("/overview", token())
    user.shows("1,284")
    user.expected = {502}
    site.backend.answer = b"not JSON"
    user.shows("Something went wrong")

    site.backend.answer = {"count": 1285}

    user.shows("1,285")


def test_expired_token_leads_to_signing_in(tab, site):
    user = tab(site)
    user.expected = {401}
    user.open("/things", token(lifetime=-60))

    user.titled("Sign in")
    user.shows("The token has expired")
    expect(user.page.get_by_role("button", name="Alice")).to_have_count(0)
    assert site.anonymous.post("/api/auth/persona", {"name": "root"}).status_code == 404


def hold(user, url):
    """The browser's requests to `url` wait in the list for the test to answer them."""
    held = []
    user.page.route(url, lambda route: held.append(route))
    return held


def test_push_during_a_submission_keeps_the_form_and_its_error_until_it_is_cancelled(tab, site):
    user = tab(site).open("/things/new", token())
    user.expected = {422}
    held = hold(user, "**/ui/commands/*")
    user.field("Name").fill("Ha")
    user.press("Submit")

    replace_in(site.config / "definitions/gallery.yaml", "label: Count", "label: Quantity")
    user.field("Quantity").press("Enter")

    expect(user.field("Name")).to_have_value("Ha")
    (only,) = held
    only.continue_()
    expect(user.field("Name")).to_have_attribute("aria-invalid", "true")
    user.press("Cancel")
    user.follow("New thing")
    expect(user.field("Name")).to_have_value("")


def test_late_success_does_not_take_the_user_from_another_page(tab, site):
    file = site.config / "definitions/gallery.yaml"
    replace_in(file, "success_message:", "success_route: /overview\n    success_message:")
    site.catch_up(site.config)
    user = tab(site).open("/things/new", token())
    held = hold(user, "**/ui/commands/*")
    user.press("Submit")
    user.follow("Things")
    user.titled("Things")

    held[0].continue_()

    user.shows("Thing saved")
    assert user.page.evaluate("location.pathname") == "/shell/things"


def open_refreshing_table(tab, site):
    file = site.config / "definitions/gallery.yaml"
    replace_in(file, "layout: table", "layout: table\n    refresh_interval: 1h")
    site.catch_up(site.config)
    user = tab(site)
    user.page.clock.install()
    user.open("/things", token()).shows("Oak desk")
    return user


def test_page_that_is_left_while_it_loads_stops_refreshing(tab, site):
    user = open_refreshing_table(tab, site)
    hold(user, "**/ui/pages/things/data*")
    with user.page.expect_request("**/ui/pages/things/data*"):
        user.page.clock.fast_forward("01:00:00")
    user.follow("New thing")
    user.titled("New thing")
    refreshes = hold(user, "**/ui/routes")

    user.page.clock.fast_forward("02:00:00")
    user.page.wait_for_timeout(200)

    assert refreshes == []


def test_refresh_keeps_the_focus_and_a_filter_that_is_set_meanwhile(tab, site):
    user, data = open_refreshing_table(tab, site), "**/ui/pages/things/data*"
    held = []
    user.page.route(data, lambda route: route.continue_() if held else held.append(route))
    with user.page.expect_request(data):
        user.page.clock.fast_forward("01:00:00")
    user.page.clock.pause_at(user.page.evaluate("Date.now()") / 1000 + 60)
    user.field("Live").select_option(label="No")
    user.field("Price to").fill("10")

    held[0].continue_()

    expect(user.main.get_by_role("row")).to_contain_text(["Name", "Retired lamp"])
    expect(user.field("Price to")).to_have_value("10")
    user.page.clock.resume()
    expect(user.page).to_have_url(re.compile("price_to=10"))
    expect(user.main.locator("[aria-busy]")).to_have_count(0)
    link = user.main.get_by_role("link", name="Retired lamp")
    link.focus()
    old = link.element_handle()
    user.page.clock.fast_forward("01:00:00")
    old.wait_for_element_state("hidden")
    expect(link).to_be_focused()


def test_enter_saves_neither_half_a_date_nor_a_field_whose_reason_has_gone(tab, site):
    actions = [
        "{id: a, label: Drop, type: command, command_id: things.save, style: danger, params: {drop: 1}}",
        "{id: b, label: Save, type: command, command_id: things.save, style: primary}",
    ]
    file = site.config / "definitions/gallery.yaml"
    replace_in(file, "success_message:", f"actions: [{', '.join(actions)}]\n    success_message:")
    site.catch_up(site.config)
    user = tab(site).open("/things/new", token())
    user.field("Size").select_option(label="Large")
    user.field("Weight").fill("50")
    user.field("Freight").fill("By sea")
    user.field("Size").select_option(label="Small")
    user.field("Day").press_sequentially("0131")

    user.field("Name").press("Enter")

    expect(user.field("Day")).to_have_accessible_description("Day is not a whole date")
    expect(user.field("Freight")).to_be_hidden()
    user.field("Day").fill("2025-01-31")
    user.field("Name").press("Enter")
    user.shows("Thing saved")
    assert site.posts() == [{"day": "2025-01-31", "size": "s", "live": False}]


def test_only_the_submit_command_needs_the_required_fields(tab, site):
    file = site.config / "definitions/gallery.yaml"
    action = "actions: [{id: drop, label: Drop, type: command, command_id: things.drop}]"
    replace_in(file, "success_message:", f"{action}\n    success_message:")
    replace_in(file, "validation: {min_length: 3}", "required: true")
    replace_in(
        file, "commands:", "commands:\n  - {id: things.drop, operation: {operation_id: save}}"
    )
    site.catch_up(site.config)
    user = tab(site).open("/things/new", token())

    user.press("Submit")
    expect(user.field("Name")).to_have_attribute("aria-invalid", "true")
    user.press("Drop")

    user.shows("Drop: done")
    assert site.posts() == [{"live": False}]
