"""Compares definitions and policies key by key. It knows no key by name, so it misses none."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

import msgspec
from msgspec import Struct
from msgspec.structs import FieldInfo

from gateway.authoring.plan.wiring import Change
from gateway.config.format.domain import DomainDef
from gateway.config.format.policies import NotificationDef, RoleDef
from gateway.config.snapshot import Snapshot
from gateway.core import durations, json

#: An item of a list is known by the first of these that it has, and by its place only if by none.
_NAMING_KEYS = (("id",), ("field",), ("page_id",), ("from_", "event", "to"), ("name",), ("value",))
_KINDS = {"searches": "search", "row_rules": "row rule"}


class Difference(NamedTuple):
    #: The page, command, role or the like that has changed.
    kind: str
    id: str
    #: The path to the key, as `table.columns[total].label`. Empty for the whole thing.
    where: str
    #: The mapping that holds the key, as it was or else as it is.
    owner: Struct | None
    key: FieldInfo | None
    before: Any
    after: Any
    #: Whether the mapping that holds the key is itself new.
    is_within_new: bool = False

    def as_change(self) -> Change:
        if not self.where:
            return Change(self.kind, self.id, "removed" if self.after is None else "added")
        before, after = (_text(each, self.key) for each in _abridged(self.before, self.after))
        return Change(self.kind, self.id, self.where, before, after)


def differences(base: Snapshot, head: Snapshot) -> list[Difference]:
    before, after = _entries(base), _entries(head)
    found = []
    for key in sorted(before.keys() | after.keys()):
        (old, old_domain), (new, new_domain) = (e.get(key, (None, "")) for e in (before, after))
        whole = Difference(*key, "", None, None, old, new)
        if old is None or new is None:
            found.append(whole)
            continue
        found += _compare(whole._replace(where="domain", before=old_domain, after=new_domain))
        found += _compare(whole)
    return found


def _entries(snapshot: Snapshot) -> dict[tuple[str, str], tuple[Any, str]]:
    """Find everything that has an id, with the domain that it is in."""
    found: dict[tuple[str, str], tuple[Any, str]] = {}
    for domain in snapshot.definitions:
        lists = [key.name for key in _keys(DomainDef) if key.default == ()]
        rest = msgspec.structs.replace(domain, **dict.fromkeys(lists, ()))
        found["domain", domain.domain] = (rest, "")
        for name in lists:
            kind = _KINDS.get(name, name.removesuffix("s"))
            prefix = f"{domain.domain}." if name == "row_rules" else ""
            found |= {(kind, prefix + e.id): (e, domain.domain) for e in getattr(domain, name)}
    named: list[tuple[str, str, Any]] = []
    for file in snapshot.policies:
        named += (("role", name, _in_full(role)) for name, role in file.roles.items())
        named += (("tenant", name, tenant) for name, tenant in file.tenants.items())
        named += (("assertion", each.name, each) for each in file.assertions)
        named += (("notification", each.on, _without_secrets(each)) for each in file.notifications)
    ids = _numbered(f"{kind} {name}" for kind, name, _ in named)
    return found | {
        (kind, id.removeprefix(f"{kind} ")): (value, "")
        for id, (kind, _, value) in zip(ids, named, strict=True)
    }


def _without_secrets(rule: NotificationDef) -> NotificationDef:
    """A chat service's URL is its credential, so only a variable's name is shown."""
    is_variable = re.fullmatch(r"\$\{\w+\}", rule.to)
    to = rule.to if is_variable else f"{rule.to.partition(':')[0]}://({json.digest(rule.to)[:8]})"
    return msgspec.structs.replace(rule, to=to)


def _in_full(role: tuple[str, ...] | RoleDef) -> RoleDef:
    return role if isinstance(role, RoleDef) else RoleDef(capabilities=role)


def _compare(pair: Difference) -> Iterator[Difference]:
    """Yield the innermost differences. A mapping that comes or goes has one for each key."""
    old, new, prefix = pair.before, pair.after, f"{pair.where}." * bool(pair.where)
    if repr(old) == repr(new):  # since `True == 1` and `1.10 == 1.1`
        return
    inner: list[Difference] = []
    if len(kinds := {type(old), type(new)} - {type(None)}) == 1:
        [kind] = kinds
        if issubclass(kind, Struct):
            inner = [
                pair._replace(
                    where=prefix + key.encode_name,
                    owner=old or new,
                    key=key,
                    is_within_new=old is None,
                    before=getattr(old, key.name, None),
                    after=getattr(new, key.name, None),
                )
                for key in _keys(kind)
                if (old and new) or getattr(old or new, key.name) not in (None, (), {})
            ]
        elif kind is dict:
            old, new = old or {}, new or {}
            inner = [
                pair._replace(where=f"{prefix}{name}", before=old.get(name), after=new.get(name))
                for name in old | new
            ]
        elif kind is tuple and all(isinstance(item, Struct) for item in (old or ()) + (new or ())):
            yield from _compare_items(pair, _by_name(old or ()), _by_name(new or ()))
            return
    yield from [each for member in inner for each in _compare(member)] or [pair]


def _compare_items(
    pair: Difference, old: dict[str, Struct], new: dict[str, Struct]
) -> Iterator[Difference]:
    for name in old | new:
        item = pair._replace(
            where=f"{pair.where}[{name}]", before=old.get(name), after=new.get(name)
        )
        yield from _compare(item) if name in old and name in new else [item]
    orders = [name for name in old if name in new], [name for name in new if name in old]
    if orders[0] != orders[1]:
        yield Difference(pair.kind, pair.id, f"order of {pair.where}", None, None, *orders)


def _by_name(items: tuple[Struct, ...]) -> dict[str, Struct]:
    def name(item: Struct) -> str:
        keys = next((keys for keys in _NAMING_KEYS if hasattr(item, keys[0])), ())
        return " ".join(json.as_text(getattr(item, key)) for key in keys)

    names = [name(item) or str(place) for place, item in enumerate(items)]
    return dict(zip(_numbered(names), items, strict=True))


def _numbered(names: Iterable[str]) -> Iterator[str]:
    seen = Counter[str]()
    for name in names:
        seen[name] += 1
        yield name if seen[name] == 1 else f"{name} #{seen[name]}"


@cache
def _keys(kind: type[Struct]) -> tuple[FieldInfo, ...]:
    return msgspec.structs.fields(kind)


def _abridged(before: Any, after: Any) -> tuple[Any, Any]:
    """Leave out what two long lists share, so that a reader sees where they differ."""
    if isinstance(before, tuple) and isinstance(after, tuple):
        pairs = ((before, after), (after, before))
        gone, come = ([item for item in one if item not in other] for one, other in pairs)
        if (gone or come) and len(before) - len(gone) > 3:
            return [*gone, "…"], [*come, "…"]
    return before, after


def _text(value: Any, key: FieldInfo | None) -> str | None:
    if isinstance(value, int | float) and key and "'duration'" in repr(key.type):
        return durations.written(value)
    return None if value is None else json.as_text(_as_written(value))


def _as_written(value: Any) -> Any:
    """Turn structs into plain values, less the keys that have their default."""
    if isinstance(value, Struct):
        given = ((key, getattr(value, key.name)) for key in _keys(type(value)))
        return {k.encode_name: _as_written(v) for k, v in given if v != k.default and v != {}}
    if isinstance(value, dict):
        return {name: _as_written(member) for name, member in value.items()}
    return [*map(_as_written, value)] if isinstance(value, tuple | list) else value
