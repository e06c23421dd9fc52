"""The members of a record or a body, with nested objects laid flat."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

from gateway.authoring.resources.naming import Names, label, singular, snake, words
from gateway.config.openapi.shapes import ANY, Shape
from gateway.core.paths import Path, is_within, written

_PLAIN = re.compile(r"[^\W\d][\w-]*")
_SECRETS = frozenset(
    ["apikey", "authorization", "credential", "dsn", "jwt", "passphrase", "passwd", "password",
     "pwd", "secret", "token"]
)  # fmt: skip
_QUALIFIED_SECRETS = {
    "key": ("access", "api", "auth", "client", "encryption", "license", "private", "secret",
            "signing", "view"),
    "code": ("backup", "recovery"),
    "string": ("connection",),
}  # fmt: skip
#: What may follow a secret's name, as in `password_hash`.
_FORMS_OF_A_SECRET = (
    "again", "confirm", "confirmation", "data", "digest", "hash", "header", "pem", "repeat", "salt",
    "value",
)  # fmt: skip
#: The private parts of a JSON Web Key.
_OF_A_JWK = ("d", "dp", "dq", "k", "oth", "p", "q", "qi")
_DEEPEST, _MOST_NESTED = 3, 12

TEXT = Shape(None, [{"type": "string"}])
Kind = Literal["scalar", "list", "lines", "map", "json"]


@dataclass(frozen=True)
class SchemaMember:
    #: What definitions call it.
    name: str
    path: Path
    shape: Shape = ANY
    required: bool = False
    #: Whether it lies in an object that may be left out whole.
    is_inner: bool = False
    #: The name of the member that chooses among alternatives, and its values that have this one.
    only_for: tuple[str, tuple[Any, ...]] | None = None

    @property
    def label(self) -> str:
        return label(self.name)

    @property
    def written_path(self) -> str:
        return written(self.path)

    @property
    def is_renamed(self) -> bool:
        return self.name != self.written_path

    @property
    def kind(self) -> Kind:
        """A `list` holds scalars, and `lines` hold objects."""
        shape = self.shape
        if is_scalar(shape):
            return "scalar"
        if shape.types == {"array"} and is_scalar(shape.item):
            return "list"
        if shape.types == {"array"} and shape.item.types == {"object"} and shape.item.members:
            return "lines"
        is_map = shape.types == {"object"} and not shape.members
        return "map" if is_map and is_scalar(shape.at(("",))) else "json"

    @property
    def is_secret(self) -> bool:
        return is_secret(self.path[-1] if self.path else self.name, self.shape)


def is_scalar(shape: Shape) -> bool:
    return bool(shape.types or shape.options) and not shape.types & {"object", "array"}


def is_secret(name: str, shape: Shape) -> bool:
    """Tell whether it holds a secret. `has_password` and `token_type` do not, and may be shown."""
    if shape.keyword("format") == "password":
        return True
    if shape.options or (shape.types and shape.types <= {"boolean", "integer", "number"}):
        return False
    said = ["", "", *(singular(word.rstrip("0123456789")) for word in words(name))]
    before, last = said[-3:-1] if said[-1] in _FORMS_OF_A_SECRET and said[3:] else said[-2:]
    return last in _SECRETS or before in _QUALIFIED_SECRETS.get(last, ())


def holds_secret(shape: Shape, depth: int = _DEEPEST + 1) -> bool:
    if "array" in shape.types:
        shape = shape.item
    return depth > 0 and any(
        is_secret(name, member) or holds_secret(member, depth - 1)
        for name, member in _marked(shape).items()
    )


def _marked(owner: Shape) -> dict[str, Shape]:
    """Return the members, and mark as secret those that only their neighbours give away."""
    if "kty" not in owner.members:
        return owner.members
    return {
        name: Shape(shape.files, [{"format": "password"}] * (name in _OF_A_JWK) + shape.schemas)
        for name, shape in owner.members.items()
    }


def is_the_secret_of(thing: str, member: SchemaMember) -> bool:
    """Tell whether a member is the `key` of an API token, or the `value` of a secret."""
    names = ("value", "data", "plaintext", *(() if thing.endswith("secret") else ("key",)))
    return is_secret(thing, ANY) and snake(member.name) in names


def members_of(
    shape: Shape, *, for_writing: bool = False, envelope: Path = ()
) -> list[SchemaMember]:
    """Those inside `envelope` are named as if it were not there."""
    whole = SchemaMember("", (), shape, required=True)
    found = list(_leaves(whole, "readOnly" if for_writing else "writeOnly", envelope))
    names, named = Names(), {}
    for member in sorted(found, key=lambda member: not is_within(member.path, envelope)):
        inner = member.path[len(envelope) :] if is_within(member.path, envelope) else ()
        named[member.path] = names.claim(_name(inner or member.path), snake(*member.path))
    by_path = {written(path): name for path, name in named.items()}
    return [
        replace(
            member,
            name=named[member.path],
            only_for=member.only_for and (by_path[member.only_for[0]], member.only_for[1]),
        )
        for member in found
    ]


def _name(path: Path) -> str:
    return ".".join(path) if all(map(_PLAIN.fullmatch, path)) else snake(*path)


def _leaves(owner: SchemaMember, skip: str, envelope: Path) -> Iterator[SchemaMember]:
    chooser, cases = _cases(owner.shape, skip)
    for name in sorted(owner.shape.members, key=lambda name: name != chooser):
        shape, path = _marked(owner.shape)[name], (*owner.path, name)
        if shape.keyword(skip) is True or not name or '"' in name or name.isdigit():
            continue
        having = {value: case for value, case in cases.items() if name in case.members}
        is_needed = name in owner.shape.required or (
            bool(having) and all(name in case.required for case in having.values())
        )
        is_needed = is_needed or name == chooser
        is_partial = 0 < len(having) < len(cases)
        member = SchemaMember(
            "",
            path,
            shape,
            required=owner.required and is_needed,
            is_inner=not (owner.required or is_within(envelope, owner.path)),
            only_for=(written((*owner.path, chooser)), (*having,))
            if is_partial
            else owner.only_for,
        )
        is_object = shape.types == {"object"} and len(path) - len(envelope) < _DEEPEST
        inner = list(_leaves(member, skip, envelope)) if is_object else []
        # A JSON field would show the secret, so an object that holds one is laid flat at any size.
        is_flat = len(inner) <= _MOST_NESTED or is_within(envelope, path) or holds_secret(shape)
        yield from inner if inner and is_flat else [member]


def _cases(shape: Shape, skip: str) -> tuple[str, dict[Any, Shape]]:
    """Return the member that tells a `oneOf`'s objects apart, and the object for each value."""
    cases = [case for case in shape.alternatives if case.members]
    for name, member in cases[0].members.items() if cases[1:] else ():
        values = [(value, case) for case in cases for value in case.at((name,)).narrowest_options]
        is_in_all = all(case.at((name,)).narrowest_options for case in cases)
        is_usable = _PLAIN.fullmatch(name) and shape.members[name].keyword(skip) is not True
        if is_in_all and is_usable and is_scalar(member) and len(dict(values)) == len(values):
            return name, dict(values)
    return "", {}
