"""The manual's examples, and the configuration that each is a part of."""

import json
import re
from copy import deepcopy

import yaml

from gateway.config.format.domain import DomainDef
from gateway.config.format.policies import PolicyFile
from gateway.config.format.services import ServiceDef
from gateway.config.format.tables import TableDef
from gateway.config.reading.tree import FOLDERS
from tests.support.extensions import extension
from tests.support.files import ROOT

SPEC = (ROOT / "examples/shop/openapi.yaml").read_text()
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PAGE = {"id": "example", "title": "Example", "route": "/example/{id}", "layout": "custom"}
TABLE = {
    "data_source": {"operation_id": "listOrders"},
    "columns": [{"field": "number", "label": "N"}],
}


def blocks(page):
    """Each one's language and text."""
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def file_of(text):
    """The path in its first line, if it is a whole file."""
    match = re.match(r"# (\S+\.yaml)\n", text)
    return match and match[1]


class Shop:
    """All the recipes, with one more example laid over them."""

    def __init__(self):
        self.domain, self.files = (
            {"domain": "shop", "version": "1"},
            {"openapi-specs/openapi.yaml": SPEC},
        )
        for language, text in blocks(ROOT / "docs/recipes.md"):
            if language == "yaml":
                self.add(text)

    def add(self, text):
        if path := file_of(text):
            self.files[path] = text
            return
        for key, value in yaml.safe_load(text).items():
            self._place(key, value)

    def _place(self, key, value):
        if key in DomainDef.__struct_fields__ and key != "navigation":
            self._define(key, value)
        elif key in PolicyFile.__struct_fields__:
            policy = yaml.safe_load(self.files["policies/roles.yaml"])
            self.files["policies/roles.yaml"] = json.dumps(
                policy | {key: policy.get(key, {}) | value}
            )
        elif key in ServiceDef.__struct_fields__:
            self._change("openapi-specs/services.yaml", ("services", "shop"), key, value)
        elif key == "table" or key in TableDef.__struct_fields__:
            before = next(
                (p["table"] for p in self.domain.get("pages", ()) if p["id"] == "example"), TABLE
            )
            self._define(
                "pages", [PAGE | {"table": before | (value if key == "table" else {key: value})}]
            )
        else:
            getattr(self, f"_{key}")(value)

    def _define(self, key, entries):
        kept = {entry["id"]: entry for entry in self.domain.get(key, ())}
        self.domain[key] = [*(kept | {entry["id"]: entry for entry in entries}).values()]

    def _change(self, path, steps, key, value):
        whole = part = yaml.safe_load(self.files[path])
        for step in steps:
            part = part[step]
        part[key] = value
        self.files[path] = json.dumps(whole)

    def _navigation(self, value):
        self.domain["navigation"] = value

    def _blocks(self, value):
        self._define("pages", [PAGE | {"id": "blocks", "route": "/blocks/{id}", "blocks": value}])

    def _fields(self, value):
        form = {"id": "fields", "title": "F", "load_source": {"operation_id": "getOrder"}}
        self._define("forms", [form | {"sections": [{"id": "s", "title": "S", "fields": value}]}])

    def _transitions(self, value):
        workflow = deepcopy(self.domain["workflows"][0])
        workflow["transitions"] = [*value, *workflow["transitions"][1:]]
        self._define("workflows", [workflow])

    def _parameters(self, value):
        self._change(
            "openapi-specs/openapi.yaml", ("paths", "/customers", "get"), "parameters", value
        )

    def _contributions(self, value):
        runtime = {"type": "external", "base_url": "https://example.com"}
        self.files |= extension("listener", runtime=runtime, contributions=value)

    @property
    def all_files(self):
        return self.files | {"definitions/shop.yaml": json.dumps(self.domain)}


def example_files():
    """The demo's configuration."""
    paths = (path for folder in FOLDERS for path in (ROOT / folder).rglob("*"))
    is_read = lambda path: path.is_file() and "__pycache__" not in path.parts  # noqa: E731
    return {str(path.relative_to(ROOT)): path.read_bytes() for path in filter(is_read, paths)}
