"""Every main view passes axe, in both themes and at phone width. SCREENSHOTS=DIR keeps pictures."""

import os
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support.backends import Stub
from tests.support.browser import DESKTOP, PHONE
from tests.support.gallery import BIG, answer, gallery
from tests.support.git import Repo
from tests.support.process import body, token
from tests.support.waiting import until

LOOKS = {"light": ("light", DESKTOP), "dark": ("dark", DESKTOP), "phone": ("light", PHONE)}
ADMIN = "/api/admin/workspaces/acme-corp"


def inspect(tab, name):
    """Returns what is wrong with the view in each look."""
    expect(tab.page.locator(".skeleton, [aria-busy]:not(button)")).to_have_count(0)
    problems = []
    for look, (scheme, size) in LOOKS.items():
        tab.look(scheme, size)
        problems += [(name, look, *violation) for violation in tab.violations()]
        if tab.page.evaluate("document.documentElement.scrollWidth > innerWidth"):
            problems.append((name, look, "the page is wider than the window"))
        if folder := os.environ.get("SCREENSHOTS"):
            tab.page.screenshot(path=Path(folder, f"{name}-{look}.png"))
    tab.page.set_viewport_size(DESKTOP)
    return problems


def visit(tab, views):
    problems = []
    for name, (route, *steps) in views.items():
        tab.go(route)
        expect(tab.main.locator("h1, .state-title").first).to_be_visible()
        for step in steps:
            tab.press(step) if isinstance(step, str) else step()
        problems += inspect(tab, name)
    return problems


@pytest.mark.slow
def test_views_of_the_demo(tab, demo):
    user, data = demo.user("admin", subject="bob@example.com"), "/api/workspaces/acme-corp/data"
    for key in ("sales_suite", "shipping"):
        demo.admin.post(f"{ADMIN}/extensions", {"extensionKey": key, "version": "1.0.0"})
    for title, amount, stage in (
        ("Oak desks", 50000, "open"),
        ("Lamps", 12400, "won"),
        ("Rugs", 3100, "lost"),
    ):
        deal = body(
            user.post(f"{data}/crm/deals", {"title": title, "amount": amount, "stage": stage}), 201
        )
    user.post("/api/workspaces/acme-corp/events/publish", {"eventKey": "platform.notification"})
    instance = body(
        user.post(
            "/ui/workflows/orders.approval/start", {"order_id": "ord-789", "order_total": 15000}
        ),
        201,
    )
    root = tab(demo).open()
    root.titled("Sign in")
    problems = inspect(root, "sign-in")
    root.as_persona("Root")

    def search():
        root.page.keyboard.type("oak")
        root.shows("Oak desks")

    def frame():
        expect(root.main.frame_locator("iframe").get_by_role("row")).to_have_count(3)

    views = {
        "home": ["/", frame],
        "table": ["/orders"],
        "menu": ["/orders", "Actions for ORD-2024-001"],
        "confirm": ["/orders", lambda: root.row_action("ORD-2024-001", "Cancel")],
        "detail": ["/orders/ord-123"],
        "form": ["/orders/new", "Submit"],
        "related": ["/customers/cus-001"],
        "dialog": [
            "/inventory",
            lambda: root.main.get_by_role("button", name="Actions for").first.click(),
            "Adjust",
            lambda: expect(root.dialog).to_be_visible(),
        ],
        "search": ["/", "Search", search],
        "inbox": ["/-/inbox"],
        "instance": [f"/-/workflows/{instance['id']}"],
        "records": ["/x/crm/deals"],
        "record": [f"/x/crm/deals/{deal['id']}"],
        "frame": ["/x/crm/pipeline", frame],
        "empty": ["/x/chat/messages"],
        "missing": ["/nowhere"],
        "access": ["/-/admin/access"],
        "catalog": ["/-/admin/extensions"],
        "dry-run": [
            "/-/admin/extensions?workspace=globex",
            "Install CRM",
            lambda: root.shows("create tables"),
        ],
        "installation": ["/-/admin/extensions/crm?workspace=acme-corp"],
        "dead-letters": ["/-/admin/dead-letters?workspace=acme-corp"],
        "workspaces": ["/-/admin/workspaces"],
        "members": [
            "/-/admin/workspaces/acme-corp",
            lambda: root.row_action("alice", "Change roles"),
            lambda: expect(root.dialog).to_be_visible(),
        ],
        "audit": ["/-/admin/audit"],
    }

    problems += visit(root, views)
    root.page.set_viewport_size(PHONE)

    assert problems + visit(root, {"drawer": ["/orders", "Menu"]}) == []


def test_views_of_every_type_and_of_a_git_source(browser, tab, serve, tmp_path):
    with Stub(answer) as backend:
        repo = Repo(tmp_path / "repo")
        first = repo.commit(gallery(backend.url), "Add the gallery")
        gateway = serve("--git", repo.path, "--dev", GATEWAY_GIT_POLL="100ms")
        second = repo.commit({"policies/roles.yaml": "roles: {reader: []}"}, "Add a role")
        until(lambda: gateway.revision == second)
        root = tab(gateway).open("/", token(admin=True))
        root.expected = {502}
        views = {
            "types": ["/things", lambda: root.field("Select all on this page").check()],
            "tabs": [f"/things/{BIG}"],
            "dashboard": ["/overview"],
            "fields": [
                "/things/new",
                lambda: root.field("Owner").click(),
                lambda: root.shows("Pine shelf"),
            ],
        }
        problems = visit(root, views)
        backend.answer = b"not JSON"
        problems += visit(root, {"failure": ["/things"]})

    root.open("/-/admin/configuration").row_action("Add the gallery", "Pin")
    root.press("Pin", root.dialog)
    root.shows("Revision pinned")
    assert gateway.revision == first
    root.press("Unpin")
    until(lambda: gateway.revision == second)
    repo.commit({"policies/roles.yaml": "rolse: {}"}, "Break it")
    root.shows("The last change did not load")
    problems += inspect(root, "diagnostic")
    root.page.reload()
    root.press("Dismiss")
    root.shows("Refused")

    assert problems + inspect(root, "configuration") == []
