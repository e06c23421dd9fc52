"""What the snapshot keeps, and how much work its checks take, as configurations grow."""

import json
from types import SimpleNamespace

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

from gateway.config.compile import assertions
from gateway.request.row_filters import RowFilter
from tests.support.files import ROOT, compile_files, shop

COMMAND = "commands: [{id: c, capabilities: [shop:pay], operation: {operation_id: createThing}}]"


def test_backend_that_ignores_a_rule_is_not_forgotten_among_other_things():
    snapshot = compile_files(shop("")).snapshot
    snapshot.ignoring_rules.add("shop GET /things")

    for number in range(20_000):
        snapshot.remember(number, int)

    outgoing, context = (
        SimpleNamespace(binding="shop GET /things"),
        SimpleNamespace(snapshot=snapshot),
    )
    assert RowFilter.was_ignored(None, outgoing, [], context)


def test_tenants_with_the_same_roles_are_checked_once(monkeypatch):
    asked, outsiders = [], assertions._outsiders
    monkeypatch.setattr(
        assertions, "_outsiders", lambda *all: asked.append(all[-1]) or outsiders(*all)
    )
    tenants = {f"t{n}": {"roles": {"local": ["shop:use"]}} for n in range(50)}
    tenants["odd"] = {"roles": {"user": ["shop:pay"]}}
    roles = {"user": ["shop:use"], "heir": {"inherits": ["user"]}, "boss": ["shop:*"]}
    asserted = [{"name": "Pay", "only": ["boss"], "reach": ["command c"]}]
    policy = json.dumps({"roles": roles, "tenants": tenants, "assertions": asserted})

    found = compile_files(shop(COMMAND, policy=policy)).diagnostics

    assert asked == [None, "t0", "odd"]
    assert sorted(d.message for d in found if d.code == "assertion-failed") == [
        f'"Pay" does not hold in odd: {role} reaches command c' for role in ("heir", "user")
    ]


def test_pins_have_a_cryptography_with_wheels_for_intel_macs():
    pins = [Requirement(line) for line in (ROOT / "constraints.txt").read_text().splitlines()]
    mac = {"sys_platform": "darwin", "platform_machine": "x86_64"}

    [pin] = [
        p for p in pins if p.name == "cryptography" and (not p.marker or p.marker.evaluate(mac))
    ]

    assert list(SpecifierSet("<49").filter(each.version for each in pin.specifier))
