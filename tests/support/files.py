"""Configurations for tests: writing them, and compiling them without a gateway."""

import os
import shutil
from pathlib import Path
from textwrap import dedent

import pytest

from gateway.config.compile import Compiler, Environment
from gateway.config.reading.tree import FOLDERS, Tree

ROOT = Path(__file__).parents[2]

SPEC = (Path(__file__).parent / "shop.yaml").read_text()

POLICY = """
roles:
  user: ["shop:use"]
  boss: ["shop:*"]
"""


def shop(domain, *, url="http://127.0.0.1:9", service="", spec=SPEC, policy=POLICY):
    """The files of a configuration with one service and one domain. Both are named shop."""
    settings = "".join(f"    {line}\n" for line in dedent(service).strip().splitlines())
    return {
        "definitions/shop.yaml": 'domain: shop\nversion: "1"\n' + dedent(domain).lstrip("\n"),
        "openapi-specs/services.yaml": (
            f"services:\n  shop:\n    spec: shop.yaml\n    base_url: {url}\n{settings}"
        ),
        "openapi-specs/shop.yaml": dedent(spec),
        "policies/roles.yaml": dedent(policy),
    }


def as_bytes(files):
    return {
        path: data if isinstance(data, bytes) else data.encode() for path, data in files.items()
    }


def compile_files(files, **environment):
    return Compiler(Environment(**environment)).compile(Tree(as_bytes(files)))


def write(directory, files):
    for path, content in as_bytes(files).items():
        (directory / path).parent.mkdir(parents=True, exist_ok=True)
        (directory / path).write_bytes(content)
    return directory


def replace_in(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


def copy_example(directory):
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, directory / folder, dirs_exist_ok=True)
    return directory


def corpus(*parts):
    if "CORPUS_DIR" not in os.environ:
        pytest.skip("CORPUS_DIR is not set")
    return Path(os.environ["CORPUS_DIR"], *parts)


def program(name):
    """Find a program that CI installs. Only elsewhere may its absence skip a test."""
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    return path or _lacking(name)


def node_folder():
    """Where `make test` installs the packages for Node.js."""
    folder = ROOT / ".venv/for-tests"
    return folder if (folder / "node_modules").is_dir() else _lacking("oidc-provider")


def _lacking(name):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(
        f"{name} is not installed, so the tests that need it do not run"
    )


def case(name, url):
    """The files of a configuration under tests/cases, in front of `url`."""
    folder = ROOT / "tests/cases" / name
    return {
        str(path.relative_to(folder)): path.read_text().replace("${BACKEND_URL}", url)
        for path in folder.rglob("*.yaml")
    }
