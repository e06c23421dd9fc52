"""Prints the shell's `lib/types.js` from the structs that the gateway answers with."""

import json

from msgspec import inspect

from gateway.api.routes.sign_in import Methods
from gateway.api.routes.ui import Me
from gateway.config.diagnostics import Diagnostic
from gateway.core.errors import FieldError
from gateway.extensions.routing.mounts import NavMount, RouteMount, WidgetMount
from gateway.shell.look import Look
from gateway.ui.descriptors.schema import FormDescriptor, PageDescriptor
from gateway.ui.navigation import NavigationTree
from gateway.ui.saved_views import SavedView
from gateway.writes.edits.warnings import EditWarning

ROOTS = [
    Look,
    SavedView,
    PageDescriptor,
    FormDescriptor,
    NavigationTree,
    Diagnostic,
    EditWarning,
    FieldError,
    Me,
    Methods,
    NavMount,
    RouteMount,
    WidgetMount,
]
PLAIN = {
    inspect.StrType: "string",
    inspect.UUIDType: "string",
    inspect.BoolType: "boolean",
    inspect.IntType: "number",
    inspect.FloatType: "number",
    inspect.DecimalType: "number",
    inspect.AnyType: "any",
}


def written(type: inspect.Type, structs: list[inspect.StructType]) -> str:
    """Write a type in JSDoc, and add the structs that it names to `structs`."""
    match type:
        case inspect.StructType():
            if all(type.cls is not known.cls for known in structs):
                structs.append(type)
            return type.cls.__name__
        case inspect.UnionType():
            # A member that is None by default is left out of an answer.
            kinds = (each for each in type.types if not isinstance(each, inspect.NoneType))
            return " | ".join(dict.fromkeys(written(each, structs) for each in kinds))
        case inspect.ListType() | inspect.VarTupleType():
            return f"{written(type.item_type, structs)}[]"
        case inspect.DictType():
            return f"Record<string, {written(type.value_type, structs)}>"
        case inspect.LiteralType():
            return " | ".join(map(json.dumps, type.values))
    return PLAIN[type.__class__]


def _may_be_none(type: inspect.Type) -> bool:
    return isinstance(type, inspect.UnionType) and type.includes_none


def main() -> None:
    print("// The gateway's descriptors. `make docs` writes this file from their structs.")
    structs: list[inspect.StructType] = []
    for root in inspect.multi_type_info(ROOTS):
        written(root, structs)
    for struct in structs:  # which grows meanwhile
        print(f"\n/**\n * @typedef {{object}} {struct.cls.__name__}")
        for field in struct.fields:
            name = field.encode_name if field.required else f"[{field.encode_name}]"
            kind = written(field.type, structs)
            if field.required and _may_be_none(field.type):
                kind += " | null"
            print(f" * @property {{{kind}}} {name}")
        print(" */")
    print("\nexport {};")


if __name__ == "__main__":
    main()
