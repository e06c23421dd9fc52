"""The shell keeps what people have typed, where they were, and what they meant."""

import pytest
from playwright.sync_api import expect

from gateway.demo.server import Reply
from tests.support.browser import PHONE
from tests.support.editing import SPEC as EDITED
from tests.support.process import body, token
from tests.support.waiting import until

SPEC = EDITED.replace("required: [name, owner]", "").replace(
    "stock: {type: integer}",
    """stock: {type: integer}
        due: {type: integer}
        opens: {type: string, format: date-time-local}
        currency: {type: string}
        lines: {type: array, items: {properties: {id: {type: integer}, what: {type: string}, count: {type: integer}}}}""",
)
DOMAIN = """
navigation: {label: Shop, children: [{label: Things, route: /things, page_id: list}]}
pages:
  - id: list
    title: Things
    route: /things
    layout: table
    table:
      data_source: {operation_id: list}
      page_size: 30
      columns:
        - {field: name, label: Name, sortable: true, link: {route: "/things/{id}"}}
        - {field: stock, label: Stock, type: number}
        - {field: price, label: Price, type: currency, currency_field: currency}
        - {field: api_key, label: Card, mask: {keep_last: 4, reveal: shop:use}}
      filters: [{field: name, label: Name, type: text}, {field: stock, label: Stock, type: number_range}]
      views: [{id: low, label: Low stock, query: {stock_to: 2}}]
      row_actions:
        - {id: drop, label: Drop, type: command, command_id: drop, confirmation: {title: "Drop it?", message: It goes.}}
        - {id: change, label: Change, type: form, form_id: cost}
      bulk_actions:
        - {id: all, label: Drop all, type: command, command_id: drop, each: true, confirmation: {title: "Drop them?", message: They go.}}
  - id: detail
    title: "{name}"
    route: /things/{id}
    layout: detail
    breadcrumb: [{label: Things, route: /things}, {label: "{name}"}]
    data_source: {operation_id: get}
    sections: [{id: s, title: S, fields: [{field: name, label: Name}]}]
forms:
  - id: edit
    title: Edit
    route: /things/{id}/edit
    submit_command: save
    load_source: {operation_id: get}
    sections:
      - id: s
        title: S
        fields:
          - {field: name, label: Name}
          - {field: owner, label: Owner, type: reference, lookup: {operation_id: list, label_field: name, value_field: id}}
          - {field: cost, label: Cost, type: currency, currency_field: currency}
          - {field: madeAt, label: Made, type: datetime}
          - {field: opens, label: Opens, type: datetime}
          - {field: due, label: Due, type: datetime, time: epoch_seconds}
          - {field: lines, label: Lines, type: list, fields: [{field: what, label: What}, {field: count, label: Count, type: number}]}
  - {id: cost, title: Cost, submit_command: save, load_source: {operation_id: get}, sections: [{id: s, title: S, fields: [{field: cost, label: Cost, type: number}]}]}
commands:
  - {id: save, operation: {operation_id: patch}, input: {path_params: {id: route.id}}, output: {success_message: Saved}}
  - {id: drop, operation: {operation_id: delete}, input: {path_params: {id: route.id}}}
searches:
  - {id: s, operation: {operation_id: list}, result_mapping: {id_field: id, title_field: name, route: "/things/{id}"}}
"""
LINES = [{"id": n, "what": what, "count": 1} for n, what in enumerate(["Top", "Leg", "Screw"], 1)]


class Store:
    def __init__(self):
        shared = {
            "owner": "2",
            "price": "1200",
            "api_key": "4111111111114242",
            "madeAt": "2026-08-10T14:00:00",
            "opens": "2026-08-10T14:00:00",
            "due": 1786370400,
            "lines": LINES,
        }
        self.things = {
            str(n): shared
            | {
                "id": str(n),
                "name": f"Desk {n}",
                "stock": n,
                "currency": "JPY" if n == 2 else "USD",
            }
            for n in range(1, 71)
        }

    def __call__(self, request):
        if not (id := request.path.removeprefix("/things").strip("/")):
            return [*self.things.values()]
        if request.method == "DELETE":
            del self.things[id]
            return Reply(b"", 204)
        self.things[id] |= request.json if request.method == "PATCH" else {}
        return self.things[id]


@pytest.fixture
def things(stage, backend):
    backend.answer = Store()
    stage.load(DOMAIN, spec=SPEC)
    return backend.answer.things


@pytest.fixture
def at(stage, things, tab, request):
    signed = token("user", subject=request.node.name)
    return lambda route, **options: tab(stage, **options).open(route, signed)


def save(tab):
    tab.press("Save Changes")
    tab.shows("Saved")


def test_time_is_written_in_the_shape_in_which_it_was_read(at, backend):
    ada, labels = at("/things/1/edit", timezone_id="Asia/Tokyo"), ("Made", "Opens", "Due")
    shown = [ada.field(label).input_value()[11:] for label in labels]
    for label in labels:
        ada.field(label).fill("2026-08-10T16:00")

    save(ada)

    assert shown == ["23:00", "14:00", "23:00"]
    assert backend.last_write.json == {
        "madeAt": "2026-08-10T07:00:00",
        "opens": "2026-08-10T16:00:00",
        "due": 1786370400 - 7 * 3600,
    }


def test_fixed_amount_in_a_lists_row_keeps_its_currency(stage, at, things):
    price = "{field: price, label: Price, type: currency, currency_field: unit, read_only: true}"
    parts = f"{price}, {{field: unit, label: Unit}}, {{field: what"
    spec = SPEC.replace("what: {", "price: {type: number}, unit: {type: string}, what: {")
    stage.load(DOMAIN.replace("{field: what", parts), spec=spec)
    things["1"]["lines"] = [LINES[0] | {"price": 1200, "unit": "JPY"}]

    at("/things/1/edit").shows("¥1,200")


def test_amount_is_read_in_any_script_and_held_to_its_currencys_decimals(at, backend):
    ada = at("/things")
    expect(ada.row("Desk 2").first).to_contain_text("¥1,200")
    for id, typed in (("1", "1 5.99"), ("1", "12.345"), ("2", "12.5")):
        ada.go(f"/things/{id}/edit").shows(f"For Desk {id}")
        ada.field("Cost").fill(typed)
        ada.press("Save Changes")
        expect(ada.field("Cost")).to_have_attribute("aria-invalid", "true")
    assert backend.writes == []

    ada.field("Cost").fill("١٢\uff13")
    save(ada)

    assert backend.last_write.json == {"cost": 123}


def test_enter_that_ends_a_composition_picks_nothing_and_text_runs_its_own_way(at, things):
    things["1"]["name"], things["3"]["name"] = "שלום!", "さとう商店"
    ada = at("/things/1/edit")
    ada.field("Owner").fill("")
    keyboard = ada.page.context.new_cdp_session(ada.page)

    keyboard.send(
        "Input.imeSetComposition", {"text": "さとう", "selectionStart": 3, "selectionEnd": 3}
    )
    ada.shows("さとう商店")
    keyboard.send(
        "Input.dispatchKeyEvent",
        {"type": "rawKeyDown", "key": "Enter", "code": "Enter", "windowsVirtualKeyCode": 229},
    )
    keyboard.send("Input.insertText", {"text": "さとう"})

    expect(ada.field("Owner")).to_have_value("さとう")
    expect(ada.field("Name")).to_have_css("direction", "rtl")


def test_text_in_a_picker_is_its_exact_match_or_an_error(at, backend):
    ada = at("/things/1/edit")
    ada.field("Owner").fill("Desk")
    ada.press("Save Changes")
    ada.shows("Owner must be picked from its list")
    assert backend.writes == []

    ada.field("Owner").fill("desk 7")
    ada.field("Name").focus()
    expect(ada.field("Owner")).to_have_value("Desk 7")
    save(ada)

    assert backend.last_write.json == {"owner": "7"}


@pytest.mark.parametrize("is_reloaded", [False, True])
def test_earlier_typing_is_marked_and_can_be_discarded(at, backend, is_reloaded):
    ada = at("/things/1/edit")
    ada.field("Name").fill("Half a thought")
    if is_reloaded:
        ada.page.reload()
    else:
        ada.follow("Things")
        ada.titled("Things")
        ada.go("/things/1/edit")
    ada.shows("You typed the marked values earlier")
    expect(ada.main.locator(".unsaved input")).to_have_value("Half a thought")

    ada.press("Discard them")
    ada.field("Cost").fill("5")
    save(ada)

    assert backend.last_write.json == {"cost": 5}


def test_dialog_stays_until_its_command_has_an_outcome(at, backend):
    ada, store = at("/things"), backend.answer
    ada.row_action("Desk 30", "Change")
    expect(ada.dialog).to_contain_text("For Desk 30")
    ada.dialog.get_by_label("Cost").fill("5")
    backend.hold(store)
    ada.press("Save Changes")

    expect(ada.dialog.get_by_role("button", name="Cancel")).to_be_disabled()
    ada.press("Close", ada.dialog)
    for _ in range(2):  # Chromium lets a page refuse only the first.
        ada.page.keyboard.press("Escape")
    backend.released.set()

    ada.shows("Saved")


def test_confirmations_and_outcomes_name_the_record_or_the_count(at, things):
    ada = at("/things")
    ada.row_action("Desk 29", "Drop")
    expect(ada.dialog).to_contain_text("Desk 29")
    ada.press("Not now")
    for name in ("Desk 28", "Desk 29"):
        ada.row(name).get_by_role("checkbox").check()
    ada.press("Drop all")
    expect(ada.dialog).to_contain_text("2 rows: Desk 28, Desk 29")

    ada.press("Confirm", ada.dialog)

    expect(ada.dialog).to_contain_text("2 done")
    assert len(things) == 68


def test_conflict_in_a_list_shows_each_line_and_brings_none_back(at, things):
    ada = at("/things/1/edit", viewport=PHONE)
    ada.expected = {409}
    ada.main.get_by_label("Count").first.fill("4")
    things["1"]["lines"] = [LINES[0], LINES[2] | {"count": 8}]

    ada.press("Save Changes")

    expect(ada.dialog.get_by_role("listitem")).to_contain_text(["Removed", "Changed", "Changed"])
    expect(ada.dialog.get_by_role("button", name="Save")).to_be_disabled()
    assert ada.violations() == []
    assert ada.dialog.evaluate("e => e.scrollWidth <= e.clientWidth")
    ada.dialog.get_by_label("Add your changes to theirs").check()
    ada.press("Save", ada.dialog)
    ada.shows("Saved")
    assert things["1"]["lines"] == [LINES[0] | {"count": 4}, LINES[2] | {"count": 8}]


@pytest.mark.parametrize("way", ["Back", "breadcrumb"])
def test_way_back_keeps_the_filter_the_page_the_selection_the_place_and_the_focus(at, way):
    ada = at("/things?name=desk&page=2")
    ada.row("Desk 59").get_by_role("checkbox").check()
    link = ada.main.get_by_role("link", name="Desk 58")
    link.focus()
    place = ada.page.evaluate("scrollY")
    ada.page.keyboard.press("Enter")
    ada.titled("Desk 58")

    ada.page.go_back() if way == "Back" else ada.main.get_by_role("link", name="Things").click()

    expect(link).to_be_focused()
    expect(ada.row("Desk 59").get_by_role("checkbox")).to_be_checked()
    assert ada.page.url.endswith("?name=desk&page=2")
    assert ada.page.evaluate("scrollY") == place > 0


def test_closed_dialog_gives_the_focus_back_to_its_row(at):
    ada = at("/things")
    ada.row_action("Desk 29", "Drop")

    ada.press("Not now")

    expect(ada.row("Desk 29").get_by_role("button", name="Actions for")).to_be_focused()


def test_search_leads_to_every_hit(at):
    ada = at("/things")
    ada.press("Search")
    ada.page.keyboard.type("desk")

    ada.dialog.get_by_role("option", name="Look for more").click()
    for shown in (20, 40, 60):
        expect(ada.dialog.get_by_role("option")).to_have_count(shown + 1)
        ada.dialog.get_by_role("option", name="Show more").click()

    expect(ada.dialog.get_by_role("option")).to_have_count(70)


def test_escape_keeps_what_was_typed_in_a_dialog_and_cancel_does_not(at):
    ada = at("/things")
    cost = ada.dialog.get_by_label("Cost", exact=True)
    ada.row_action("Desk 30", "Change")
    cost.fill("5")

    ada.page.keyboard.press("Escape")
    ada.row_action("Desk 30", "Change")
    expect(cost).to_have_value("5")

    ada.press("Cancel", ada.dialog)
    ada.row_action("Desk 30", "Change")
    expect(cost).to_have_value("")


@pytest.mark.parametrize(("default", "stored"), [(", default: ''", ""), ("", None)])
def test_emptied_text_goes_as_its_default_where_that_is_empty(at, stage, things, default, stored):
    name = "        name: {type: string%s}\n        owner"
    stage.load(DOMAIN, spec=SPEC.replace(name % "", name % f", nullable: true{default}"))
    ada = at("/things/1/edit")
    ada.field("Name").fill("")

    save(ada)

    assert things["1"]["name"] == stored


def test_number_in_another_notation_gets_an_example(at):
    ada = at("/things/1/edit", locale="de-DE")
    ada.field("Cost").fill("1.50")
    ada.press("Save Changes")
    ada.shows("Cost must be a number such as 1234,5")


def test_row_whose_linked_cell_is_empty_can_be_opened(at, things):
    things["3"]["name"] = ""
    expect(at("/things").main.get_by_role("link", name="Open the record")).to_have_attribute(
        "href", "/shell/things/3"
    )


def test_keys_move_through_rows_and_are_listed(at):
    ada = at("/things")
    ada.shows("Desk 1")
    for key in "jjx?":
        ada.page.keyboard.press(key)
    expect(ada.dialog).to_contain_text("Next row")
    ada.page.keyboard.press("Escape")

    expect(ada.row("Desk 2").first.get_by_role("checkbox")).to_be_checked()
    ada.page.keyboard.press("Enter")
    ada.titled("Desk 2")


def test_revealed_value_is_hidden_again_when_the_page_is_left(at):
    ada = at("/things")
    ada.press("Reveal Card", ada.row("Desk 30"))
    ada.field("Reason").fill("A call")
    ada.press("Reveal", ada.dialog)
    expect(ada.row("4111111111114242")).to_contain_text("Desk 30")

    ada.main.get_by_role("link", name="Desk 30").click()
    ada.titled("Desk 30")
    ada.page.go_back()

    expect(ada.row("Desk 30")).to_contain_text("••••4242")
    assert "411111" not in ada.page.evaluate("JSON.stringify([sessionStorage, localStorage])")


def test_saved_view_opens_in_another_browser_and_says_what_it_has_lost(at, stage):
    ada = at("/things")
    ada.press("Views")
    ada.press("Low stock")
    expect(ada.main.get_by_role("row")).to_have_count(3)
    ada.main.get_by_role("searchbox", name="Name").or_(ada.field("Name")).fill("Desk 2")
    ada.press("Low stock (edited)")
    ada.press("Save as a new view")
    ada.dialog.get_by_label("Name").fill("<b>Mine</b>")
    ada.press("Save", ada.dialog)
    ada.shows("has been saved")

    stage.load(
        DOMAIN.replace("label: Stock, type: number}", "label: Stock, visible: shop:stock}"),
        spec=SPEC,
    )
    elsewhere = at("/things")
    elsewhere.press("Views")
    elsewhere.press("<b>Mine<")

    elsewhere.shows("This view is shown without what you no longer have")
    expect(elsewhere.main.get_by_role("row")).to_have_count(12)


def test_forgotten_password_is_reset_by_a_link_and_a_newcomer_is_let_in(stage, things, tab):
    account = {"email": "forgetful@example.com", "password": "correct horse"}
    body(stage.anonymous.post("/api/auth/signup", account), 201)
    root = tab(stage).open("/-/admin/administrators", token(admin=True))
    root.press("Make a reset link")
    root.field("Email").fill(account["email"])
    root.press("Make the link")
    root.shows("Give it only to that person")

    ada = tab(stage).open("/-/reset#" + root.dialog.locator("code").inner_text().partition("#")[2])
    ada.field("New password").fill("another horse")
    ada.press("Set the password")
    ada.shows("You are not in a workspace yet")
    stage.admin.post("/api/admin/workspaces", {"key": "day", "name": "Day"})
    member = f"/api/admin/workspaces/day/members/{account['email']}"
    until(lambda: stage.admin.put(member, {"roles": ["user"]}).is_success)

    ada.follow("Things")
    ada.shows("Desk 1")
