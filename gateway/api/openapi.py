"""The gateway's own OpenAPI document: what Litestar derives, plus what it cannot see."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from typing import Any

import msgspec
from litestar import Litestar
from litestar.openapi import OpenAPIConfig
from litestar.openapi.plugins import JsonRenderPlugin, YamlRenderPlugin
from litestar.openapi.spec import (
    Components,
    OpenAPIType,
    Operation,
    Parameter,
    Schema,
    SecurityScheme,
)
from litestar.plugins import OpenAPISchemaPlugin
from litestar.typing import FieldDefinition

from gateway import __version__
from gateway.api.responses import ErrorEnvelope
from gateway.core.downloads import Download
from gateway.core.json import Encoded
from gateway.ui.tables.sheets import XlsxSheet

PAGING = {"page": "From 1.", "page_size": "Items on a page."}
LIST_PARAMETERS = PAGING | {
    "sort": "A sortable column.",
    "sort_dir": "`asc` or `desc`.",
    "q": "Free text.",
    "cursor": "The last answer's `next_cursor`.",
}

VALUES = {"value[]": "Repeated: a value whose label is wanted."}

_FILE = "application/octet-stream"
_TAGGED = ("/ui/navigation", "/ui/openapi.json", "/ui/pages/{page_id}", "/ui/forms/{form_id}")
_SHEETS = ("text/csv", XlsxSheet.media_type)
#: The files that a route's `format` chooses among. A handler can declare only one media type.
_FORMATS = {
    "/ui/pages/{page_id}/export": _SHEETS,
    "/ui/pages/{page_id}/blocks/{block_id}/export": _SHEETS,
    "/ui/pages/{page_id}/import/template": _SHEETS,
    "/ui/batches/{id}/rows": ("text/csv",),
}

CONFIG = OpenAPIConfig(
    title="gateway",
    version=__version__,
    components=Components(
        security_schemes={"bearer": SecurityScheme("http", scheme="bearer", bearer_format="JWT")}
    ),
    use_handler_docstrings=True,
    # The settings' handlers answer on two paths, and an id must be unique.
    operation_id_creator=lambda handler, _, path: (
        handler.handler_name + ("_in_catalog" if path[1:3] == ["catalog", "workspaces"] else "")
    ),
    path="/openapi",
    # Not the default viewers, which would run a CDN's scripts on the origin of users' tokens.
    render_plugins=[JsonRenderPlugin(), YamlRenderPlugin()],
)


class EncodedSchemas(OpenAPISchemaPlugin):
    """Documents `Encoded[T]` as its `T`, a `Download` as a file and a `Decimal` as a number."""

    def is_plugin_supported_field(self, field_definition: FieldDefinition) -> bool:
        return field_definition.origin is Encoded or field_definition.annotation in (
            Download,
            Decimal,
        )

    def to_openapi_schema(self, field_definition: FieldDefinition, schema_creator: Any) -> Any:
        if field_definition.annotation is Decimal:
            return Schema(type=OpenAPIType.NUMBER)
        if field_definition.annotation is Download:
            return Schema(type=OpenAPIType.STRING, content_media_type=_FILE)
        return schema_creator.for_field_definition(field_definition.inner_types[0])


def parameters(described: Mapping[str, str]) -> type[Operation]:
    """Document query parameters that a handler reads from the query as a whole."""

    @dataclass
    class WithParameters(Operation):
        def __post_init__(self) -> None:
            number, text = (
                Schema(type=OpenAPIType.INTEGER, minimum=1),
                Schema(type=OpenAPIType.STRING),
            )
            self.parameters = [
                *(self.parameters or ()),
                *(
                    Parameter(name, "query", number if name in PAGING else text, description)
                    for name, description in described.items()
                ),
            ]

    return WithParameters


@cache
def describe(app: Litestar) -> dict[str, Any]:
    # A union is any of its members. Litestar says exactly one, which is untrue where they overlap.
    text = msgspec.json.encode(app.openapi_schema.to_schema())
    document: dict[str, Any] = msgspec.json.decode(text.replace(b'"oneOf":', b'"anyOf":'))
    [envelope], schemas = msgspec.json.schema_components(
        [ErrorEnvelope], ref_template="#/components/schemas/{name}"
    )
    document["components"]["schemas"].update(schemas)
    error = {"description": "An error.", "content": {"application/json": {"schema": envelope}}}
    for item in document["paths"].values():
        for operation in item.values():
            operation["responses"].pop("400", None)
            operation["responses"]["default"] = error
            if body := operation.get("requestBody"):
                body["required"] = not any(map(_may_be_null, body["content"].values()))
    answers = document["paths"]["/ui/commands/{command_id}"]["post"]["responses"]["200"]["content"]
    result, file = answers["application/json"]["schema"]["anyOf"]
    answers |= {"application/json": {"schema": result}, _FILE: {"schema": file}}
    for path, media_types in _FORMATS.items():
        content = document["paths"][path]["get"]["responses"]["200"]["content"]
        content |= {each: {"schema": file} for each in media_types if each not in content}
    for path in _TAGGED:
        document["paths"][path]["get"]["responses"]["304"] = {"description": "The `ETag` holds."}
    return document


def _may_be_null(content: dict[str, Any]) -> bool:
    """A handler whose body may be null also takes a request without one."""
    return {"type": "null"} in content["schema"].get("anyOf", ())
