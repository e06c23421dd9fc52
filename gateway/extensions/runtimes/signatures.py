"""Finds a module's handlers, and checks them against their kind and the manifest."""

import inspect
import re
from collections.abc import Awaitable, Callable, Iterator
from decimal import Decimal
from functools import cache
from types import ModuleType
from typing import Any, get_type_hints

import msgspec
from msgspec import inspect as types

from gateway.config.extensions.provided import HandlerRef, provided_by
from gateway.config.format.manifests import Manifest
from gateway.core.errors import FieldError, InvalidFields
from gateway.extensions.runtimes.contract import RuntimeFault
from gateway.sdk import ActionRequest, Event, ExtensionContext

_DECORATORS = {"capability": "capability", "event": "on_event", "action": "action"}
_OBJECTS = (
    types.StructType, types.DataclassType, types.TypedDictType, types.DictType, types.AnyType,
)  # fmt: skip
_MISSING = re.compile(r"missing required field `([^`]*)`")


class _Envelope(msgspec.Struct):
    payload: msgspec.Raw


class Handler:
    def __init__(self, kind: str, function: Callable[..., Awaitable[Any]]) -> None:
        self.name, self._function = function.__name__, function
        parameters = list(inspect.signature(function).parameters.values())
        is_plain = all(p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD) for p in parameters)
        if not is_plain or len(parameters) not in ((1, 2) if kind == "capability" else (2,)):
            first = {"capability": "input", "event": "event", "action": "request"}[kind]
            raise RuntimeFault(f"{self.name} must take ({first}, context)")
        self._takes_context = len(parameters) == 2
        default = {"event": Event, "action": ActionRequest}.get(kind, Any)
        wanted = get_type_hints(function, include_extras=True).get(parameters[0].name, default)
        self._takes_payload = kind == "event" and wanted is not Event
        info = types.type_info(wanted)
        if isinstance(info, types.CustomType) or not (
            kind == "capability" or isinstance(info, _OBJECTS)
        ):
            raise RuntimeFault(
                f"the first parameter of {self.name} must be a dataclass, Struct, TypedDict or dict"
            )
        self._decode = msgspec.json.Decoder(wanted, float_hook=Decimal).decode

    def __call__(self, request: bytes, context: ExtensionContext) -> Awaitable[Any]:
        content = (
            msgspec.json.decode(request, type=_Envelope).payload if self._takes_payload else request
        )
        try:
            argument = self._decode(content)
        except msgspec.ValidationError as error:
            raise InvalidFields([_field_error(str(error))]) from None
        return (
            self._function(argument, context) if self._takes_context else self._function(argument)
        )


def _field_error(message: str) -> FieldError:
    problem, _, place = message.partition(" - at `$")
    place = place.strip(".`")
    if missing := _MISSING.search(problem):
        name = f"{place}.{missing[1]}".lstrip(".")
        return FieldError(name, "REQUIRED", f"{name} is required")
    return FieldError(place or "input", "INVALID_VALUE", f"{place or 'input'}: {problem[:200]}")


def handlers_of(module: ModuleType, manifest: Manifest) -> dict[HandlerRef, Handler]:
    """Return the handlers, and raise unless the module and the manifest name the same things."""
    handler_of = cache(Handler)  # a function may bear several marks
    marked = [(kind, name, handler_of(kind, function)) for kind, name, function in _marked(module)]
    found = {}
    for target in (target for _, target in provided_by(manifest) if not target.url):
        fitting = {
            handler
            for kind, name, handler in marked
            if kind == target.kind
            and (handler.name == target.function if target.function else name == target.name)
        }
        if len(fitting) != 1:
            what = f"named {target.function} and " if target.function else ""
            mark = f'@{_DECORATORS[target.kind]}("{target.name}")'
            raise RuntimeFault(
                f"the module needs one function {what}marked {mark}, not {len(fitting)}"
            )
        found[target] = fitting.pop()
    for kind, name, handler in marked:
        if handler not in found.values():
            raise RuntimeFault(f"the manifest does not declare {HandlerRef(kind, name)}")
    return found


def _marked(module: ModuleType) -> Iterator[tuple[Any, str, Any]]:
    for member in {id(member): member for member in vars(module).values()}.values():
        if inspect.isfunction(member):
            yield from ((kind, name, member) for kind, name in _marks(member))
        elif isinstance(member, type) and (prefix := vars(member).get("gateway_group")):
            for _, method in inspect.getmembers(member(), inspect.ismethod):
                for kind, name in _marks(method):
                    key = f"{prefix}.{name}".rstrip(".") if kind == "capability" else name
                    yield kind, key, method


def _marks(function: Any) -> list[tuple[str, str]]:
    return getattr(function, "gateway_offers", [])
