"""What would make a batch or a schedule fail is found by `validate`."""

import pytest

from gateway.config.subjects import labels_of
from tests.support.catalogue import POLICY, SPEC, domain
from tests.support.files import compile_files, shop

SCHEDULE = "schedules: [{id: s, cron: '0 2 * * *', zone: UTC, tenants: [acme], role: clerk, command_id: restock, params: {amount: 1}, for_each: {page_id: products, query: {status: d}, max_rows: 9}}]"


def diagnostics(text):
    return [d.message for d in compile_files(shop(text, spec=SPEC, policy=POLICY)).diagnostics]


def test_right_definitions_draw_no_diagnostic():
    assert (
        diagnostics(domain(SCHEDULE, import_="approval: {by: [approve], when: batch.rows > 9}"))
        == []
    )


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("form_id: edit, match", "form_id: new, match", "loads no record"),
        ("create_form_id: new", "create_form_id: edit", "loads a record"),
        ("query: {status: d}", "query: {status: [d, p]}", "takes one value"),
        ("query: {status: d}", "query: {status: ' '}", "narrows nothing"),
        ("match: sku", "match: skew", 'no "skew"'),
        ("label: Stock, type: number}", "label: Stock, edit_form: edit}", 'cannot change "stock"'),
        ("params: {amount: 1}, each: true", "all_matching: true", "needs `each`"),
        ("create_form_id: new,", "approval: {by: [approve, edit]},", "no role can approve"),
        ("create_form_id: new,", "approval: {by: [approve], when: rows > 1},", 'needs "rows"'),
        ("0 2 * * *", "0 25 * * *", "bad hour"),
        ("0 2 * * *", "0 2 30 2 *", "no schedule"),
        ("zone: UTC", "zone: Europe/Berln", "no time zone"),
        ("role: clerk", "role: viewer", "may not use the command"),
        ("role: clerk", "role: janitor", "has no role"),
        ("query: {status: d}", "query: {state: d}", 'no filter "state"'),
        ("query: {status: d}", "query: {status: ''}", "narrows nothing"),
        ("params: {amount: 1}, for", "params: {amount: '{cost}'}, for", "nothing fills in {cost}"),
        ("max_rows: 9", "max_rows: 100001", "GATEWAY_MAX_BATCH_ROWS"),
        ("clerk, command_id: restock", "clerk", "unclear what it runs"),
    ],
    ids=range(19),
)
def test_fault_draws_a_diagnostic(old, new, said):
    assert old in domain(SCHEDULE)

    [message] = diagnostics(domain(SCHEDULE).replace(old, new))

    assert said in message


def test_command_with_several_uses_is_named_by_the_most_general():
    snapshot = compile_files(shop(domain(), spec=SPEC, policy=POLICY)).snapshot

    assert (labels_of(snapshot)["edit"], labels_of(snapshot)["restock"]) == (
        "Edit product",
        "Restock",
    )
