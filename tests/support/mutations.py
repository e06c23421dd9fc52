"""Changes to one key of the example's definitions at a time."""

from copy import deepcopy
from typing import NamedTuple

import msgspec
import yaml
from msgspec import inspect

from gateway.config.compile import Compiler, Environment
from gateway.config.format.domain import DomainDef
from gateway.config.reading.tree import Tree
from gateway.core import json
from gateway.sdk.handlers import installed_handlers
from tests.support.files import ROOT

FORMAT = inspect.type_info(DomainDef)


class Example:
    """Its definitions as plain values, with their anchors written out."""

    def __init__(self):
        folders = ("definitions", "openapi-specs", "policies")
        paths = (path for name in folders for path in (ROOT / name).rglob("*.yaml"))
        self.files = {str(path.relative_to(ROOT)): path.read_bytes() for path in paths}
        del self.files["policies/assertions.yaml"]
        self.domains = {
            path: json.decode(json.encode(yaml.safe_load(content)))
            for path, content in self.files.items()
            if path.startswith("definitions/")
        }
        self.files |= {path: json.encode(domain) for path, domain in self.domains.items()}
        self._compiler = Compiler(Environment(handlers=frozenset(installed_handlers())))

    def compile(self, changes=()):
        return self._compiler.compile(Tree(self.with_changes(changes)))

    def with_changes(self, changes):
        """Each change is a mapping's `Place`, a key and its new value. None removes it."""
        domains = {place.file: deepcopy(self.domains[place.file]) for place, _, _ in changes}
        for place, key, value in changes:
            mapping = domains[place.file]
            for step in place.path:
                mapping = mapping[step]
            mapping.pop(key, None) if value is None else mapping.update({key: value})
        changed = {path: json.encode(domain) for path, domain in domains.items()}
        return self.files | changed

    @property
    def places(self):
        return [each for file, d in self.domains.items() for each in _places(file, (), d, FORMAT)]


class Place(NamedTuple):
    file: str
    path: tuple
    mapping: dict
    struct: inspect.StructType

    @property
    def standing(self):
        """It is the same for mappings of one kind and type, under the same keys."""
        keys = [step for step in self.path if isinstance(step, str)]
        return self.struct.cls, self.mapping.get("type"), *keys[:1], *keys[-2:]


def _places(file, path, value, type):
    match bare(type), value:
        case inspect.UnionType(types), _:
            for each in types:
                yield from _places(file, path, value, each)
        case inspect.StructType() as struct, dict():
            yield Place(file, path, value, struct)
            for key in (key for key in struct.fields if key.encode_name in value):
                name = key.encode_name
                if not (name == "input" and "command" in value):  # which is no `InputDef` then
                    yield from _places(file, (*path, name), value[name], key.type)
        case inspect.VarTupleType(item_type=inner), list():
            for index, item in enumerate(value):
                yield from _places(file, (*path, index), item, inner)
        case inspect.DictType(value_type=inner), dict():
            for name, member in value.items():
                yield from _places(file, (*path, name), member, inner)


def bare(type):
    return bare(type.type) if isinstance(type, inspect.Metadata) else type


def other_values(type, value, default=msgspec.NODEFAULT):
    """Yield values of the type that differ from `value`, the likeliest to be valid first."""
    value = default if value is None else value
    if isinstance(type, inspect.Metadata) and (type.extra or {}).get("read_as") == "duration":
        yield "77m"
        return
    match bare(type):
        case inspect.UnionType(types):
            yield from (other for each in types for other in other_values(each, value))
        case inspect.BoolType():
            yield not value
        case inspect.LiteralType(values):
            yield from (each for each in values if each != value)
        case inspect.IntType() | inspect.FloatType() | inspect.DecimalType():
            yield from (each for each in (1, 0, 77) if each != value)
        case inspect.StrType() | inspect.AnyType():
            yield from (each for each in ("other", "'other'", "false") if each != value)
        case inspect.VarTupleType(item_type=inner):
            given = value if isinstance(value, list) else []
            yield from [given[1:]] if given else ([each] for each in other_values(inner, None))
        case inspect.DictType(value_type=inner):
            given = value if isinstance(value, dict) else {}
            yield from (given | {"other": each} for each in other_values(inner, None))
        case inspect.StructType(fields=keys) if not isinstance(value, dict):
            needed = [key for key in keys if key.required] or keys[1:2]
            yield {key.encode_name: next(other_values(key.type, None)) for key in needed}
