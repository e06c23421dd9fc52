"""Small specs, written as Python values, and the published ones of the corpus."""

import csv
import json
from functools import cache
from pathlib import Path

from gateway.authoring.scaffold.project import ScaffoldOptions, scaffold
from gateway.config.openapi.files import SpecFile, SpecFiles
from gateway.config.openapi.shapes import Shape
from gateway.config.openapi.spec import Spec
from gateway.core.limits import Limits
from tests.support.files import compile_files, corpus

NOWHERE = "http://127.0.0.1:9"
TEXT, NUMBER, FLAG = {"type": "string"}, {"type": "integer"}, {"type": "boolean"}
UUID = {"type": "string", "format": "uuid"}
PUBLISHED = [
    "alertmanager", "authentik", "grocy", "hydra", "jupyter-server", "kernel-memory", "netlify",
    "oai-petstore-separate", "petstore", "polaris-catalog", "qdrant",
]  # fmt: skip


def thing(*required, **members):
    return {"type": "object", "properties": members} | (
        {"required": [*required]} if required else {}
    )


def many(schema):
    return {"type": "array", "items": schema}


BOOK = thing(id=NUMBER, title=TEXT)


def content(schema):
    return {"content": {"application/json": {"schema": schema}}}


def answering(schema, *parameters, **rest):
    return {"responses": {"200": content(schema)}, "parameters": [*parameters]} | rest


def taking(schema, **rest):
    return {"requestBody": content(schema), "responses": {"204": {}}} | rest


def reading(schema, *parameters):
    return {"get": answering(schema, *parameters)}


def listed(schema=BOOK, *parameters):
    return reading(many(schema), *parameters)


def query(name, schema=TEXT, **rest):
    return {"name": name, "in": "query", "schema": schema} | rest


def document(paths, **rest):
    return {"openapi": "3.0.3", "info": {"title": "Library", "version": "1"}, "paths": paths} | rest


def spec_of(paths, **rest):
    file = SpecFile("spec.json", json.dumps(document(paths, **rest)).encode(), Limits())
    return Spec(SpecFiles(file, lambda _: None), Limits())


def shape_of(schema, **schemas):
    return Shape(spec_of({}, components={"schemas": schemas}).files, [_absolute(schema)])


def _absolute(schema):
    return json.loads(json.dumps(schema).replace('"#/', '"spec.json#/'))


def scaffolded(spec, out=Path("nowhere"), service="api", url=NOWHERE, **rest):
    return scaffold(ScaffoldOptions(str(spec), out, service, url, **rest), Limits())


def published(name):
    """Its file, and the number of its operations."""
    with corpus("specs/SOURCES.tsv").open() as table:
        rows = {row["name"]: row for row in csv.DictReader(table, delimiter="\t")}
    return corpus("specs", rows[name]["entry file"]), int(rows[name]["number of operations"])


@cache
def published_scaffold(name):
    result = scaffolded(published(name)[0], service=name)
    return result, compile_files(result.files)
