from playwright.sync_api import expect

from tests.support.browser import Tab
from tests.support.extensions import Workspace
from tests.support.process import body, token
from tests.support.waiting import until


def test_weak_secret_key_is_named_in_the_console(stage, tab):
    stage.load("")

    admin = tab(stage).open("/-/admin/configuration", token(subject="root", tenant="", admin=True))

    admin.shows("GATEWAY_SECRET_KEY is weak")


def member(stage, email):
    account = {"email": email, "password": "12345678"}
    body(stage.anonymous.post("/api/auth/signup", account), 201)
    body(stage.admin.put(f"{Workspace(stage, 'team').url}/members/{email}", {"roles": ["boss"]}))
    return body(stage.anonymous.post("/api/auth/login", account))["token"]


def test_adding_a_member_again_asks_before_it_replaces_their_roles(stage, tab):
    stage.load("")
    member(stage, "twice@example.com")
    admin = tab(stage).open(
        "/-/admin/workspaces/team", token(subject="root", tenant="", admin=True)
    )
    admin.expected = {409}
    admin.press("Add member")
    admin.field("Email").fill("Twice@example.com")
    admin.field("user").check()
    admin.press("Add", admin.dialog)

    admin.shows("is a member already, with these roles: boss. Replace them with: user?")
    admin.press("Replace roles")

    expect(admin.row("twice@example.com")).to_contain_text("user")


def test_signing_out_ends_the_other_tab_and_the_token(stage, tab):
    stage.load("")
    first = tab(stage).open("/", session := member(stage, "tabs@example.com"))
    second = Tab(first.page.context, stage).open("/", session)
    first.expected = {401}
    expect(second.page.get_by_role("banner")).to_be_visible()

    first.press("Account")
    first.press("Sign out")

    second.shows("You signed out in another tab")
    until(lambda: stage.bearing(session).get("/ui/me").status_code == 401)
    entries = body(stage.admin.get("/api/admin/audit", event="account.signed_out"))["items"]
    assert [entry["subject_id"] for entry in entries] == ["tabs@example.com"]
