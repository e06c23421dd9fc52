"""A field type is one entry in the gateway's table and one in the shell's."""

import re
import sys

from gateway.field_types.table import TYPES
from tests.support.files import ROOT, shop, write
from tests.support.process import body, error

SHELL_TABLE = ROOT / "gateway/shell/static/widgets/field-types.js"
#: It adds an entry as an edit of `field_types/table.py` would, and then runs the command.
WITH_IBAN = """
from gateway.core.violations import Violation
from gateway.field_types import base, table

class Iban(base.FieldType):
    def one_to_wire(self, value, *_):
        return value.replace(" ", "").upper()

    def check(self, value):
        return None if value[:2].isalpha() else Violation((), "INVALID_VALUE", "must be an IBAN")

    def export(self, value):
        return f"{value[:4]} {value[4:]}"

table.TYPES["iban"] = Iban("iban")
from gateway.cli import main
main()
"""
DOMAIN = """
pages:
  - {id: p, title: P, route: /p, layout: list, table: {export: {capabilities: []}, data_source: {operation_id: allThings}, columns: [{field: name, label: Account, type: iban}]}}
forms:
  - {id: f, title: F, submit_command: c, sections: [{id: s, title: S, fields: [{field: name, label: Account, type: iban}]}]}
commands:
  - {id: c, operation: {operation_id: createThing}}
"""


def test_both_tables_have_the_same_types():
    table = SHELL_TABLE.read_text().partition("export const FIELD_TYPES")[2].partition("\n};")[0]

    in_shell = set(re.findall(r"^  (\w+):", table, re.MULTILINE)) - {"email"}

    assert in_shell == {name for name, type in TYPES.items() if type.place != "filter"}


def test_new_entry_is_accepted_converted_checked_and_exported(serve, backend, tmp_path):
    config = write(tmp_path / "c", shop(DOMAIN, url=backend.url))
    user = serve("--config", config, program=(sys.executable, "-c", WITH_IBAN)).user("user")
    backend.answer = lambda request: [{"name": "NO9386"}] if request.method == "GET" else {}

    body(user.command("c", {"name": "no93 86"}))
    refusal = error(user.command("c", {"name": "93"}), 422)

    assert backend.last_write.json == {"name": "NO9386"}
    assert refusal["details"][0]["message"] == "Account must be an IBAN"
    assert "NO93 86" in user.get("/ui/pages/p/export").text
    assert body(user.get("/ui/forms/f"))["sections"][0]["fields"][0]["type"] == "iban"
