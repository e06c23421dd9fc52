"""Checks the filters and the values that all rows of a bulk action share."""

from typing import Any

from gateway.batches.recipes import Recipe
from gateway.config.compile.actions import placeholders
from gateway.core import json
from gateway.core.errors import BadRequest, Forbidden, InvalidFields
from gateway.core.paths import flat
from gateway.request.context import RequestContext
from gateway.writes.inputs.form_rules import FormRules

_ORDERING = ("sort", "sort_dir")


def checked_query(
    context: RequestContext, recipe: Recipe, given: dict[str, Any]
) -> dict[str, list[str]]:
    """A table overlooks what it does not know. Here that would mean all of its rows."""
    assert recipe.table
    view = context.viewer.table(recipe.table)
    known = [*view.query_names(recipe.table), *recipe.route_names, *_ORDERING]
    query = as_query(given)
    for name, values in query.items():
        if name.removesuffix("[]") in view.withheld:
            raise Forbidden("You do not have permission to sort or filter on this field")
        if name.removesuffix("[]") not in known:
            raise BadRequest(f'The table has no filter "{name}". It has: {", ".join(known)}')
        if not (values and all(map(str.strip, values))) or any("\0" in value for value in values):
            raise BadRequest(f'The filter "{name}" has no value. Leave it out to mean all rows.')
        if values[1:] and name.removesuffix("[]") not in view.multiple_choices:
            raise BadRequest(f'The filter "{name}" takes one value')
    return query


def as_query(given: dict[str, Any]) -> dict[str, list[str]]:
    return {name: [*map(json.as_text, flat(value))] for name, value in given.items()}


def checked_input(context: RequestContext, recipe: Recipe, input: dict[str, Any]) -> dict[str, Any]:
    """What is wrong with the form's values is wrong for every row, so it is said at once."""
    assert recipe.action
    form = context.snapshot.forms.get(recipe.action.source.form_id or "")
    fields = {field.source.field: field for field in (form.fields if form else ())}
    for name in input:
        if name not in fields:
            raise BadRequest(f'This action has no field "{name}"')
        if fields[name].holds_secret or fields[name].type.is_file:
            raise BadRequest("A batch keeps its values, so it takes no password and no file")
        if form and context.viewer.is_masked(form, fields[name]):
            raise BadRequest("A batch keeps its values, so it takes no masked one")
    if form:
        rules = FormRules([form], context.access, enforce_required=form.record is None)
        given = {n: v for n, v in recipe.params.items() if n in fields and not placeholders(v)}
        errors = [e for e in rules.check(rules.nest(given | input)) if e.field not in recipe.params]
        if errors:
            raise InvalidFields(errors)
        if form.record and not (input or recipe.params):
            raise BadRequest("Fill in what is to be changed")
    return input
