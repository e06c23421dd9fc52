"""Unedited scaffolds of other people's services, used in a browser and checked at the service."""

import re
from functools import reduce
from itertools import count
from typing import NamedTuple

import pytest
from playwright.sync_api import expect

from gateway.config.compiled import Block, Page
from gateway.config.mapping.expressions import references
from gateway.config.openapi.operation import PLACEHOLDER
from gateway.core import json
from gateway.core.paths import ABSENT, parse_path, pick, put, without
from tests.live.backends import Shop, unique
from tests.support.process import body, token


@pytest.fixture
def editor(stage, service, tab):
    """Opens a tab of somebody who may edit."""
    stage.load(service.files)

    def open_tab(subject="ada"):
        opened = tab(stage)
        opened.token, opened.api = token("editor", subject=subject), stage.user("editor")
        return opened

    return open_tab


def route_of(call, path):
    """The route's values with which `call` goes to the concrete `path`."""
    template = call.binding.operation.path
    values = {
        n[1:-1]: v for n, v in zip(template.split("/"), path.split("/"), strict=True) if "{" in n
    }
    return {r.path[0]: values[place[0]] for place, r in references(call.path)}


def walk(tab, within, endpoint, act):
    """Page through a table from what `act` loads. Returns the rows that the shell was given."""
    rows = []
    while True:
        with tab.page.expect_response(lambda r: f"{endpoint}?" in f"{r.url}?") as answered:
            act()
        items = json.decode(answered.value.body())["items"]
        if items:
            numbers = f"{len(rows) + 1}\N{EN DASH}{len(rows) + len(items)}"
            expect(within.locator(".pager [role=status]")).to_have_text(
                re.compile(rf"^{numbers}\b")
            )
            expect(within.locator("tbody tr")).to_have_count(len(items))
        rows += items
        following = within.get_by_role("button", name="Next page")
        if not (
            items and following.count() and following.get_attribute("aria-disabled") == "false"
        ):
            return rows
        act = following.click


class Part(NamedTuple):
    """A page, or one of its blocks."""

    page: Page
    block: Block | None

    @property
    def view(self):
        return self.block.page if self.block else self.page

    @property
    def endpoint(self):
        block = f"/blocks/{self.block.source.id}" if self.block else ""
        return f"/ui/pages/{self.page.source.id}{block}/data"

    @property
    def prefix(self):
        return f"{self.block.source.id}." if self.block else ""

    def on(self, tab):
        return (
            tab.main.locator(f'.block[aria-label="{self.block.source.title}"]')
            if self.block
            else tab.main
        )

    def url(self, route):
        """None if it takes a value that is not in `route`. Its last may be there as `id`."""
        names = PLACEHOLDER.findall(self.page.source.route)
        values = dict.fromkeys(names[-1:] if self.page.record else (), route.get("id")) | route
        return self.page.source.route.format(**values) if all(map(values.get, names)) else None


def parts_of(snapshot):
    return [Part(page, block) for page in snapshot.pages.values() for block in (None, *page.blocks)]


def test_every_table_reaches_every_row_and_every_sort_sorts(service, editor):
    tab, walked = editor(), 0
    for part in parts_of(service.snapshot):
        table, id = part.view.table, part.view.source.id
        if not (table and (path := service.list_for(table.call.binding.operation.path))):
            continue
        names = [
            c.source.field for c in table.columns if c.source.field not in table.derivation.values
        ]
        theirs = json.decode(json.encode(service.rows(path)))
        theirs = [[pick(row, table.paths[name], None) for name in names] for row in theirs]
        url, within = part.url(route_of(table.call, path)), part.on(tab)

        rows = walk(tab, within, part.endpoint, lambda url=url: tab.go(url, tab.token))

        assert [[row[name] for name in names] for row in rows] == theirs, id
        walked += len(rows) > 25
        for column in (c.source for c in table.columns if c.sortable and rows):
            heading = within.locator(f'[id="{part.prefix}sort-{column.field}"]')
            for descending in (False, True):
                rows = walk(tab, within, part.endpoint, heading.click)

                values = [row[column.field] for row in rows if row[column.field] is not None]
                keys = [value.casefold() if isinstance(value, str) else value for value in values]
                assert keys == sorted(keys, reverse=descending), (id, column.field)
                assert sorted(map(str, ([row[n] for n in names] for row in rows))) == sorted(
                    map(str, theirs)
                )
    assert walked >= 3


def buttons_for(snapshot, kind, id):
    """Each part with a button that leads there, the button, and whether it is on the rows."""
    found = [
        (part, action.source, on_rows)
        for part in parts_of(snapshot)
        for on_rows, actions in ((False, part.view.actions), (True, part.view.table.row_actions if part.view.table else ()))
        for action in actions
        if action.target == (kind, id)
    ]  # fmt: skip
    return sorted(found, key=lambda button: button[2])


def press(tab, button, route):
    part, action, on_rows = button
    if not on_rows:
        tab.go(part.url(route), tab.token)
        return part.on(tab).get_by_role("button", name=action.label, exact=True).click()
    query = {name: value for name, value in route.items() if name != "id"}
    for number in count(1):
        rows = body(tab.api.get(part.endpoint, page=number, **query))["items"]
        assert rows, f"no row has the id {route['id']}"
        if route["id"] in (ids := [str(row["id"]) for row in rows]):
            break
    tab.go(f"{part.url(query)}?{part.prefix}page={number}", tab.token)
    row = part.on(tab).locator("tbody tr").nth(ids.index(route["id"]))
    tab.press("Actions for", row)
    return row.get_by_role("button", name=action.label, exact=True).click()


def save(tab, status=200):
    with tab.page.expect_response(lambda r: "/ui/commands/" in r.url) as answered:
        tab.page.locator("form button.primary").click()
    assert answered.value.status == status, answered.value.text()
    return answered.value.json()


def change(tab, service, field, now):
    """Give a field another value, and return that as the service will hold it."""
    source = field.source
    if source.type == "list":
        tab.press(f"Add to {source.label}")
        group = tab.dialog.get_by_role("group", name=source.label, exact=True)
        group.get_by_label("Value").last.fill(value := f"z{unique()}")
        return [*([] if now is ABSENT else now), value]
    control = tab.dialog.get_by_label(source.label, exact=True).first
    if source.type == "boolean":
        if control.evaluate("box => box.indeterminate"):  # the form could not load the record
            control.click()
        control.set_checked(not now)
        return not now
    if source.type == "select":
        option = next(option for option in field.choices.static if option.value != now)
        control.select_option(label=option.label)
        return option.value
    if source.format == "json":
        control.fill(
            json.encode(
                value := ({} if now is ABSENT else now or {}) | {"title": unique()}
            ).decode()
        )
        return value
    if source.type == "reference":
        value = service.samples[source.field](service)
        control.fill(
            name := service.record(f"/{field.choices.lookup_id}/{value}").get("name", value)
        )
        tab.page.get_by_role("option", name=name).click()
        return value
    usual = int(unique("")) if source.type == "number" else unique()
    value = service.samples.get(source.field, lambda _: usual)(service)
    control.fill(str(value))
    return value


def is_plain(field):
    """Whether any other value will do for it."""
    source = field.source
    is_open = source.format == "json" and source.field in ("data", "parameters", "value")
    is_list = source.type == "list" and not (source.fields or source.item)
    is_simple = (
        source.type in ("text", "textarea", "number", "boolean", "select") and not source.format
    )
    return (is_open or is_list or is_simple) and not source.depends_on


@pytest.mark.slow
def test_every_edit_changes_its_field_alone_and_the_second_editor_is_asked(service, editor):
    ada, bob, snapshot, edited = editor("ada"), editor("bob"), service.snapshot, 0
    bob.expected = {409}
    for id, form in snapshot.forms.items():
        if not id.endswith((".update_form", ".replace_form")):
            continue
        call = snapshot.commands[form.source.submit_command].call
        template, edited = call.binding.operation.path, edited + 1
        path, button = service.make(template), buttons_for(snapshot, "form", id)[0]
        places = {
            f.source.field: parse_path(".".join(call.places(f.path)[0][1:])) for f in form.fields
        }
        keys = {f.source.field for f in form.fields if f"{{{f.source.field}}}" in template}
        free = [
            field
            for field in form.fields
            if (is_plain(field) and not field.source.field.endswith(("_url", "slug", "_slots")))
            or field.source.field in keys
        ]
        free = [field for field in free if field.path[0] not in service.alternatives]
        free = free or form.fields  # a picker alone
        first, *others = sorted(free, key=lambda f: f.source.field in keys)  # fmt: skip
        expected = service.record(path)
        if (name := first.source.field) in service.dropped:
            service.call("PATCH", path, {name: service.samples[name](service)})
            assert service.record(path)[name] == expected[name]
            continue

        def apply(tab, field, path, expected, template=template, places=places, keys=keys):
            place = places[field.source.field]
            if tab.dialog.get_by_label("Password").count():  # a PUT cannot keep it
                tab.dialog.get_by_label("Password").fill("another")
            value = change(tab, service, field, pick(expected, place))
            if field.source.field in keys:
                path = path.replace(f"/{pick(expected, place)}", f"/{value}")
            return path, put(expected, place, value)

        def check(path, expected, id=id):
            stamps = [parse_path(stamp) for stamp in service.stamps]
            found, expected = service.record(path), service.settled(expected)
            assert reduce(without, stamps, found) == reduce(without, stamps, expected), id

        if (
            form.record
            and first.source.field not in keys
            and first.source.type in ("text", "textarea", "number")
            and not first.source.format
        ):
            for tab in (ada, bob):
                press(tab, button, route_of(call, path))
                expect(tab.dialog).to_be_visible()
            path, expected = apply(ada, first, path, expected)
            save(ada)
            check(path, expected)
            _, chosen = apply(bob, first, path, expected)
            save(bob, 409)
            check(path, expected)
            asked = bob.page.get_by_role("dialog", name="Somebody else")
            expect(asked).to_contain_text(
                re.sub(r"(?<=^\d)(?=\d{3}$)", ",", str(pick(expected, places[first.source.field])))
            )
            asked.get_by_label("Yours").check()
            with bob.page.expect_response(lambda r: "/ui/commands/" in r.url and r.ok):
                bob.press("Save", asked)
            check(path, expected := chosen)

        editors = list(zip((ada, bob), [first, *others], strict=False))
        for tab, _ in editors:
            press(tab, button, route_of(call, path))
            expect(tab.dialog).to_be_visible()
        for tab, field in editors:
            tab.expected |= {404} if field.source.field in keys else set()
            path, expected = apply(tab, field, path, expected)
            save(tab)
            check(path, expected)
    assert edited


def test_every_delete_removes_just_the_record_that_it_names(service, editor):
    tab, snapshot, deleted = editor(), service.snapshot, 0
    tab.expected = service.gone
    for id, command in snapshot.commands.items():
        operation = command.call.binding.operation
        if operation.method != "DELETE" or not operation.path_names:
            assert operation.method != "DELETE" or operation.path == "/admin/storage"
            continue
        for button in buttons_for(snapshot, "command", id):
            path, other = service.make(operation.path), service.make(operation.path)
            route, parent = route_of(command.call, path), operation.path.rpartition("/{")[0]
            if button[0].url(route) is None:
                continue
            tables = (part.view.table for part in parts_of(snapshot) if part.view.table)
            lists = (table.call.binding.operation.path for table in tables)
            own = (
                each for each in lists if re.fullmatch(rf"{re.escape(parent)}(/|/filter)?", each)
            )
            listed = next(map(service.list_for, own), None)
            before = listed and len(service.rows(listed))

            press(tab, button, route)
            with tab.page.expect_response(lambda r: "/ui/commands/" in r.url):
                tab.press("Confirm", tab.dialog)
            tab.shows(": done")

            assert (service.exists(path), service.exists(other)) == (False, True), id
            if listed:
                assert len(service.rows(listed)) == before - 1
            expect(tab.main.get_by_text("Not found")).to_have_count(0)
            if not button[2] and operation.path.rstrip("/").endswith("}"):
                expect(tab.page).not_to_have_url(f"{tab.url}/shell{button[0].url(route)}")
            if not button[2] and listed:
                expect(tab.main.get_by_role("table").first).to_be_visible()
            deleted += 1
    assert deleted >= 4


@pytest.mark.parametrize("service", [Shop], indirect=True)
def test_duplicate_sku_shows_djangos_reason_beside_its_field(service, editor):
    tab = editor()
    tab.expected = {400}
    tab.open("/products/2", tab.token).press("Edit product")

    tab.dialog.get_by_label("SKU").fill("SKU001")
    save(tab, 400)

    expect(tab.dialog.get_by_label("SKU")).to_have_accessible_description(
        "product with this sku already exists."
    )
    assert service.record("/api/products/2/")["sku"] == "SKU002"


@pytest.mark.parametrize("service", [Shop], indirect=True)
@pytest.mark.parametrize("button", ["Edit product", "Replace product"])
def test_file_is_uploaded_and_emptied_fields_are_emptied(service, editor, button):
    tab, path = editor(), service.make("/api/products/{id}/")
    before = service.call("PATCH", path, {"description": "Old", "released": "2024-01-01"})
    tab.open(path.removeprefix("/api"), tab.token).press(button)

    manual = {"name": "new.txt", "mimeType": "text/plain", "buffer": b"\x00New"}
    tab.dialog.get_by_label("Manual").set_input_files(manual)
    for label in ("Description", "Released"):
        tab.dialog.get_by_label(label).fill("")
    save(tab)

    after = service.record(path)
    stored = service.directory / "media" / after["manual"].partition("/media/")[2]
    assert stored.read_bytes() == b"\x00New"
    assert after == before | {"manual": after["manual"], "description": "", "released": None}


@pytest.mark.parametrize("service", [Shop], indirect=True)
def test_lookup_offers_every_tag(service, stage):
    stage.load(service.files)
    user = stage.user("editor")

    options = body(user.get("/ui/lookups/tags"))["options"]

    assert [o["label"] for o in options] == [tag["name"] for tag in service.rows("/api/tags/")]
    assert len(options) >= 32
