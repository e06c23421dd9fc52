"""Do columns and fields hold values, and only such as their readers may see?"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from gateway.authoring.verify.bench import Bench, is_joined, mapped_text, value_in
from gateway.authoring.verify.credentials import holds_credential, readers_in
from gateway.authoring.verify.definitions import Part, Yaml, apply, field_map_of, remove, type_of
from gateway.authoring.verify.findings import Fix
from gateway.authoring.verify.rows import single_values
from gateway.config.access.projection import project
from gateway.config.compiled import View
from gateway.config.conventions import fold
from gateway.config.openapi.shapes import Shape
from gateway.config.sources import Source
from gateway.core.paths import ABSENT, parse_path, pick, written


class Shown(NamedTuple):
    """A column or a field, with the table or the section that lists it."""

    owner: Yaml
    key: str
    written: Yaml

    @property
    def name(self) -> str:
        return str(self.written["field"])


def check_values(
    bench: Bench, part: Part, source: Yaml, shape: Shape, shown: Sequence[Shown], records: list[Any]
) -> None:
    """A value that is null is still there. One that no record has, and should have, is a fault."""
    findings, records = bench.findings, [each for each in records if isinstance(each, dict)]
    strange = {name for record in records for name in record} - shape.members.keys()
    readable = {name for name, member in shape.members.items() if not member.keyword("writeOnly")}
    # A service that omits what is empty lacks many members. One that has renamed some has others.
    is_renamed = (
        0 < len(readable - {n for r in records for n in r}) <= len(strange) and not shape.is_open
    )
    for each in shown if records else ():
        if type_of(each.written).is_secret or is_joined(source, each.name):
            continue
        path = parse_path(mapped_text(source, each.name))
        owners = [r for r in records if not path[1:] or isinstance(pick(r, path[:-1]), dict)]
        if any(value_in(record, source, each.name, ABSENT) is not ABSENT for record in records):
            findings.passed += 1
            continue
        at = findings.place(part, each.written, "field")
        is_required = bool(path) and path[-1] in shape.at(path[:-1]).required_in_answers
        is_unknown = bool(shape.members) and not shape.names(path) and not shape.is_open
        if owners and (is_required or is_unknown or (is_renamed and not path[1:])):
            message = f'no record of {part.id} has "{written(path)}"'
            findings.fault(
                "empty-field", message, at, _renaming(source, each, path, records, strange)
            )
        else:
            findings.cannot_check(f'"{each.name}" of {part.id}', "no record has a value for it", at)


def _renaming(
    source: Yaml, shown: Shown, path: tuple[str, ...], records: list[Any], strange: set[str]
) -> Fix | str:
    paths = {found for record in records for found, _ in single_values(record)}
    if alike := [found for found in paths if fold("".join(found)) == fold("".join(path))]:
        mapped = field_map_of(source) | {shown.name: written(alike[0])}
        return Fix.of(source, {"mapping.field_map": mapped})
    names = sorted(found[0] for found in paths if found[0] in strange and not found[1:])[:5]
    others = f"; the records have {', '.join(names)}, which the spec lacks" if names else ""
    return f"name its path in `field_map`, or remove it{others}"


def check_credentials(
    bench: Bench,
    part: Part,
    view: View,
    source: Source,
    shown: Sequence[Shown],
    records: list[Any],
) -> None:
    findings, by_name = bench.findings, {each.name: each for each in shown}
    for name, role in dict(_exposed(bench, view, source, records)).items():
        message = f'"{name}" of {part.id} looks like a credential, and the role {role} can read it'
        each = by_name.get(name)
        at = findings.place(part, each.written if each else None, "field")
        hint = "take it out of `field_map` and the links, or give it a permission"
        findings.fault("exposed-secret", message, at, _hiding(part, each) if each else hint)
    findings.passed += bool(records)


def _hiding(part: Part, shown: Shown) -> Fix:
    def hide() -> None:
        remove(shown.owner, shown.key, shown.written)
        source = (shown.owner if shown.key == "columns" else part.data).get("data_source") or {}
        kept = {name: text for name, text in field_map_of(source).items() if name != shown.name}
        apply(source, {"mapping.field_map": kept or None})

    return Fix("remove it", hide)


def _exposed(
    bench: Bench, view: View, source: Source, records: list[Any]
) -> Iterator[tuple[str, str]]:
    snapshot, tenant = bench.snapshot, bench.context().user.tenant
    for role, viewer in snapshot.remember("readers", lambda: readers_in(snapshot, tenant)):
        if not viewer.access.meets(view.needs):
            continue
        table = view.table if view.table is source else None
        projection = (viewer.table(table) if table else viewer.record(view)).projection
        paths = {name: path for name, path, _ in projection}
        for record in records:
            for name, value in project(record, projection).items():
                if holds_credential("".join(paths[name][-1:]) or name, value):
                    yield name, role
