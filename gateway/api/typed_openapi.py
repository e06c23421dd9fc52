"""Writes what one access can call as OpenAPI, by making the general routes concrete."""

import asyncio
import re
import zlib
from collections.abc import AsyncIterator
from dataclasses import dataclass
from hashlib import sha256
from typing import Any
from urllib.parse import quote

from litestar import Litestar

from gateway.api.openapi import describe
from gateway.config.access.visibility import Viewer
from gateway.config.compiled import Command
from gateway.core import json
from gateway.typed.operations import Kind, TypedOperation
from gateway.typed.schemas import TEXT, Schema, list_of, object_of

_JSON = "application/json"
#: The general route of each kind.
_ROUTES: dict[Kind, str] = {
    "page": "/ui/pages/{page_id}",
    "rows": "/ui/pages/{page_id}/data/rows",
    "record": "/ui/pages/{page_id}/data/record",
    "export": "/ui/pages/{page_id}/export",
    "history": "/ui/pages/{page_id}/history",
    "form": "/ui/forms/{form_id}",
    "values": "/ui/forms/{form_id}/data",
    "lookup": "/ui/lookups/{lookup_id}",
    "labels": "/ui/lookups/{lookup_id}/labels",
    "command": "/ui/commands/{command_id}",
    "workflow": "/ui/workflows/{id}/start",
}
#: These are the same for everybody.
_AS_THEY_ARE = re.compile(r"/ui/(me|navigation|routes|search|workflows(?!.*/start$).*)")
_REFERENCE = re.compile(rb'"#/components/schemas/([^"]+)"')
_ERROR = {_JSON: {"schema": {"$ref": "#/components/schemas/ErrorEnvelope"}}}
_START_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "required": False,
    "description": "A repeat with the same key gets the same instance.",
    "schema": TEXT | {"maxLength": 255},
}


@dataclass(frozen=True)
class PackedDocument:
    """An OpenAPI document, kept compressed since with many domains it has several megabytes."""

    packed: bytes
    etag: str

    def __len__(self) -> int:
        return len(self.packed)

    async def unpacked(self) -> json.Tagged[dict[str, Any]]:
        return json.Tagged(await asyncio.to_thread(zlib.decompress, self.packed), self.etag)


@dataclass(frozen=True)
class OpenApiWriter:
    app: Litestar
    base_path: str = ""

    async def __call__(
        self, viewer: Viewer, operations: AsyncIterator[TypedOperation]
    ) -> PackedDocument:
        """Each operation is encoded as it comes, so that no step takes long."""
        general = await asyncio.to_thread(describe, self.app)
        fixed = {
            path: item for path, item in general["paths"].items() if _AS_THEY_ARE.fullmatch(path)
        }
        packer = zlib.compressobj()
        parts = [packer.compress(json.encode(_head(general, fixed, self.base_path))[:-2])]
        async for operation in operations:
            item = _concrete(operation, general["paths"][_ROUTES[operation.kind]], viewer)
            parts.append(
                packer.compress(b"," + json.encode({quote(operation.path, "/:~"): item})[1:-1])
            )
        packed = b"".join([*parts, packer.compress(b"}}"), packer.flush()])
        return PackedDocument(packed, f'"{sha256(packed).hexdigest()[:32]}"')


def _head(general: dict[str, Any], fixed: dict[str, Any], base_path: str) -> dict[str, Any]:
    """Encode the document with `paths` last, so that more can follow."""
    every, used = general["components"]["schemas"], {}
    waiting = [fixed, *(general["paths"][route] for route in _ROUTES.values())]
    for part in waiting:
        for name in map(bytes.decode, _REFERENCE.findall(json.encode(part))):
            if name not in used:
                used[name] = every[name]
                waiting.append(every[name])
    return {
        "openapi": "3.1.0",
        "info": general["info"],
        "servers": [{"url": base_path or "/"}],
        "components": general["components"] | {"schemas": dict(sorted(used.items()))},
        "paths": fixed,
    }


def _concrete(operation: TypedOperation, general: dict[str, Any], viewer: Viewer) -> dict[str, Any]:
    [(method, usual)] = general.items()
    written = {
        "operationId": f"{operation.kind}.{operation.id.replace('/', '~')}",
        "summary": operation.title,
        "security": usual["security"],
        "responses": {
            status: answer | {"description": operation.title} if status[0] == "2" else answer
            for status, answer in usual["responses"].items()
        },
    }
    if method == "post":
        written["requestBody"] = _body(operation)
    elif members := operation.input.get("properties"):
        required = operation.input.get("required", ())
        written["parameters"] = [
            {"name": name, "in": "query", "required": name in required, "schema": schema}
            for name, schema in members.items()
        ]
    if operation.kind == "workflow":
        written["parameters"] = [_START_KEY]
    if operation.answer is not None:
        content = {_JSON: {"schema": _answer(operation.kind, operation.answer)}}
        written["responses"]["200"] = {"description": operation.title, "content": content}
    if operation.kind == "command":
        command = viewer.snapshot.commands[operation.id]
        written["responses"] |= _errors(command)
        if not command.source.approval:
            del written["responses"]["202"]
        if command.output.is_file:
            written["responses"]["200"] = {"description": "A file.", "content": {"*/*": {}}}
    return {method: written}


def _body(operation: TypedOperation) -> dict[str, Any]:
    content = {_JSON: {"schema": operation.input}}
    if operation.files:
        files = dict.fromkeys(operation.files, TEXT | {"format": "binary"})
        parts = operation.input | {"properties": operation.input["properties"] | files}
        content["multipart/form-data"] = {"schema": parts}
    return {"required": "required" in operation.input, "content": content}


def _answer(kind: Kind, own: Schema) -> Schema:
    if kind == "rows":
        members = {"items": list_of(own), "pagination": {"$ref": "#/components/schemas/Pagination"}}
        return object_of(members, members)
    if kind in ("lookup", "labels"):
        option = object_of({"value": own, "label": TEXT, "icon": TEXT}, ["value", "label"])
        return object_of({"options": list_of(option), "next_cursor": TEXT}, ["options"])
    return own


def _errors(command: Command) -> dict[str, Any]:
    source = command.source
    causes = {
        "403": source.allow_if and "It is not allowed for this record or this input.",
        "404": command.guard and command.guard.read and "The record is not one of the caller's.",
        "409": (command.edit or source.idempotency or (command.guard and command.guard.read))
        and "It conflicts with an earlier change, or with one that is under way.",
        "422": "`details` names each field that is wrong.",
        "429": source.rate_limit and "It has been run too often. See `Retry-After`.",
    }
    errors = {
        status: {"description": why, "content": _ERROR} for status, why in causes.items() if why
    }
    if mapped := {
        code: text for code, text in command.output.errors.items() if not code.isdecimal()
    }:
        codes = "".join(f"\n- `{code}`: {text}" for code, text in mapped.items())
        errors["4XX"] = {"description": f"Among its codes:\n{codes}", "content": _ERROR}
    return errors
