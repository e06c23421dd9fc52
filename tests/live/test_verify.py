"""A probed scaffold, after `verify --write --fix` and no hand edit, read back from its service."""

import json
import os
from functools import cache
from typing import NamedTuple

import httpx
import pytest
from playwright.sync_api import expect

from gateway.core.paths import parse_path, put, without
from tests.live.backends import Desk, Kinto, Prefect, Shop
from tests.live.untuned import Contacts, Gitea, Nest
from tests.support.process import body, run_cli, token


class Main(NamedTuple):
    """One of a service's main resources."""

    stem: str
    path: str
    new: dict
    change: dict
    #: How many rows its table has, if the service is seeded with a known number.
    rows: int | None = None


MAIN = {
    Shop: [Main("customers", "/api/customers/{}/", {"name": "Ada", "email": "ada@example.com", "notes": "Kept"}, {"name": "Bo"})],
    Desk: [Main("agents", "/agents/{}", {"name": "Ada", "skills": ["de"], "address": {"street": "1 High St", "city": "Leeds"}}, {"name": "Bo"})],
    Kinto: [Main("buckets", "/buckets/{}", {"id": "made"}, {}, 32)],
    Prefect: [Main("variables", "/variables/{}", {"name": "made", "value": 1, "tags": ["etl"]}, {"name": "renamed"})],
    Gitea: [Main("orgs", "/orgs/{}", {"username": "made", "full_name": "Made", "description": "Kept"}, {"location": "Bergen"}, 2)],
    Contacts: [
        Main("contact", "/api/v1/contact/{}", {"name": "Ada", "phone": "1", "company": 7, "vip": True}, {"phone": "2"}, 130),
        Main("company", "/api/v1/company/{}", {"name": "Made", "city": "Oslo"}, {"city": "Lima"}, 62),
    ],
    Nest: [
        Main("orders", "/orders/{}", {"reference": "R", "status": "open", "total": 5, "note": "Kept", "customerId": 3}, {"status": "paid"}, 130),
        Main("products", "/products/{}", {"name": "Made", "price": 5, "inStock": True}, {"price": 6}, 70),
    ],
}  # fmt: skip
KINDS = [*MAIN] if "LIVE_DIR" in os.environ else [Desk]


def only(*kinds):
    missing = pytest.mark.skip(reason="`make live` runs it")
    marked = [pytest.param(k, marks=[missing] * (k not in KINDS), id=k.__name__) for k in kinds]
    return pytest.mark.parametrize("service", marked, indirect=True)


@pytest.fixture(scope="module")
def verified(tmp_path_factory):
    @cache
    def files_of(service):
        out, key = tmp_path_factory.mktemp("ui"), service.authorization
        header = ["--header", f"Authorization: {key}"] if key else []
        spec = httpx.URL(service.url + service.spec_path)
        probed = run_cli(
            "scaffold", spec, "--out", out, "--service", "api", "--probe", *header, seconds=600
        )
        assert probed.returncode == 0, probed.stderr
        for more in (["--write", "--yes", "--fix"], []):
            run = run_cli("verify", out, "--format", "json", *header, *more, seconds=900)
            report = json.loads(run.stdout)
            assert (run.returncode, report["diagnostics"], report["left_over"]) == (0, [], [])
        paths = (p for p in out.glob("[!.]*/**/*") if p.is_file() and ".test." not in p.name)
        secret = (key or "").encode()
        return {
            str(p.relative_to(out)): p.read_bytes().replace(b"${API_AUTHORIZATION}", secret)
            for p in paths
        }

    return files_of


@pytest.fixture
def editor(stage, service, verified):
    stage.load(verified(service))
    return stage.user("editor")


def all_rows(user, url, **query):
    rows, page = [], {"page": 1}
    while True:
        answer = body(user.get(url, **query, **page))
        rows, at = rows + answer["items"], answer["pagination"]
        if not (at.get("has_more") or at["page"] < (at["total_pages"] or 0)):
            return rows
        page = {"cursor": at["next_cursor"]} if at.get("next_cursor") else {"page": at["page"] + 1}


@pytest.mark.slow
@only(*MAIN)
def test_main_resources_are_listed_whole_created_edited_and_deleted(service, editor):
    for stem, path, new, change, count in MAIN[type(service)]:
        table = f"/ui/pages/{stem}.list/data"
        before = [row["id"] for row in all_rows(editor, table)]
        assert len(set(before)) == len(before) == (count or len(before))

        body(editor.command(f"{stem}.create", new))
        [id] = {row["id"] for row in all_rows(editor, table)} - set(before)
        expected = service.record(path.format(id))
        verb = "update" if editor.get(f"/ui/forms/{stem}.update_form").is_success else "replace"
        loaded = original = body(editor.get(f"/ui/forms/{stem}.{verb}_form/data", id=id))
        for name in (name for name in loaded if "." in name):
            original = put(without(original, (name,)), parse_path(name), loaded[name])
        input = {name: value for name, value in original.items() if name != "id"} | change
        edit = {"input": input, "original": original, "route_params": {"id": id}}
        assert "warnings" not in body(editor.post(f"/ui/commands/{stem}.{verb}", edit))
        found = service.record(path.format(id))
        for stamp in map(parse_path, service.stamps):
            found, expected = without(found, stamp), without(expected, stamp)
        assert found == expected | change

        body(editor.command(f"{stem}.delete", id=id))
        assert not service.exists(path.format(id))
        assert sorted(row["id"] for row in all_rows(editor, table)) == sorted(before)


@only(Contacts, Nest)
def test_sorts_searches_and_filters_that_were_found_by_trying_work(service, editor):
    stem, name, word = (
        ("contact", "name", "Person 12")
        if type(service) is Contacts
        else ("products", "name", "Lamp 1")
    )
    flag, table = "vip" if stem == "contact" else "inStock", f"/ui/pages/{stem}.list/data"
    every = all_rows(editor, table)

    names = [row[name] for row in all_rows(editor, table, sort=name, sort_dir="desc")]
    found = all_rows(editor, table, q=word, **{flag: "true"})

    assert names == sorted((row[name] for row in every), reverse=True)
    assert found == [row for row in every if word in row[name] and row[flag]] != []


@only(Gitea)
def test_person_finds_a_repository_an_issue_and_a_collaborator_and_changes_them(
    service, editor, stage, tab
):
    ada = tab(stage).open("/", token("editor"))
    ada.expected = {400, 403, 404, 409, 502}  # for the blocks of features that are switched off
    repo, issue = service.record("/repos/acme/app"), service.record("/repos/acme/app/issues/33")

    def edit(button, label, text):
        ada.main.get_by_role("button", name=button, exact=True).click()
        ada.dialog.get_by_label(label, exact=True).fill(text)
        with ada.page.expect_response(lambda r: "/ui/commands/" in r.url and r.ok):
            ada.page.locator("form button.primary").click()

    ada.page.get_by_role("navigation", name="Main").get_by_role(
        "link", name="Repos", exact=True
    ).click()
    ada.main.get_by_role("link", name="acme/app", exact=True).click()
    edit("Edit repo", "Description", "Anvils")
    expect(ada.main).to_contain_text("Anvils")  # since the redrawn page would close a row's menu
    collaborators = ada.main.locator('.block[aria-label="Collaborators"]')
    row = collaborators.get_by_role("row").filter(has_text="user02")
    ada.press("Actions for", row)
    ada.press("Delete collaborator", row)
    ada.press("Confirm", ada.dialog)
    expect(row).to_have_count(0)
    ada.main.locator('.block[aria-label="Issues"]').get_by_role("link", name="Crash 33 in").click()
    edit("Edit issue", "Title", "Mended")

    def changes(old, new):
        return {name for name in old if old[name] != new[name]} - {"updated_at", "repository"}

    assert changes(repo, service.record("/repos/acme/app")) == {"description"}
    assert changes(issue, service.record("/repos/acme/app/issues/33")) == {"title"}
    assert [user["login"] for user in service.record("/repos/acme/app/collaborators")] == ["3"]
    assert len(all_rows(editor, "/ui/pages/admin_users.list/data")) == 62
