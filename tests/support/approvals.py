"""Refunds that need a second person, in front of the payments service."""

from tests.support.payments import PAGE, Payments
from tests.support.payments import SPEC as PAYMENTS
from tests.support.process import body

SPEC = PAYMENTS.replace(
    "owner: {type: string}}",
    "owner: {type: string}, total: {type: number}, margin: {type: number}}",
).replace(
    "note: {type: string}",
    "note: {type: string}\n          pin: {type: string}\n          proof: {type: string, format: byte}",
)
POLICY = """
roles:
  clerk: [refund]
  lead: [refund, approve]
  approver: [approve]
  finance: [approve, margins]
  viewer: [view]
"""
APPROVAL = (
    "when: input.amount > 500, by: [approve], title: 'Refund {input.amount} on {record.id}',"
    " show: [{field: total, label: Order total, type: currency}]"
)
FORM = """
forms:
  - id: refunding
    title: Refund
    capabilities: [refund]
    submit_command: refund
    sections:
      - id: s
        title: S
        fields:
          - {field: amount, label: Amount, type: number}
          - {field: note, label: Note}
          - {field: pin, label: PIN, type: password}
          - {field: proof, label: Proof, type: file}
"""


def domain(approval=APPROVAL, more="", mapping="input.amount"):
    projection = f"{{amount: '{mapping}', note: input.note, pin: input.pin, proof: input.proof}}"
    return f"""{PAGE}{FORM}commands:
  - id: refund
    capabilities: [refund]
    operation: {{operation_id: refund}}
    input: {{path_params: {{id: route.id}}, field_projection: {projection}}}
    record: {{operation_id: getOrder}}
    approval: {{{approval}}}
    {more}
"""


class Ledger(Payments):
    """Its orders have a total, which others can change behind the gateway's back."""

    def __init__(self):
        super().__init__()
        self.totals = {}

    def order(self, id):
        return super().order(id) | {"total": self.totals.get(id, 15000), "margin": 4242}


class Staff:
    def __init__(self, gateway):
        self.gateway = gateway
        for name, role in {"bob": "clerk", "lea": "lead", "ann": "approver", "fin": "finance", "vic": "viewer"}.items():  # fmt: skip
            setattr(self, name, gateway.user(role, subject=name, email=f"{name}@example.com"))


def ask(user, amount=600, id="1", **input):
    answer = body(user.command("refund", {"amount": amount} | input, id=id), 202)
    return f"/ui/workflows/{answer['approval']['id']}"


def decide(user, url, event="approve", comment=None, **more):
    input = {"comment": comment} if comment else {}
    return user.post(f"{url}/advance", {"event": event, "input": input} | more)


def inbox(user, **query):
    return [row["title"] for row in body(user.get("/ui/workflows", **query))["items"]]
