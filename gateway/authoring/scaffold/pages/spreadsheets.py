"""Offers export and import on a list whose rows have a key and an edit."""

from gateway.authoring.resources.model import Resource
from gateway.authoring.scaffold.draft import ActionHolder, Draft
from gateway.authoring.scaffold.yaml_text import Yaml, pruned
from gateway.field_types.table import TYPES


def offer_spreadsheets(
    resource: Resource, rows: ActionHolder, listed: ActionHolder, draft: Draft
) -> None:
    edits = [
        form for each in (resource.update, resource.replace) if (form := _form(each, rows, draft))
    ]
    edit = next((form for form in edits if "load_source" in form), None)
    if edit is None or rows.table is None:
        return
    create, area = _form(resource.create, listed, draft), draft.area_of(resource)
    rows.table["export"] = {"capabilities": draft.needs(area, "view")}
    rows.table["import"] = pruned(
        capabilities=draft.needs(area, "edit"),
        form_id=edit["id"],
        create_form_id=create["id"] if create and _can_be_filled(create) else None,
    )


def _form(write: object, holder: ActionHolder, draft: Draft) -> Yaml | None:
    """A form with a question of its own is not for sending a thousand times."""
    form = draft.forms.get(write)
    is_offered = form and any(each.get("form_id") == form["id"] for each in holder.actions)
    is_plain = form and "actions" not in form and "success_message" not in form
    return form if form and is_offered and is_plain and any(map(_is_cell, _fields(form))) else None


def _can_be_filled(form: Yaml) -> bool:
    return all(_is_cell(field) for field in _fields(form) if field.get("required"))


def _fields(form: Yaml) -> list[Yaml]:
    return [field for section in form["sections"] for field in section["fields"]]


def _is_cell(field: Yaml) -> bool:
    type = TYPES[field.get("type", "text")]
    return type.is_read_back and not type.container
