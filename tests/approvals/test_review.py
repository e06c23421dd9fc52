"""CI can show that there is no way round an approval."""

import pytest

from gateway.authoring.access_warnings import access_warnings
from gateway.authoring.plan.differences import differences
from gateway.authoring.plan.safeguards import loosened
from tests.approvals.test_written_by_hand import DOMAIN as BY_HAND
from tests.support.approvals import APPROVAL, POLICY, SPEC, domain
from tests.support.files import compile_files, shop
from tests.support.payments import BY_ROUTE, refund_workflow

OTHER = f"  - {{id: other, capabilities: [approve], operation: {{operation_id: refund}}, {BY_ROUTE}, %s}}\n"
ALWAYS = APPROVAL.partition(", ")[2]
REQUIRED = f"{POLICY}assertions: [{{name: Four eyes, require_approval: [command refund], %s}}]"
WAYS_ROUND = [
    OTHER % "agents: true",
    OTHER % "allow_if: input.amount < 900",
    OTHER % "approval: {by: [refund]}",
    OTHER % "approval: {by: [approve], when: input.amount > 9000}",
    OTHER % "approval: {by: [approve]}",
    OTHER.replace("input.amount", "input.sum, note: input.amount")
    % f"record: {{operation_id: getOrder}}, approval: {{{APPROVAL}}}",
    refund_workflow(more="capabilities: [refund],"),
]


def compiled(text, policy=POLICY):
    return compile_files(shop(text, spec=SPEC, policy=policy))


def codes(text, policy=POLICY):
    compilation = compiled(text, policy)
    found = [*compilation.diagnostics, *access_warnings(compilation.draft).in_order()]
    return [each.code for each in found if each.code != "open-access"]


@pytest.mark.parametrize(
    "more", ["", OTHER % f"record: {{operation_id: getOrder}}, approval: {{count: 2, {ALWAYS}}}"]
)
def test_right_configuration_draws_nothing(more):
    found = codes(domain() + more, REQUIRED % "when: input.amount > 500")

    # The first command is itself a way round the stricter approval of the second.
    assert found == ["approval-bypass"] * bool(more)


@pytest.mark.parametrize("way", WAYS_ROUND)
def test_other_way_to_the_operation_is_a_warning_and_breaks_an_assertion(way):
    assert "approval-bypass" in codes(domain() + way)
    assert "assertion-failed" in codes(domain() + way, REQUIRED % "")


@pytest.mark.parametrize(("text", "more"), [
    (domain().replace("approval:", "x-approval:"), ""),
    (domain(), "count: 2"),
    (domain(APPROVAL.replace("500", "5000")), "when: input.amount > 500"),
])  # fmt: skip
def test_assertion_requires_the_approval_as_it_says(text, more):
    assert "assertion-failed" in codes(text, REQUIRED % more)


@pytest.mark.parametrize(("text", "code"), [
    (domain(APPROVAL.replace("[approve]", "[approve, view]")), "no-approver"),
    (BY_HAND.replace("exclude_actors_of: [enter]", "exclude_starter: true"), "self-approval"),
    (BY_HAND.replace("requires: [comment]", "requires: [coment]"), "unknown-reference"),
    (domain(APPROVAL.replace("field: total", "field: totl")), "unknown-field"),
    (domain(APPROVAL.replace("input.amount >", "inpt.amount >")), "invalid-condition"),
    (domain().replace("record: {operation_id: getOrder}", ""), "missing-key"),
])  # fmt: skip
def test_mistake_is_named(text, code):
    assert (codes(text), codes(BY_HAND)) == ([code], [])


@pytest.mark.parametrize(("old", "new"), [
    ("count: 2", "count: 1"),
    ("> 500", "> 5000"),
    ("by: [approve]", "by: [refund]"),
    (", show: [{field: total, label: Order total, type: currency}]", ""),
    (f"approval: {{{APPROVAL}, count: 2}}", "allow_if: record.total > 0"),
])  # fmt: skip
def test_plan_calls_out_a_looser_approval(old, new):
    strict = domain(f"{APPROVAL}, count: 2")
    base, head = compiled(strict).snapshot, compiled(strict.replace(old, new)).snapshot

    assert {change.what.partition(".")[0] for change in loosened(differences(base, head), [])} == {
        "approval"
    }


def test_plan_does_not_call_a_new_approval_loose():
    base = compiled(domain().replace("approval:", "x-approval:")).snapshot

    assert loosened(differences(base, compiled(domain()).snapshot), []) == []
