"""JSON Schemas for editors, from the structs that load the files."""

import ast
import inspect
import json
from functools import cache
from itertools import pairwise
from typing import Any

import msgspec

from gateway.authoring.completions import add_names
from gateway.authoring.scenarios.format import ScenarioFile
from gateway.config.format.base import Entry
from gateway.config.format.domain import DomainDef
from gateway.config.format.manifests import InstallationsFile, Manifest
from gateway.config.format.policies import PolicyFile
from gateway.config.format.services import ServicesFile
from gateway.config.format.shell import ShellFile
from gateway.config.snapshot import Snapshot
from gateway.core import durations

FORMATS: dict[str, type[Entry]] = {
    "domain": DomainDef,
    "services": ServicesFile,
    "policy": PolicyFile,
    "scenario": ScenarioFile,
    "manifest": Manifest,
    "installations": InstallationsFile,
    "shell": ShellFile,
}

_TEXT = ["string", "number", "boolean"]


def schema_files(snapshot: Snapshot | None = None) -> dict[str, str]:
    """With a snapshot, the files that refer to its names are also offered those."""
    schemas = {name: json_schema(name) for name in FORMATS}
    if snapshot:
        for name in ("domain", "policy", "scenario"):
            schemas[name] = add_names(schemas[name], snapshot)
    return {f"{name}.json": json.dumps(each, indent=2) + "\n" for name, each in schemas.items()}


def json_schema(name: str) -> dict[str, Any]:
    schema = msgspec.json.schema(FORMATS[name])
    classes = {cls.__name__: cls for cls in _subclasses(Entry)}
    for title, definition in schema["$defs"].items():
        definition["patternProperties"] = {"^x-": {}}
        for key, member in definition["properties"].items():
            description = key_docs(classes[title]).get(key) or _inherited(member, schema["$defs"])
            definition["properties"][key] = _as_read(member) | {"description": description}
    if step := schema["$defs"].get("StepDef"):
        _allow_command_input(step)
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def _allow_command_input(step: dict[str, Any]) -> None:
    """Beside `command`, a step's `input` has the command's names in place of a mapping's keys."""
    members = step["properties"]
    del members["command_input"]
    step["if"] = {"required": ["command"]}
    step["else"] = {"properties": {"input": {"anyOf": members["input"]["anyOf"]}}}
    members["input"]["anyOf"] = [*members["input"]["anyOf"], {"type": "object"}]


@cache
def key_docs(cls: type[Entry]) -> dict[str, str]:
    """Read the docstring under each of a struct's keys, which Python keeps only in the source."""
    keys = {field.name: field.encode_name for field in msgspec.structs.fields(cls)}
    docs = {}
    for base in reversed([base for base in cls.__mro__ if issubclass(base, Entry)]):
        [definition] = ast.parse(inspect.getsource(base)).body
        assert isinstance(definition, ast.ClassDef)
        for pair in pairwise(definition.body):
            match pair:
                case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    docs[keys[name]] = text
    return docs


def _subclasses(cls: type[Entry]) -> list[type[Entry]]:
    return [found for child in cls.__subclasses__() for found in (child, *_subclasses(child))]


def _inherited(member: dict[str, Any], definitions: dict[str, Any]) -> str:
    """A key without a docstring is described by its type."""
    for part in (member, *member.get("anyOf", ())):
        part = definitions[part["$ref"].rpartition("/")[2]] if "$ref" in part else part
        if "description" in part:
            return str(part["description"])
    return ""


def _as_read(schema: dict[str, Any]) -> dict[str, Any]:
    """Widen a schema to what the reader accepts: any scalar as text, and `-` for `_` in names."""
    schema = dict(schema)
    if schema.get("format") == "decimal":
        return {"type": "number"}
    if schema.get("type") == "string":
        schema["type"] = _TEXT
    if schema.get("pattern") == durations.PATTERN:
        schema["type"] = ["number", "string"]
    if "enum" in schema:
        spellings = (n for name in schema["enum"] for n in (name, name.replace("_", "-")))
        schema["enum"] = list(dict.fromkeys(spellings))
    if "anyOf" in schema:
        schema["anyOf"] = [_as_read(part) for part in schema["anyOf"]]
    for keyword in ("items", "additionalProperties"):
        if isinstance(schema.get(keyword), dict):
            schema[keyword] = _as_read(schema[keyword])
    return schema
