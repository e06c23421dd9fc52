"""How a table or a detail page shows a record's members, and the joins that this takes."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from gateway.authoring.resources.endpoints import Endpoint
from gateway.authoring.resources.keys import IDS
from gateway.authoring.resources.members import (
    SchemaMember,
    holds_secret,
    is_secret,
    is_the_secret_of,
)
from gateway.authoring.resources.model import Resource
from gateway.authoring.resources.naming import label, singular, words
from gateway.authoring.resources.references import ForeignKey
from gateway.authoring.scaffold.choices import has_own_labels, options_of, picker_for, reader_by_id
from gateway.authoring.scaffold.draft import Draft
from gateway.authoring.scaffold.pages.inputs import data_source_of
from gateway.authoring.scaffold.writes.fields import children_of, is_long, value_type
from gateway.authoring.scaffold.yaml_text import Yaml, optional_path, pruned
from gateway.config.openapi.shapes import Shape
from gateway.core.paths import Path, written

_MOST_LINE_COLUMNS = 6


def may_be_shown(member: SchemaMember, thing: str) -> bool:
    """A list or an object comes whole, so one that holds a secret does not come at all."""
    is_whole_secret = not member.path and is_secret(thing, member.shape)
    return not (
        member.is_secret
        or is_whole_secret
        or holds_secret(member.shape)
        or is_the_secret_of(thing, member)
    )


@dataclass
class Values:
    """Collects what a data source needs for the values that are shown of it."""

    draft: Draft
    owner: Resource
    #: The row or the record. Members' paths start at `root` above it.
    record: Shape
    root: Path = ()
    field_map: dict[str, str] = field(default_factory=dict)
    joins: dict[str, Yaml] = field(default_factory=dict)

    def column(self, member: SchemaMember) -> Yaml:
        shown, reference = self._shown(member)
        if reference and (reader := reader_by_id(reference)):
            route = self.draft.record_routes.get(reader.operation.route)
            key = f"{shown['field'].partition('.')[0]}.{reference.id.written_path}"
            key = member.name if member.name != reference.stem else key
            is_plain = member.name == reference.stem or not member.is_renamed
            if route and is_plain and shown["field"] != member.name:
                shown["link"] = {"route": route.replace("{id}", f"{{{key}}}")}
        return shown

    def field(self, member: SchemaMember) -> Yaml:
        shown, _ = self._shown(member)
        return shown | ({"span": 2} if member.kind == "scalar" and is_long(member) else {})

    def _shown(self, member: SchemaMember) -> tuple[Yaml, ForeignKey | None]:
        reference = self.draft.references.of(member, self.owner)
        if reference and member.kind == "scalar" and (name := self._join(member, reference)):
            return {"field": name, "label": label(reference.stem)}, reference
        if member.name != (path := written(member.path[len(self.root) :])):
            self.field_map[member.name] = path
        return self._plain(member), None

    def _join(self, member: SchemaMember, reference: ForeignKey) -> str | None:
        """Return the joined title's name, unless the target has none or is not read by this key."""
        stem, title, reader = reference.stem, reference.target.title, reader_by_id(reference)
        key = member.path[len(self.root) :]
        is_free = stem.isascii() and (key == (stem,) or stem not in self.record.members)
        if not (title and reader and is_free and "." not in member.name) or stem in self.joins:
            return None
        self.joins[stem] = pruned(
            key=written(key), operation_id=reader.name, items_path=optional_path(reader.record_path)
        )
        return f"{stem}.{title.written_path}"

    def _plain(self, member: SchemaMember) -> Yaml:
        named: Yaml = {"field": member.name, "label": member.label}
        reference = self.draft.references.of(member, self.owner)
        picker = picker_for(reference, self.draft) if reference and reference.target.title else None
        match member.kind:
            case "scalar" if picker and reference:
                return named | {"label": label(reference.stem)} | picker
            case "scalar":
                return named | _typed(member.name, member.shape)
            case "list":
                return named | pruned(
                    type="list", item=picker or _typed(member.name, member.shape.item)
                )
            case "map":
                return named | {"type": "map"}
            case "lines" if columns := line_columns(member):
                return named | {"type": "list", "fields": [*map(self._plain, columns)]}
        return named | {"format": "json", "span": 2}

    def source(self, read: Endpoint, names: Sequence[str], items_path: Path) -> Yaml:
        return data_source_of(read, names, self.field_map, items_path=items_path, joins=self.joins)


def line_columns(lines: SchemaMember) -> list[SchemaMember]:
    children = [c for c in children_of(lines, for_writing=False) if c.kind in ("scalar", "list")]
    return ([c for c in children if c.name != "id"] or children)[:_MOST_LINE_COLUMNS]


def _typed(name: str, shape: Shape) -> Yaml:
    if shape.options:
        return pruned(
            type="badge", lookup=(has_own_labels(shape) and {"static": options_of(shape)}) or None
        )
    type = value_type(shape)
    # An id or a year is no amount, and would be shown as 2,024.
    is_label = singular("".join(words(name)[-1:])) in (*IDS, "year", "port", "code", "number")
    return {} if type == "text" or (type == "number" and is_label) else {"type": type}
