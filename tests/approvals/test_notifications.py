"""Mail and webhooks hold a title and a link, and go only where an extension's calls may."""

import pytest

from gateway.demo.server import Reply
from tests.support.approvals import APPROVAL, POLICY, SPEC, Staff, ask, decide, domain
from tests.support.backends import Stub
from tests.support.files import ROOT, compile_files, shop, write
from tests.support.mail import Mailbox
from tests.support.manual import blocks
from tests.support.process import body
from tests.support.waiting import until

LETTERS = "/api/admin/workspaces/acme-corp/dead-letters"
TITLED = APPROVAL.replace("{record.id}", "{input.note} {input.pin}")


@pytest.fixture
def hook():
    with Stub({}) as stub:
        yield stub


@pytest.fixture
def notifying(serve, tmp_path, backend, ledger):
    def start(rules, approval=TITLED, **variables):
        policy = f"{POLICY}notifications: [{rules}]"
        files = shop(domain(approval), spec=SPEC, url=backend.url, policy=policy)
        usual = {"GATEWAY_EXTENSION_HOSTS": "127.0.0.1", "GATEWAY_EVENT_BACKOFF": "10ms"}
        return Staff(serve("--config", write(tmp_path / "config", files), **usual | variables))

    return start


def test_mail_and_webhook_hold_the_title_as_text_and_a_link(notifying, hook):
    with Mailbox() as mailbox:
        staff = notifying(
            '{on: "workflow.*.waiting", to: "${MAIL}"}, {on: "workflow.*.completed", to: "${HOOK}"},'
            ' {on: "*", to: "${HOOK}", tenants: [globex]}',
            MAIL=mailbox.url,
            HOOK=hook.url.replace("http", "json") + "/s3cr3t-path",
            GATEWAY_PUBLIC_URL="https://office.example.com",
        )
        url = ask(staff.bob, note="<b>x</b>\r\nBcc: eve@example.com", pin="hunter2-pin")
        [mail] = until(lambda: mailbox.messages)
    body(decide(staff.ann, url, "reject", "a private reason"))
    [posted] = until(lambda: hook.requests)

    title = "Refund 600 on <b>x</b> Bcc: eve@example.com …"
    link = f"https://office.example.com/shell/-/workflows/{url[-36:]}"
    assert (mail["Subject"], mail["Bcc"], mailbox.recipients) == (
        title,
        None,
        ["approvers@example.com"],
    )
    assert link in mail.get_body(["plain"]).get_content()
    assert (posted.json["title"], posted.json["message"]) == (title, f"Rejected.\n{link}")
    assert "s3cr3t" not in staff.gateway.log_path.read_text()


def test_what_is_not_taken_becomes_a_dead_letter_that_can_be_replayed(notifying, hook):
    hook.answer = Reply({}, 500)
    to = hook.url.replace("http", "json") + "/s3cr3t-path"
    staff = notifying(
        '{on: "workflow.*.waiting", to: "${HOOK}"}', HOOK=to, GATEWAY_EVENT_ATTEMPTS=2
    )
    admin = staff.gateway.admin

    ask(staff.bob)

    answer = until(lambda: (got := admin.get(LETTERS)).is_success and got)
    [letter] = answer.json()["items"]
    assert (letter["attempts"], len(hook.requests), "s3cr3t" in answer.text) == (2, 2, False)
    hook.answer = {}
    assert body(admin.post(f"{LETTERS}/replay"), 202) == {"count": 1}
    until(lambda: len(hook.requests) == 3)


def test_private_address_is_not_reached_unless_listed_even_by_a_redirect(notifying, hook):
    with Stub() as moved:
        moved.answer = Reply({}, 307, {"location": f"{hook.url}/inside"})
        urls = {
            name: stub.url.replace("http", "json") for name, stub in {"A": hook, "B": moved}.items()
        }
        rules = '{on: "*.waiting", to: "${A}"}, {on: "*.waiting", to: "${B}"}'
        staff = notifying(rules, GATEWAY_EXTENSION_HOSTS=moved.url.removeprefix("http://"), **urls)

        ask(staff.bob)

        letters = until(
            lambda: (
                len(got := staff.gateway.admin.get(LETTERS).json().get("items", [])) == 2 and got
            )
        )
    assert {each["error"] for each in letters} == {
        "127.0.0.1 is not a public address, nor in GATEWAY_EXTENSION_HOSTS"
    }
    assert (len(moved.requests), hook.requests) == (1, [])


def test_reminders_come_until_it_is_decided_and_outdate_no_page(notifying, hook):
    to = hook.url.replace("http", "json")
    staff = notifying('{on: "*.waiting", to: "${HOOK}"}', f"{APPROVAL}, remind_every: 1s", HOOK=to)
    url = ask(staff.bob)

    until(lambda: sum("Reminder" in request.json["message"] for request in hook.requests) >= 2)

    assert body(decide(staff.ann, url, version=1))["outcome"] == "success"
    assert (
        staff.gateway.database.query("SELECT FROM workflow_instance WHERE remind_at IS NOT NULL")
        == []
    )


@pytest.mark.parametrize(("rule", "code"), [
    ('{on: "workflow.*.wating", to: "${A}"}', "unknown-reference"),
    ('{on: "*", to: "${UNSET}"}', "unset-variable"),
    ('{on: "*", to: "${GATEWAY_SECRET_KEY}"}', "invalid-variable"),
    ('{on: "*", to: "the approvers"}', "invalid-value"),
    ('{on: "*", to: "mailtos://me:hunter2@example.com"}', "literal-secret"),
])  # fmt: skip
def test_mistake_in_a_rule_is_named(rule, code):
    files = shop(domain(), spec=SPEC, policy=f"{POLICY}notifications: [{rule}]")

    found = compile_files(files, variables={"A": "json://example.com"}).diagnostics

    assert [each.code for each in found if each.file.startswith("policies")] == [code]


def test_guides_rules_compile():
    [(_, rules), *_] = blocks(ROOT / "docs/guides/notifications.md")

    found = compile_files(shop(domain(), spec=SPEC, policy=POLICY + rules)).diagnostics

    assert [each.summary for each in found if each.file.startswith("policies")] == []
