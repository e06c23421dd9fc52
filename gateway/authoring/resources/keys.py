"""Which member of a record is its key, and which its title."""

from functools import lru_cache

from gateway.authoring.resources.endpoints import Endpoint, is_parameter
from gateway.authoring.resources.envelopes import attributes_in
from gateway.authoring.resources.members import TEXT, SchemaMember, is_the_secret_of, members_of
from gateway.authoring.resources.naming import is_plural, singular, snake, words
from gateway.config.openapi.files import mapping
from gateway.config.openapi.operation import PLACEHOLDER
from gateway.config.openapi.shapes import Shape

IDS = ("id", "pk", "uuid", "uid")
KEYS = (*IDS, "key", "slug", "code", "name")
#: Records that the spec leaves open are taken to hold this.
UNDESCRIBED_ID = SchemaMember("id", ("id",), TEXT)
TITLES = (
    "name", "title", "display_name", "login", "full_name", "label", "username", "subject", "email",
    "slug", "key", "code", "tag", "number", "reference",
)  # fmt: skip


def scalars_of(record: Shape) -> dict[str, SchemaMember]:
    """Return the single values that may be shown, by their names in snake case."""
    members = members_of(record, envelope=attributes_in(record))
    shown = [member for member in members if member.kind == "scalar" and not member.is_secret]
    return {snake(member.name): member for member in reversed(shown)}


def id_of(record: Shape, thing: str) -> SchemaMember | None:
    """Return what other records hold when they refer to this one."""
    members = scalars_of(record)
    names = (*IDS, *(f"{thing}_{id}" for id in IDS))
    return next((members[name] for name in names if name in members), None)


def title_of(record: Shape, thing: str) -> SchemaMember | None:
    members = scalars_of(record)
    names = (f"{thing}_name", *TITLES, f"{thing}_number")
    found = (members[n] for n in names if n in members and not is_the_secret_of(thing, members[n]))
    return next((m for m in found if "boolean" not in m.shape.types and not m.shape.options), None)


def key_of(record: Shape, taker: Endpoint, parameter: str) -> SchemaMember | None:
    """Return the member that a path takes: `slug` for `{slug}`, and `id` for `{pet_id}` or `{pet}`.

    Any other member could hold the key of another record, so in doubt there is none.
    """
    members, name = scalars_of(record), snake(parameter)
    (stem, _, last), thing = (
        name.rpartition("_"),
        singular(snake(*_nouns_before(taker, parameter)[-1:])),
    )
    if is_anothers_key(taker, parameter) or (stem in members and stem != thing):
        return members.get(name) or members.get(stem)
    last = "id" if name.startswith("id_or_") else last
    wanted = [name, last, *(IDS if last in IDS else ()), f"{thing}_{last}"]
    shape = taker.operation.parameter("path", parameter).shape
    if singular(name) == thing:
        wanted += _keys_for_its_own_name(shape, members, taker.operation.description_of(parameter))
    if found := [members[each] for each in wanted if each in members]:
        return found[0] if can_hold(shape, found[0].shape) else None
    return UNDESCRIBED_ID if name in ("id", f"{thing}_id") and record.is_open else None


def _nouns_before(taker: Endpoint, parameter: str) -> list[str]:
    before = taker.steps[: taker.steps.index(f"{{{parameter}}}")]
    return [step for step in before if not is_parameter(step)]


def is_anothers_key(taker: Endpoint, parameter: str) -> bool:
    """Tell whether a parameter names another record, as in `/members/{user_id}`."""
    *stem, last = words(parameter) or [""]
    nouns = _nouns_before(taker, parameter)
    # In `/stages/all/{stage_id}` the thing is named a step earlier.
    nouns = nouns[-1:] if is_plural("".join(nouns[-1:])) else nouns[-2:]
    own = {singular(word) for noun in nouns for word in words(noun)}
    if last not in KEYS or not stem or not own or not own.isdisjoint(stem):
        return False
    paths = " ".join(mapping(taker.operation.files.entry.data.get("paths")))
    return stem[-1] in ("user", "owner", "parent") or stem[-1] in _things_in(paths)


@lru_cache(4)
def _things_in(paths: str) -> frozenset[str]:
    return frozenset(map(singular, words(PLACEHOLDER.sub("", paths))))


def _keys_for_its_own_name(
    parameter: Shape, members: dict[str, SchemaMember], said: str
) -> list[str]:
    """`{category}` takes the key that its description names, or else a key that has no rival."""
    if described := [key for key in KEYS if key in words(said) and key in members]:
        return described if len(described) == 1 else []
    held = [key for key in KEYS if key in members]
    has_rival = any(key not in IDS for key in held) and len(held) > 1
    if parameter.types == {"integer"}:
        return list(IDS)
    # A parameter that takes text is likelier to want a name than the record's number.
    return [] if has_rival else [key for key in held if members[key].shape.types != {"integer"}]


def can_hold(place: Shape, value: Shape) -> bool:
    """Tell whether a value fits a parameter, which a number and a UUID do not."""
    kinds = {
        "number" if shape.types == {"integer"} else shape.keyword("format")
        for shape in (place, value)
        if shape.types in ({"integer"}, {"string"})
    }
    return kinds != {"number", "uuid"}


def key_word(parameter: str) -> str:
    """Return what a parameter's name says of the key: `id` for both `{id}` and `{bookId}`."""
    said = words(parameter)
    return said[-1] if said and said[-1] in KEYS else snake(parameter)
