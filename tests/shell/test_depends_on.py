"""The shell shows a dependent field exactly when the gateway asks for it."""

from gateway.core import json
from tests.support.process import body, token

#: The condition and its value as an author writes them, the input as JSON, and whether it holds.
CASES = [
    ("value: 19.9", "19.90", True),
    ("value: 19.90", "19.9", True),
    ("value: 19.9", '"19.90"', True),
    ("value: 20", "20.00", True),
    ("value: 100", "1e2", True),
    ("value: 19.9", "19.91", False),
    ("value: '1.10'", '"1.1"', False),
    ("value: '007'", "7", False),
    ("value: 9007199254740993", "9007199254740992", False),
    ("value: 9007199254740993", "9007199254740993", True),
    ("value: 0", "0", True),
    ("value: true", "true", True),
    ("value: 'true'", "true", True),
    ("value: 1", "true", True),
    ("value: false", "false", True),
    ("value: true", "false", False),
    ("value: open", '"Open"', False),
    ("condition: in, value: [1.50, 2]", "1.5", True),
    ("condition: in, value: 'a, b'", '"b"', True),
    ("condition: in, value: [a, b]", '"c"', False),
    ("condition: not_empty", "0", True),
    ("condition: not_empty", "false", True),
    ("condition: not_empty", '" "', False),
    ("condition: not_empty", "[]", False),
    ("condition: not_empty", "null", False),
]
FIELDS = "".join(
    f"""
          - {{field: a{n}, label: A}}
          - {{field: b{n}, label: B, required: true, depends_on: {{field: a{n}, {condition}}}}}"""
    for n, (condition, _, _) in enumerate(CASES)
)
DOMAIN = f"""
commands: [{{id: c, operation: {{operation_id: findThings}}}}]
forms:
  - id: f
    title: F
    submit_command: c
    sections:
      - id: s
        title: S
        fields:{FIELDS}
"""
INPUT = "{" + ", ".join(f'"a{n}": {value}' for n, (_, value, _) in enumerate(CASES)) + "}"
SHOWN = """async ([form, input]) => {
  const { parse } = await import("/shell/-/assets/lib/json.js");
  const { isWanted } = await import("/shell/-/assets/lib/templates.js");
  const fields = parse(form).sections[0].fields.filter((field) => field.depends_on);
  return fields.filter((field) => isWanted(field, parse(input))).map((field) => field.id);
}"""


def test_both_decide_each_case_as_the_table_does(stage, tab):
    user = stage.load(DOMAIN)
    page = tab(stage).open("/", token("user")).page

    shown = page.evaluate(SHOWN, [user.get("/ui/forms/f").text, INPUT])
    refusal = body(user.command("c", json.decode(INPUT.encode())), 422)["error"]

    wanted = [f"b{n}" for n, (_, _, holds) in enumerate(CASES) if holds]
    assert shown == wanted
    assert [each["field"] for each in refusal["details"]] == wanted
