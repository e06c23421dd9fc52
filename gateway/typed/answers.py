"""The types of rows, records and results, as one access gets them."""

from collections.abc import Iterable, Mapping

from gateway.config.access.hidden_fields import Cut, hidden_in_result
from gateway.config.access.visibility import TableView, Viewer
from gateway.config.compiled import LOCATION, LOCATION_ID, Command, Table, View
from gateway.config.format.fields import FieldDef
from gateway.config.format.tables import ColumnDef
from gateway.config.masking import Mask
from gateway.config.openapi.shapes import ANY, Shape
from gateway.config.sources import Source
from gateway.core.paths import Path
from gateway.field_types.table import TYPES
from gateway.reads.allowed_actions import ALLOWED
from gateway.reads.selections import Selection
from gateway.typed.schemas import TEXT, Schema, exactly, list_of, object_of, or_null, schema_of

_FLAG: Schema = {"type": "boolean"}
_WARNING = {"field": TEXT, "code": {"enum": ["NOT_SAVED", "ALSO_CHANGED"]}, "before": {}, "now": {}}
_WARNINGS = list_of(exactly(_WARNING, _WARNING))


def row_of(viewer: Viewer, table: Table, view: TableView) -> Schema:
    shown = {column.source.field: column.source for column in view.columns}
    return _values(table, Selection.of_table(viewer, table, view), shown)


def record_of(viewer: Viewer, owner: View) -> Schema:
    assert owner.record
    view = viewer.record(owner)
    shown = {field.source.field: field.source for field in view.fields}
    return _values(owner.record, Selection.of_record(viewer, owner, view), shown)


def result_of(viewer: Viewer, command: Command) -> Schema:
    hidden, output = hidden_in_result(viewer.snapshot, viewer.access, command), command.output
    members = {"success": _FLAG, "message": TEXT} | (
        {"warnings": _WARNINGS} if command.edit else {}
    )
    if output.fields:
        values = {
            name: or_null(TEXT)
            if path in (LOCATION, LOCATION_ID)
            else _at(hidden.record, path, hidden.cuts(path))
            for name, path in output.fields.items()
            if not hidden.covers(path)
        }
        # An edit that changes nothing answers from the record, which may lack some of them.
        values = {name: or_null(each) if command.edit else each for name, each in values.items()}
        return exactly(members | {"result": exactly(values, values)}, ["success", "result"])
    if output.whole:
        members["result"] = schema_of(hidden.record, hidden.cuts(()))
    return exactly(members, ["success"])


def _values(
    source: Source, selection: Selection, shown: Mapping[str, ColumnDef | FieldDef]
) -> Schema:
    """Every name is there, with null for what the backend left out."""
    members = {}
    for name, path, cuts in selection.projection:
        if cuts and isinstance(cuts[-1], Mask):
            schema: Schema = {"type": ["string", "array", "null"]}
        elif name in source.converted:
            schema = or_null(source.converted[name].answer_schema)
        elif name in source.derivation.values:
            schema = or_null(_derived(source, name, cuts))
        else:
            schema = _at(source.item, path, cuts)
        if control := shown.get(name):
            schema = {"title": control.label} | (
                schema or or_null(TYPES[control.type].answer_schema)
            )
        members[name] = schema
    guarded = dict.fromkeys(selection.guards or (), _FLAG)
    return exactly(members | ({ALLOWED: object_of(guarded)} if guarded else {}), members)


def _at(record: Shape, path: Path, cuts: Iterable[Cut]) -> Schema:
    schema, owner = schema_of(record.at(path), cuts), record
    for step in path:
        if step not in owner.required_in_answers or owner.is_nullable:
            return or_null(schema)
        owner = owner.members.get(step, ANY)
    return or_null(schema) if owner.keyword("writeOnly") else schema


def _derived(source: Source, name: str, cuts: Iterable[Cut]) -> Schema:
    """Nothing is known of a computed value."""
    value = source.derivation.values[name]
    if value.program:
        return {}
    shape, path, is_list = source.item, value.reads[0], False
    if join := source.derivation.joins.get(path[0]):
        shape, path = join.target.item, path[1:]
        is_list = any(source.derivation.joins[each].is_list for each in value.joins)
    schema = schema_of(shape.at(indexed := shape.indexed(path)), cuts)
    if is_list or indexed != path:
        return list_of({} if schema.get("items") else or_null(schema))
    return schema
