"""The guide's chat extension, on the event of a step that waits."""

import re

from gateway.demo.server import Reply
from tests.support.files import ROOT, shop, write
from tests.support.process import body
from tests.support.waiting import until

WORKFLOW = """
workflows:
  - id: refund
    name: Refund
    initial_step: check
    capabilities: [shop:use]
    steps:
      - {id: check, name: Check, type: system, operation: {operation_id: findThings}}
      - {id: review, name: Review, type: human, assignee: {type: role, value: boss}}
      - {id: mend, name: Mend, type: human, assignee: {type: user, value: workflow.owner}}
      - {id: pause, name: Pause, type: wait, timeout: 10ms}
      - {id: end, name: End, type: terminal}
    transitions:
      - {from: check, event: completed, to: review}
      - {from: review, event: reject, to: mend}
      - {from: mend, event: done, to: review}
      - {from: review, event: approve, to: pause}
      - {from: pause, event: timeout, to: end}
"""


def test_chat_hears_of_each_step_that_waits_for_a_person(serve, backend, tmp_path):
    guide = (
        (ROOT / "docs/guides/notifications.md").read_text().replace("chat.example.com", "127.0.0.1")
    )
    files = dict(re.findall(r"```\w+\n# (\S+)\n(.*?)```", guide, re.DOTALL))
    outages, said = [Reply({}, 503)], []

    def answer(request):
        if request.path == "/hook":
            return outages.pop() if outages else said.append(request.json["text"])
        return {}

    backend.answer = answer
    gateway = serve(
        *("--config", write(tmp_path / "c", shop(WORKFLOW, url=backend.url) | files), "--dev"),
        GATEWAY_EXTENSION_HOSTS="127.0.0.1",
        GATEWAY_EVENT_BACKOFF="10ms",
        CHAT_WEBHOOK=f"{backend.url}/hook",
        SITE_URL="https://corp.example/backoffice",
    )
    until(lambda: [each["state"] for each in gateway.status()["installations"]] == ["synced"])
    owner, boss = (
        gateway.user("user", tenant="acme", subject="<!here>"),
        gateway.user("boss", tenant="acme"),
    )

    id = body(owner.post("/ui/workflows/refund/start", {"owner": "<!here>"}), 201)["id"]
    for user, event in ((boss, "reject"), (owner, "done"), (boss, "approve")):
        body(user.post(f"/ui/workflows/{id}/advance", {"event": event}))
    until(lambda: body(owner.get(f"/ui/workflows/{id}"))["status"] == "completed")
    until(lambda: not gateway.database.query("SELECT FROM pgqueuer WHERE entrypoint LIKE 'event%'"))

    link = f"https://corp.example/backoffice/shell/-/workflows/{id}"
    assert sorted(said) == [
        f"Refund: Mend waits for &lt;!here&gt;. {link}",
        *[f"Refund: Review waits for boss. {link}"] * 2,
    ]
