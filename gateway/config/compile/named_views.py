"""Checks a table's `views`. A name that the table overlooks would show all rows as some."""

from gateway.config.compile.context import DomainContext
from gateway.config.compiled import Table
from gateway.config.format.tables import ViewDef
from gateway.core.suggestions import suggest


def check_named_views(context: DomainContext, table: Table) -> None:
    context.unique(table.source.views, "id", "view")
    for view in () if context.document.report.failed else table.source.views:
        _check_query(context, table, view)
        names = [column.source.field for column in table.columns]
        for index, name in enumerate(view.columns):
            if name not in names:
                at, message = context.at(view, "columns", index), f'there is no column "{name}"'
                context.error("unknown-field", message, at, suggest(name, names))


def _check_query(context: DomainContext, table: Table, view: ViewDef) -> None:
    operators = {c.name: c.operator for filter in table.filters for c in filter.criteria}
    sorts = [column.source.field for column in table.columns if column.sortable]
    choices = {"sort": [*sorts, table.source.default_sort or ""], "sort_dir": ["asc", "desc"]}
    known = [*operators, *choices, *["q"] * bool(table.paging.search or table.paging.reads_all)]
    for name, value in view.query.items():
        if name not in known:
            message, hint = f'the table has no filter "{name}"', suggest(name, known)
        elif name in choices and value not in choices[name]:
            message, hint = f'`{name}` cannot be "{value}"', suggest(str(value), choices[name])
        elif isinstance(value, list) and value[1:] and operators.get(name) != "in":
            message, hint = f'"{name}" takes one value', "make its filter a `multi_select`"
        else:
            continue
        context.error("unknown-reference", message, context.at(view, "query", name), hint)
