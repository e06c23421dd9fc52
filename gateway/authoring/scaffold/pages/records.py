"""What a detail page or a block shows of one record."""

from collections.abc import Sequence
from dataclasses import replace

from gateway.authoring.resources.endpoints import Endpoint
from gateway.authoring.resources.envelopes import attributes_in, is_remark
from gateway.authoring.resources.members import SchemaMember, is_scalar, members_of
from gateway.authoring.resources.model import Resource
from gateway.authoring.resources.naming import Names, singular, snake
from gateway.authoring.scaffold.draft import Draft
from gateway.authoring.scaffold.pages.inputs import data_source_of
from gateway.authoring.scaffold.pages.values import Values, line_columns, may_be_shown
from gateway.authoring.scaffold.writes.fields import value_type
from gateway.authoring.scaffold.yaml_text import Yaml, pruned
from gateway.core.paths import Path, is_within

_MOST_FIELDS = 40


def shown_of(read: Endpoint, key: SchemaMember | None = None) -> list[SchemaMember]:
    """Return the members to show, with paths from the top of the answer."""
    answer, root = read.operation.answer, read.record_path
    envelope = (*root, *attributes_in(read.item))
    members = [] if read.is_list else members_of(answer, envelope=envelope)
    if root and read.row_names:  # what lies beside such a record describes the answer
        members = [m for m in members if is_within(m.path, root)]
    elif root or (len(members) > 1 and any(m.path == ("result",) for m in members)):
        members = [
            m for m in members if is_within(m.path, root or ("result",)) or not is_remark(m.path[0])
        ]
    is_beside = key and read.row_names and root and not read.item.names(key.path)
    if key and not is_beside and all(member.path != (*root, *key.path) for member in members):
        members.insert(0, replace(key, path=(*root, *key.path)))
    # What the spec leaves open is shown whole, as long as nothing in it is known to be secret.
    is_open = not read.item.members or read.item.keyword("additionalProperties") in (True, {})
    if (is_open or read.is_list) and all(member.path != root for member in members):
        name = Names(m.name for m in members).claim(snake(*root or ["content"]), "raw")
        members.append(SchemaMember(name, root, answer.at(root)))
    members = [
        member for member in members if may_be_shown(member, singular(snake(read.nouns[-1])))
    ]
    return sorted(members, key=lambda member: member.name.count("."))[:_MOST_FIELDS]


def is_described(member: SchemaMember) -> bool:
    """Any other value could hold anything, and so is for editors alone."""
    return member.kind in ("scalar", "list", "map") or (
        member.kind == "lines" and bool(line_columns(member))
    )


def common_root(root: Path, members: Sequence[SchemaMember]) -> Path:
    return root if all(is_within(member.path, root) for member in members) else ()


def record_of(resource: Resource, read: Endpoint, names: Sequence[str], draft: Draft) -> Yaml:
    """Return a data source and its sections."""
    members = shown_of(read, resource.key_in(read.item) if read is resource.read else None)
    root = common_root(read.record_path, members)
    values = Values(draft, resource, read.operation.answer.at(root), root)
    described = [values.field(member) for member in members if is_described(member)]
    others = [values.field(member) for member in members if not is_described(member)]
    sections = [
        pruned(
            id="details", title="Details", columns=2 if described[3:] else None, fields=described
        ),
        pruned(
            id="raw",
            title="Raw data",
            capabilities=draft.needs(draft.area_of(resource), "edit"),
            fields=[{k: v for k, v in field.items() if k != "span"} for field in others],
        ),
    ]
    return {
        "data_source": values.source(read, names, root),
        "sections": [section for section in sections if "fields" in section],
    }


def stat_of(read: Endpoint, names: Sequence[str]) -> Yaml | None:
    """Make a figure of an answer that is one value, such as a count."""
    if not is_scalar(answer := read.operation.answer):
        return None
    type = value_type(answer)
    return pruned(
        data_source=data_source_of(read, names, {"value": "$"}),
        field="value",
        type=None if type == "number" else type,
    )
