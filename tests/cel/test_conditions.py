"""CEL as its specification has it, what is refused, and what an evaluation may cost."""

import json
import subprocess
import sys

import pytest

from gateway.cel import compile_expression
from gateway.cel.functions import STANDARD, Function
from gateway.config.conditions import holds, read_condition
from gateway.core import json as exact_json
from tests.support.conditions import compile_condition
from tests.support.extensions import service
from tests.support.files import compile_files, shop

ORDER = """{"order": {"name": "Zoë 🙂", "tags": ["a", "b"], "note": null, "paid": true, "x-id": 1,
    "lines": [{"qty": 2}, {"qty": 0}], "at": "2028-02-29T23:30:15.250-02:00", "pin": "s3cret"}}"""
VALUES = exact_json.decode(ORDER)

TRUE = r"""
size(order.name) == 5 && order.name.size() == 5 && size(bytes(order.name)) == 9
size(order.tags) == 2 && size({'a': 1}) == 1 && size('') == 0
order.name.startsWith('Zo') && order.name.endsWith('🙂') && order.name.contains('ë ')
'a' < 'b' && 'Z' < 'a' && '\uffff' < '🙂' && b'a' < b'b' && false < true
'a' + "b" == '''ab''' && b'a' + b'b' == b'ab' && [1] + [2,] == [1, 2]
'\x41\101\u0041\U00000041' == 'AAAA' && size('\n\\\'') == 3 && r'\n' == '\\n'
b'é' == b'\xc3\251' && b'\xe9' != bytes('\xe9') && br'\n' == b'\\n'
0x1F == 31 && 007 == 7 && .5 == 5e-1 && 3u == 3 && --1 == 1 && !!true // a comment
1 + 2 * 3 == 7 && 10 - 3 - 2 == 5 && (true || false && false) && (false ? 1 : true ? 2 : 3) == 2
7 / 2 == 3 && -7 / 2 == -3 && -7 % 2 == -1 && 7 % -2 == 1
1.0 / 0.0 == double('inf') && -1.0 / 0.0 < -1e999 && 0.0 / 0.0 != 0.0 / 0.0
order.paid != 1 && [true] != [1] && !(1 in [true]) && !(true in {1: 0}) && '1' != 1
size({true: 'a', 1: 'b'}) == 2 && {true: 1}.all(key, key) && {1: 'a'}[1.0] == 'a'
order.note == null && order.name != null && [1, [2.0]] == [1.0, [2]] && [1] != [1, 1]
{'a': 1, 'b': 2} == {'b': 2.0, 'a': 1} && {'a': 1} != {'b': 1} && {'a': 1} != {'a': 2}
'a' in order.tags && 'note' in order && !('c' in order.tags) && 2.0 in [1, 2]
has(order.note) && !has(order.other) && order['x-id'] == order.`x-id` && order.tags[1] == 'b'
(order.other || true) && (true || order.other) && !(order.other && false) && (1 || true)
true ? true : order.other
order.lines.exists(line, 4 / line.qty == 2) && ![0, 1].all(n, 1 / n > 5)
[].all(n, false) && ![].exists(n, true) && order.exists(key, key == 'tags')
[1, 2].exists_one(n, n > 1) && ![2, 2].existsOne(n, n > 1)
[1, 2, 3].filter(n, n > 1) == [2, 3] && [1, 2].map(n, n * 2) == [2, 4]
[1, 2].map(n, n > 1, -n) == [-2]
[[1], [2]].map(n, n.map(n, n + 1) + n) == [[2, 1], [3, 2]] && [1].all(order, order == 1)
order.name.matches('^Zo. .$') && matches('abc', 'b') && !'é'.matches(r'\w') && 'a'.matches(order.tags[0])
int('-12') == -12 && int(-1.9) == -1 && uint('7') == 7u && bool('true') && !bool('0') && dyn(1) == 1
string(12) == '12' && string(true) == 'true' && string(b'\xc3\xa9') == 'é'
type(1) == int && type(1.0) == double && type(1u + 1u) == uint && type(null) == null_type
type(order) == map && type([]) == list && type(int) == type && type('') != 'string'
type(duration('1s')) == google.protobuf.Duration
timestamp(order.at) == timestamp('2028-03-01T01:30:15.25Z') && int(timestamp(86400)) == 86400
string(timestamp(order.at)) == '2028-03-01T01:30:15.25Z' && string(duration('-1m0.5s')) == '-60.5s'
timestamp(order.at) + duration('1ns') > timestamp(order.at) && duration('1.5h') == duration('90m')
timestamp(order.at) - timestamp('2028-03-01T00:30:15.25Z') == duration('2h') - duration('1h')
[timestamp(order.at)].all(t, [t.getFullYear(), t.getMonth(), t.getDate(), t.getDayOfMonth()] == [2028, 2, 1, 0])
[timestamp(order.at)].all(t, [t.getDayOfWeek(), t.getDayOfYear(), t.getHours(), t.getMinutes()] == [3, 60, 1, 30])
[timestamp(order.at)].all(t, [t.getSeconds(), t.getMilliseconds()] == [15, 250])
timestamp(order.at).getHours('Asia/Tokyo') == 10 && timestamp(order.at).getDate('-02:00') == 29
duration('-90m').getHours() == -1 && duration('90m').getMinutes() == 90 && duration('1.5s').getMilliseconds() == 1500
optional.of(order).other.orValue(1) == 1 && optional.of(order).paid.value() && has(optional.of(order).paid)
!optional.ofNonZeroValue('').hasValue() && optional.none().or(optional.of(1)) == optional.of(1.0)
"""


@pytest.mark.parametrize("text", TRUE.strip().splitlines())
def test_expression_means_what_the_specification_says(text):
    assert holds(compile_condition(text), VALUES) is True
    assert holds(compile_condition(f"!({text}\n)"), VALUES) is False


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("order.other > 1", "it needs the value 'other'"),
        ("order['other'] || false", "it needs the value 'other'"),
        ("has(other.a)", "it needs the value 'other'"),
        ("order[order.pin] == 1", "a map has no such key"),
        ("{order.pin: 1, order.pin: 2} == {}", "a map repeats a key"),
        ("order.tags[-1] == 'b'", "a list has no such item"),
        ("order.tags[0.5] == 'a'", "a list has no such item"),
        ("order.pin", "its result is neither true nor false"),
        ("order.pin > 1", "a value has the wrong type"),
        ("order.note < 1", "a value has the wrong type"),
        ("order.paid + 1 == 2", "a value has the wrong type"),
        ("order.pin * 2 == ''", "a value has the wrong type"),
        ("'s' in order.pin", "a value has the wrong type"),
        ("order.pin ? true : false", "a value has the wrong type"),
        ("has(order.note.a)", "a value has the wrong type"),
        ("order.pin.all(c, true)", "a value has the wrong type"),
        ("-1u == 0", "a value has the wrong type"),
        ("1u - 2u == 0", "a number is out of range"),
        ("order.lines.all(line, 4 / line.qty == 2)", "it divides by zero"),
        ("order.lines.exists_one(line, 4 % line.qty == 0)", "it divides by zero"),
        ("0.0 / 0.0 < 1", "NaN has no order"),
        ("int(order.pin) == 1", "a text is not a whole number"),
        ("double(order.pin) == 1", "a text is not a number"),
        ("bool(order.pin)", "a text is neither true nor false"),
        (r"string(b'\xff') == ''", "some bytes are not UTF-8"),
        ("timestamp(order.pin) == 1", "a timestamp is written like 2030-01-31T09:00:00Z"),
        ("timestamp('9999-12-31T23:59:59Z') + duration('1s') == 1", "a timestamp is out of range"),
        (
            "timestamp(0).getHours(order.pin) == 1",
            "a time zone is written like Europe/Paris or +02:00",
        ),
        ("''.matches(order.pin + '(')", "a pattern is not valid RE2, or is too large"),
        ("optional.none().value()", "an optional has no value"),
    ],
)
def test_what_cannot_be_decided_says_why_and_quotes_no_value(text, reason, capfd):
    program = compile_condition(text)

    with pytest.raises(ValueError, match=r".") as failure:
        holds(program, VALUES)

    assert str(failure.value) == reason
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("sise(a) > 1", 'there is no function "sise"; did you mean "size"'),
        ("true || a.all(x, x.startswith('a'))", 'did you mean "startsWith"'),
        ("contains(a, 'b')", r"write _\.contains\(_\)"),
        ("size(a, b) > 1", r"there is no size\(_, _\)"),
        ("a.all(1, true)", "takes a name first"),
        ("has(a)", "has takes a field"),
        ("a.matches('(?=b)')", "not valid RE2"),
        (r"a.matches('\d')", r"\\d is not an escape"),
        (r"a == '\ud800'", "is not an escape"),
        ("a < timestamp('2030-02-30T00:00:00Z')", "a timestamp is written like"),
        ("a < duration('1d')", "a duration is written like"),
        ("a.getHours('Mars/Base') > 1", "a time zone is written like"),
        ("a > 1e999999999", "out of range"),
        ("a = 1", "1:3: '=' is not expected"),
        ("a inb", "1:3: 'inb' is not expected"),
        ("1 +", "ends too soon"),
        ("", "ends too soon"),
        ("[" * 999 + "]" * 999, "at most 128 levels"),
        ("a" * 2001, "at most 2000 characters"),
    ],
    ids=lambda value: value[:30],
)
def test_mistake_is_refused_when_compiled(text, reason):
    with pytest.raises(ValueError, match=reason):
        compile_condition(text)


def test_longest_and_deepest_expressions_run():
    assert holds(compile_condition("||".join(["a"] * 600)), {"a": False}) is False
    assert holds(compile_condition("dyn(" * 127 + "a" + ")" * 127), {"a": True})


def test_deep_data_is_compared_without_recursion():
    left, right = [], []
    for _ in range(5000):
        left, right = [left], [right]

    assert holds(compile_condition("a == b"), {"a": left, "b": right})


LARGE = {"list": list(range(2000)), "text": "a" * 500_000, "long": 10**1900 + 1}


@pytest.mark.parametrize(
    "text",
    [
        "list.all(a, list.all(b, true))",
        "list.all(a, list.all(b, true)) || true",
        "list.all(a, list.exists(b, b.missing))",
        "list.all(a, a in list)",
        "list.all(a, list == list)",
        "[{text: 1}].all(m, list.all(a, m == m))",
        "list.all(a, !text.contains('b'))",
        "list.all(a, text.matches('^a*$'))",
        "list.all(a, ''.matches(string(a) + r'\\pL{1000}'))",
        "list.all(a, 1.0 / long > 0)",
        "list.map(a, list + list) == []",
        "[text]" + ".map(a, a + a)" * 40 + " == []",
        "[1]" + ".map(a, [a, a])" * 60 + ".all(a, a == a)",
    ],
    ids=lambda text: text[:50],
)
def test_evaluation_stops_at_its_limit(text):
    with pytest.raises(ValueError, match="more than 500,000 steps"):
        holds(compile_condition(text), LARGE)


def test_large_data_and_patterns_that_would_backtrack_fit_the_limit():
    values = {"lines": [{"qty": 1}] * 50_000, "text": "a" * 100_000 + "!"}

    assert holds(compile_condition("lines.all(l, l.qty > 0) && !text.matches('^(a+)+$')"), values)


def test_caller_can_add_a_function():
    can = Function(lambda run, permission: permission in run.values["held"])
    program = compile_expression("[can('a'), can('b')]", {**STANDARD, "can(_)": can})

    assert (program.problems, program.evaluate({"held": {"a"}})) == ((), [True, False])


def test_parser_is_not_imported_until_a_condition_is_met():
    code = "import sys, gateway.app; print({'lark', 'gateway.cel'} & {*sys.modules})"

    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def with_condition(text):
    steps = [
        {"id": "a", "name": "A", "type": "human"},
        {"id": "z", "name": "Z", "type": "terminal"},
    ]
    ways = [{"from": "a", "event": "go", "to": "z", "condition": text}]
    workflow = {"id": "w", "name": "W", "initial_step": "a", "capabilities": ["shop:use"]}
    workflow |= {"steps": steps, "transitions": ways}
    return compile_files(shop(f"workflows: {json.dumps([workflow])}"))


def about_conditions(diagnostics):
    return [(d.severity, d.hint) for d in diagnostics if d.code == "invalid-condition"]


def test_refused_condition_of_a_stored_workflow_still_guards_its_transition():
    compiled = with_condition("workflow.small || vetted(workflow)")
    [transition] = compiled.draft.workflows["w"].steps["a"].transitions

    assert compiled.snapshot is None
    assert holds(transition.condition, {"workflow": {"small": True}})
    with pytest.raises(ValueError, match='no function "vetted"'):
        holds(transition.condition, {"workflow": {"small": False}})


def test_stored_text_that_does_not_parse_cannot_be_decided():
    program = read_condition("1 +")

    with pytest.raises(ValueError, match="ends too soon"):
        holds(program, {})


def test_unknown_variable_is_a_warning():
    compiled = with_condition("workflw.lines.all(line, type(line) == map) && input.ok")
    subscription = {"event": "a", "filter": "paylod.n > 1 && eventKey != tenantId"}
    listener = compile_files(service("ear", "https://ear.example", subscription))

    assert compiled.snapshot
    assert about_conditions(compiled.diagnostics) == [("warning", 'did you mean "workflow"?')]
    assert about_conditions(listener.diagnostics) == [("warning", 'did you mean "payload"?')]
