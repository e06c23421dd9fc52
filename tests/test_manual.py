"""Every YAML example compiles, and the tutorial works as it is written."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from playwright.sync_api import expect

from gateway.sdk.handlers import installed_handlers
from tests.shell.conftest import browser, tab
from tests.support.files import ROOT, compile_files, replace_in, write
from tests.support.manual import PAGES, Shop, blocks, example_files, file_of
from tests.support.process import environment, run_cli
from tests.support.waiting import free_port, is_listening, until

__all__ = ["browser", "tab"]

#: Guides whose files make up a configuration of their own, and the tests that serve them.
SERVED = {
    "tutorial.md": "tests/test_manual.py",
    "guides/existing-api.md": "tests/live/test_alertmanager.py",
    "guides/extension-code.md": "tests/testing/test_sdk.py",
    "guides/extensions.md": "tests/extensions/lifecycle/test_lifecycle.py",
    "guides/frameworks.md": "tests/ui/tables/test_frameworks.py",
    "guides/notifications.md": "tests/workflows/test_waiting.py",
}
#: What an excerpt may be warned of, since it leaves out the roles and the other ways to its records.
EXCUSED = {"open-access", "unheld-permission", "unruled-way"}
EXAMPLES = [
    pytest.param(text, id=f"{page.stem}-{number}")
    for page in PAGES
    if not any(page == ROOT / "docs" / name for name in SERVED)
    for number, (language, text) in enumerate(blocks(page))
    if language == "yaml"
]


@pytest.mark.parametrize("text", EXAMPLES)
def test_example_compiles(text, tmp_path):
    example = yaml.safe_load(text)
    if "steps" in example:
        assert example["steps"][-1]["with"].keys() <= inputs_of("action.yml").keys()
    elif "include" in example:
        [included] = example["include"]
        assert included["inputs"].keys() <= inputs_of(included["file"]).keys()
    elif "scenarios" in example:
        files = example_files() | {"definitions/guide.test.yaml": text}
        result = run_cli("test", write(tmp_path, files), "--only", example["scenarios"][0]["name"])
        assert (result.returncode, " 0 failed" in result.stdout) == (0, True), result
    elif example.keys() & {"assertions", "workspaces", "languages"}:
        assert problems(example_files() | {file_of(text): text}) == []
    else:
        (shop := Shop()).add(text)
        is_for_another_service = "pagination" in example or "parameters" in example
        assert problems(shop.all_files, only_errors=is_for_another_service) == []


def inputs_of(path):
    first = next(yaml.safe_load_all((ROOT / path).read_text()))
    return first.get("spec", first)["inputs"]


def problems(files, only_errors=False):
    found = compile_files(files, handlers=frozenset(installed_handlers())).diagnostics
    return [
        d.summary for d in found if d.severity == "error" or not (only_errors or d.code in EXCUSED)
    ]


def test_each_guide_with_files_of_its_own_has_its_test():
    assert [
        page for page, test in SERVED.items() if f"docs/{page}" not in (ROOT / test).read_text()
    ] == []


class Terminal:
    """One shell, which keeps its directory and variables from one block to the next."""

    def __init__(self, directory):
        who = {
            f"GIT_{role}_{what}": "a@example.com"
            for role in ("AUTHOR", "COMMITTER")
            for what in ("NAME", "EMAIL")
        }
        self.env = environment(
            **who, COLUMNS=200, PATH=f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        )
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        self.shell = subprocess.Popen(["bash"], cwd=directory, env=self.env, text=True, **pipes)

    def run(self, text):
        """What it prints, with a line for each command that fails."""
        print(
            f"trap 'echo FAILED: $BASH_COMMAND' ERR\n{text}\necho; echo END",
            file=self.shell.stdin,
            flush=True,
        )
        return "".join(iter(self.shell.stdout.readline, "END\n"))

    @property
    def directory(self):
        return Path(self.run("pwd").strip())


def apply_diff(directory, text):
    """Its first line names the file, and its second the line after which the rest goes."""
    anchor, *added = (line[1:] for line in text.splitlines(keepends=True)[1:])
    replace_in(directory / file_of(text), anchor, "".join([anchor, *added]))


def refund_and_approve(tab, url):
    gateway = SimpleNamespace(url=url)
    editor = tab(gateway).as_persona("Editor", "/orders/1")
    editor.press("Refund")
    editor.field("Amount").fill("600")
    editor.page.keyboard.press("Enter")
    editor.shows("waits for a decision")
    approver = tab(gateway).as_persona("Approver", "/-/inbox")
    approver.main.get_by_role("link", name="Refund 600 on A-1001").click()
    approver.press("Approve")
    expect(approver.main.locator(".title")).to_contain_text("Approved")
    for each in (editor, approver):
        each.page.close()


@pytest.mark.slow
def test_tutorial(tmp_path, tab):
    port, shop_port, steps = free_port(), free_port(), blocks(ROOT / "docs/tutorial.md")
    shutil.copytree(ROOT / "examples/shop", tmp_path / "shop")
    terminal = Terminal(tmp_path)

    def start(stack, text, port):
        quiet = {"stderr": subprocess.DEVNULL}
        server = subprocess.Popen(
            ["env", *text.split()], cwd=terminal.directory, env=terminal.env, **quiet
        )
        stack.callback(server.wait)
        stack.callback(server.terminate)
        until(lambda: is_listening(port), 90)

    with terminal.shell, ExitStack() as service, ExitStack() as gateway:
        for (language, written), (after, expected) in pairwise([*steps, ("sh", "")]):
            text = written.replace("8080", str(port)).replace("9000", str(shop_port))
            if language == "yaml":
                write(terminal.directory, {file_of(text): text})
            elif language == "diff":
                apply_diff(terminal.directory, text)
            elif language == "sh" and "service.py" in text:
                start(service, text, shop_port)
            elif language == "sh" and re.search("gateway (dev|serve)", text):
                gateway.close()
                start(gateway, f"{text} --port {port}", port)
            elif language == "sh":
                if "/orders/1" in text:
                    refund_and_approve(tab, f"http://127.0.0.1:{port}")
                # A slow machine may need longer than the reader is told to wait.
                wait = f"until curl -s localhost:{port}/readyz | grep -q $(git rev-parse HEAD); do sleep .1; done"
                output = terminal.run(text.replace("sleep 3", f"timeout 60 bash -c '{wait}'"))
                assert after or expected.strip() in output, output
                assert ("FAILED" in output) == (after == "" and expected.startswith("error")), (
                    output
                )
