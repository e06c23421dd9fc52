"""The reference pages name everything that exists."""

import re
import subprocess
import sys

from gateway.cli import app
from gateway.core.limits import Limits
from gateway.settings import Settings
from tests.support.files import ROOT

PAGES = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
TEXT = "\n".join(page.read_text() for page in PAGES)
SOURCE = "\n".join(path.read_text() for path in (ROOT / "gateway").rglob("*.py"))


def undocumented(names):
    assert names
    return sorted(name for name in names if not re.search(rf"`{re.escape(name)}[` ]", TEXT))


def test_keys_page_is_current():
    generated = subprocess.check_output([sys.executable, ROOT / "scripts/keys.py"], text=True)

    assert (ROOT / "docs/reference/keys.md").read_text() == generated, "run `make docs`"
    assert "|  |" not in generated


def test_shells_types_are_current():
    script = ROOT / "scripts/shell_types.py"
    generated = subprocess.check_output([sys.executable, script], text=True)

    assert (ROOT / "gateway/shell/static/lib/types.js").read_text() == generated, "run `make docs`"


def test_every_setting_is_documented():
    names = [name.upper() for name in Settings.model_fields if name != "limits"]

    assert undocumented(names + [f"MAX_{name.upper()}" for name in Limits.model_fields]) == []


def test_every_metric_diagnostic_and_command_is_documented():
    metrics = re.findall(r'(?:Counter|Gauge|Histogram)\(\s*"gateway_(\w+)"', SOURCE)
    codes = re.findall(r'(?:\.error|\.warning|Unreadable|_refuse)\(\s*"([a-z-]+)"', SOURCE)
    commands = [f"gateway {c.name}" for c in app.registered_commands]

    assert undocumented(metrics) == undocumented(codes) == undocumented(commands) == []


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
