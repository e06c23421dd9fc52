"""The definitions that one of an extension's models gets."""

from collections.abc import Iterator
from typing import Any

from gateway.config.compiled import PAGING_NAMES
from gateway.config.extensions.labels import caption, spoken
from gateway.config.extensions.models import Model
from gateway.config.extensions.package import Package
from gateway.config.format.contributions import RowActionDef
from gateway.config.format.manifests import ModelColumnDef

Yaml = dict[str, Any]

_SHOWN_AS = {
    "integer": "number", "bigint": "number", "numeric": "number", "boolean": "boolean",
    "date": "date", "timestamp": "datetime", "timestamptz": "datetime",
    "json": "textarea", "jsonb": "textarea",
}  # fmt: skip
_FILTERS = {"boolean": "boolean", "date": "date_range", "datetime": "date_range"}
_PROSE = ("body", "description", "notes", "content")
_PARAMETERS = (*PAGING_NAMES, "q", "id")
_ACTION_FIELDS = ("textarea", "number", "boolean", "date")
_MOST_COLUMNS = 7
_RELATED_ROWS = 10


class ModelPages:
    """One model's list, detail page, forms, commands, search and lookups."""

    def __init__(self, package: Package, model: Model) -> None:
        self._package = package
        self._model, self._id = model, f"{package.key}.{model.table}"
        self._columns = [c for c in model.source.columns if c.name not in model.managed]
        self._singular = spoken(model.source.key)
        self.plural = caption(model.source.label, spoken(model.table))
        self.route = f"/x/{package.key}/{model.table}"

    def entries(self) -> Iterator[tuple[str, Yaml]]:
        yield "pages", self._list()
        yield "pages", self._detail()
        yield "forms", self._form("new", "create")
        yield "forms", self._form("edit", "update")
        for verb in ("create", "update", "delete"):
            yield "commands", self._command(verb)
        for action in self._model.actions.values():
            yield from self._action_entries(action)
        for name, (target, value) in self._model.references.items():
            lookup = {"id": f"{self._id}.{name}", "label_field": target.title, "value_field": value}
            source = {"operation": {"records": f"{target.table}.list"}, "search_field": "q"}
            source |= {"ids_param": f"{value}[]"}
            yield "lookups", lookup | source | {"capabilities": [target.read]}
        if self._model.texts:
            yield "searches", self._search()

    def _name(self, column: str) -> str:
        """To a frontend `id` is the record's id, so a column that only has the name gives way."""
        return "id-column" if column == "id" and self._model.id_name != "id" else column

    def _source(self, verb: str) -> Yaml:
        paths = {"id": self._model.id_name, self._name("id"): "id"}
        paths |= {f"{name}_label": f"_labels.{name}" for name in self._labelled}
        return {"records": f"{self._model.table}.{verb}", "mapping": {"field_map": paths}}

    @property
    def _labelled(self) -> list[str]:
        model = self._model
        return [name for name in model.references if f"{name}_label" not in model.columns]

    def _shown(self, column: ModelColumnDef, guard: str) -> Yaml:
        """A reference shows its target's title, to those who may read the target."""
        label = column.label or spoken(column.name)
        if column.name in self._labelled:
            label = column.label or spoken(column.name.removesuffix("_id"))
            target, _ = self._model.references[column.name]
            return {"field": f"{column.name}_label", "label": label, guard: target.read}
        type = _SHOWN_AS.get(column.type, "textarea" if column.name in _PROSE else "text")
        return {
            "field": self._name(column.name),
            "label": label,
            "type": "badge" if column.options else type,
            "format": "json" if column.type.startswith("json") else None,
        }

    def _table(self, without: str | None = None) -> Yaml:
        """`without` is the column that all of its rows share."""
        model = self._model
        title = model.columns[model.title]
        others = [
            column
            for column in self._columns
            if column is not title
            and column.name != without
            and not column.type.startswith("json")
            and (column.type != "uuid" or column.name in self._labelled)
        ]
        columns = []
        for column in [title, *others][:_MOST_COLUMNS]:
            shown = self._shown(column, "visible")
            shown |= {"type": "text"} if shown.get("type") == "textarea" else {}
            shown |= {"link": {"route": f"{self.route}/{{id}}"}} if column is title else {}
            columns.append(shown | {"sortable": column.name not in self._labelled})
        return {
            "data_source": self._source("list"),
            "columns": columns,
            "row_actions": self._buttons(),
            "export": {"capabilities": [model.read]},
        }

    def _list(self) -> Yaml:
        filters = [found for column in self._columns if (found := self._filter(column))]
        add = {"id": "new", "label": f"New {self._singular.lower()}", "icon": "add"}
        delete = self._buttons()[-1]
        question = delete["confirmation"] | {"title": f"Delete the selected {self.plural.lower()}?"}
        in_bulk = delete | {"label": "Delete selected", "each": True, "confirmation": question}
        return {
            "id": f"{self._id}.list",
            "title": self.plural,
            "route": self.route,
            "layout": "table",
            "capabilities": [self._model.read],
            "table": self._table() | {"filters": filters, "bulk_actions": [in_bulk]},
            "actions": [add | {"style": "primary", "type": "form", "form_id": f"{self._id}.new"}],
        }

    def _related(self) -> Iterator[Yaml]:
        """Return a block for each model's records that refer to this one by its key."""
        for other in self._package.models.values():
            names = [
                name
                for name, (target, column) in other.references.items()
                if target.table == self._model.table and target.key == (column,)
            ]
            pages = ModelPages(self._package, other)
            for name in names:
                table = pages._table(without=name) | {"page_size": _RELATED_ROWS}
                table["data_source"]["input"] = {"query_params": {f"{name}[]": "route.id"}}
                which = f" ({spoken(name.removesuffix('_id')).lower()})" if names[1:] else ""
                yield {
                    "id": f"{other.table}.{name}",
                    "title": pages.plural + which,
                    "capabilities": [other.read],
                    "table": table,
                }

    def _filter(self, column: ModelColumnDef) -> Yaml | None:
        field = self._field(column)
        type = _FILTERS.get(field["type"]) or (field["type"] if field.get("lookup") else None)
        # A column's own name wins over the ends of another's range.
        ends = {f"{column.name}_from", f"{column.name}_to"}
        if type is None or column.name in _PARAMETERS or ends & self._model.columns.keys():
            return None
        return {key: field.get(key) for key in ("field", "label", "lookup")} | {"type": type}

    def _buttons(self) -> list[Yaml]:
        question = {
            "title": f"Delete this {self._singular.lower()}?",
            "message": "This cannot be undone.",
            "confirm": "Delete",
            "style": "danger",
        }
        edit = {"id": "edit", "label": "Edit", "icon": "edit", "type": "form"}
        delete = {"id": "delete", "label": "Delete", "icon": "delete", "type": "confirm"}
        delete |= {"style": "danger", "command_id": f"{self._id}.delete"}
        return [
            edit | {"form_id": f"{self._id}.edit"},
            *map(self._action_button, self._model.actions.values()),
            delete | {"confirmation": question},
        ]

    def _detail(self) -> Yaml:
        title = f"{{{self._name(self._model.title)}}}"
        columns = [
            c for c in self._model.source.columns if c in self._columns or c.name == "updated_at"
        ]
        fields = [self._shown(column, "visibility") for column in columns]
        return {
            "id": f"{self._id}.detail",
            "title": title,
            "route": f"{self.route}/{{id}}",
            "layout": "detail",
            "capabilities": [self._model.read],
            "breadcrumb": [{"label": self.plural, "route": self.route}, {"label": title}],
            "data_source": self._source("get"),
            "sections": [{"id": "main", "title": self._singular, "columns": 2, "fields": fields}],
            "actions": self._buttons(),
            "blocks": list(self._related()),
        }

    def _asked(self, verb: str) -> list[ModelColumnDef]:
        """A key with a default and the time of creation fill themselves, and no key changes."""
        return [
            column
            for column in self._columns
            if not (column.primary_key and (column.default or verb == "update"))
            and not (column.name == "created_at" and column.default)
        ]

    def _field(self, column: ModelColumnDef) -> Yaml:
        if column.name in self._model.references:
            return {
                "field": self._name(column.name),
                "label": column.label or spoken(column.name.removesuffix("_id")),
                "type": "reference",
                "lookup": {"lookup_id": f"{self._id}.{column.name}"},
            }
        choices = {"type": "select", "lookup": {"static": column.options}} if column.options else {}
        return self._shown(column, "visibility") | choices

    def _form(self, name: str, verb: str) -> Yaml:
        fields, is_new = [], verb == "create"
        for column in self._asked(verb):
            is_filled = is_new and column.default is not None
            field = self._field(column)
            if is_filled and column.type == "text":
                field["placeholder"] = (column.default or "").strip("'")
            needed = (column.not_null or column.primary_key) and not is_filled
            fields.append(field | {"required": needed})
        return {
            "id": f"{self._id}.{name}",
            "title": f"{name.capitalize()} {self._singular.lower()}",
            "route": f"{self.route}/new" if is_new else f"{self.route}/{{id}}/edit",
            "capabilities": self._model.to_change(verb).permissions,
            "submit_command": f"{self._id}.{verb}",
            "load_source": None if is_new else self._source("get"),
            "success_route": f"{self.route}/{{id}}",
            "sections": [{"id": "main", "title": self._singular, "columns": 2, "fields": fields}],
        }

    def _command(self, verb: str) -> Yaml:
        mapping: Yaml = {} if verb == "create" else {"path_params": {"id": "route.id"}}
        if self._model.id_name != "id":
            names = [column.name for column in self._asked(verb)]
            mapping["field_projection"] = {name: f"input.{self._name(name)}" for name in names}
        return {
            "id": f"{self._id}.{verb}",
            "capabilities": self._model.to_change(verb).permissions,
            "operation": {"records": f"{self._model.table}.{verb}"},
            "input": mapping,
            "output": {
                "fields": {} if verb == "delete" else {"id": self._model.id_name},
                "success_message": f"{self._singular} {verb}d",
            },
            "idempotency": {"ttl": "1h"},
        }

    def _action_button(self, action: RowActionDef) -> Yaml:
        label, id = _label(action), f"{self._id}.actions.{action.key}"
        button = {"id": f"actions.{action.key}", "label": label, "icon": action.icon}
        if action.fields:
            return button | {"type": "form", "form_id": id, "conditions": action.conditions}
        message = caption(action.confirm_message, "Are you sure?")
        return button | {
            "type": "command",
            "command_id": id,
            "conditions": action.conditions,
            "confirmation": {"title": label, "message": message} if action.confirm else None,
        }

    def _action_entries(self, action: RowActionDef) -> Iterator[tuple[str, Yaml]]:
        label, id = _label(action), f"{self._id}.actions.{action.key}"
        guarded = {"id": id, "capabilities": self._model.to_run(action).permissions}
        command = {
            "operation": {"records": f"{self._model.table}.actions.{action.key}"},
            "input": {"path_params": {"id": "route.id"}},
            "output": {"type": "full", "success_message": f"{label}: done"},
            "idempotency": {"ttl": "1h"},
        }
        yield "commands", guarded | command
        fields = [
            {
                "field": field.key,
                "label": caption(field.label, spoken(field.key)),
                "type": field.type if field.type in _ACTION_FIELDS else "text",
                "required": field.required,
            }
            | ({"type": "select", "lookup": {"static": field.options}} if field.options else {})
            for field in action.fields
        ]
        if fields:
            submit = {"id": "submit", "label": label, "type": "command", "style": "primary"}
            form = {"title": label, "submit_command": id, "actions": [submit | {"command_id": id}]}
            yield (
                "forms",
                guarded | form | {"sections": [{"id": "main", "title": label, "fields": fields}]},
            )

    def _search(self) -> Yaml:
        model = self._model
        return {
            "id": f"{self._id}.search",
            "capabilities": [model.read],
            "operation": {"records": f"{model.table}.list"},
            "result_mapping": {
                "id_field": model.id_name,
                "title_field": model.title,
                "subtitle_field": next((name for name in model.texts if name != model.title), None),
                "route": f"{self.route}/{{id}}",
            },
        }


def _label(action: RowActionDef) -> str:
    return caption(action.label, spoken(action.key))
