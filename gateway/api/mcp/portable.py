"""Rewrites a tool's input schema for strict clients, which refuse a whole list over one tool.

Anthropic's API takes only some characters in a member's name, and VS Code wants `items` in every
array. A call is translated back, and may also use the definitions' own names.
"""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from gateway.core import json
from gateway.typed.schemas import Schema

_LONGEST = 64
_FIT = re.compile(rf"[a-zA-Z0-9_.-]{{1,{_LONGEST}}}")
_ALTERNATIVES = ("anyOf", "oneOf", "allOf")


def portable(schema: Any) -> Any:
    if not isinstance(schema, dict):
        return schema
    written = dict(schema)
    if (types := schema.get("type")) == "array" or (isinstance(types, list) and "array" in types):
        written["items"] = portable(schema.get("items") or {})
    if members := schema.get("properties"):
        names = _aliases(members)
        written["properties"] = {
            names[name]: portable(member)
            if names[name] == name
            else {"title": name} | portable(member)
            for name, member in members.items()
        }
        if "required" in schema:
            written["required"] = [names.get(name, name) for name in schema["required"]]
    if "additionalProperties" in schema:
        written["additionalProperties"] = portable(schema["additionalProperties"])
    return written | {key: [*map(portable, schema[key])] for key in _ALTERNATIVES if key in schema}


def restored(value: Any, schema: Any) -> Any:
    """Return arguments under the names that `schema` had before it was made portable."""
    return _restored(value, schema) if _has_aliases(schema) else value


def _has_aliases(part: Any) -> bool:
    if isinstance(part, list):
        return any(map(_has_aliases, part))
    if not isinstance(part, dict):
        return False
    names = part.get("properties")
    is_renamed = isinstance(names, dict) and not all(map(_FIT.fullmatch, names))
    return is_renamed or _has_aliases([*part.values()])


def _restored(value: Any, schema: Any) -> Any:
    if not (isinstance(schema, dict) and isinstance(value, dict | list)):
        return value
    for alternative in (each for key in _ALTERNATIVES for each in schema.get(key, ())):
        value = _restored(value, alternative)
    if isinstance(value, list):
        return [_restored(item, schema.get("items")) for item in value]
    members: Schema = schema.get("properties", {})
    names = {alias: name for name, alias in _aliases(members).items()}
    named = {names.get(key, key): member for key, member in value.items()}
    others = schema.get("additionalProperties")
    return {name: _restored(member, members.get(name, others)) for name, member in named.items()}


def _aliases(names: Iterable[str]) -> dict[str, str]:
    aliases = {name: name for name in names}
    for name in (name for name in aliases if not _FIT.fullmatch(name)):
        letters = unicodedata.normalize("NFKD", name.replace("ß", "ss")).encode("ascii", "ignore")
        alias = re.sub(r"[^\w.-]+", "_", letters.decode()).strip("_")
        if not _FIT.fullmatch(alias) or alias in aliases.values():
            alias = f"{alias[: _LONGEST - 9]}_{json.digest(name)[:8]}"
        aliases[name] = alias
    return aliases
