"""Compiles a page's blocks, each as the page that would show the same."""

from functools import partial
from typing import Literal

from msgspec.structs import replace

from gateway.config.compile.actions import placeholders
from gateway.config.compile.context import DomainContext
from gateway.config.compile.inputs import route_inputs
from gateway.config.compile.pages import compile_page
from gateway.config.compiled import Block, Page
from gateway.config.format.fields import FieldDef, SectionDef
from gateway.config.format.tables import ColumnDef, TableDef
from gateway.config.format.views import BlockDef, ChartDef, PageDef, StatDef
from gateway.config.uses import OwnerId
from gateway.core.suggestions import suggest

_KINDS: dict[str, Literal["table", "record", "stat", "chart"]] = {
    "table": "table",
    "data_source": "record",
    "stat": "stat",
    "chart": "chart",
}


def compile_page_with_blocks(context: DomainContext, source: PageDef) -> Page:
    page = compile_page(context, source, context.guarded(source, "page"))
    context.unique(source.blocks, "id", "block")
    blocks = (_block(context, block, page) for block in source.blocks)
    return replace(page, blocks=tuple(filter(None, blocks)))


def _block(context: DomainContext, source: BlockDef, page: Page) -> Block | None:
    given = [key for key in _KINDS if getattr(source, key)]
    if len(given) != 1 or bool(source.data_source) != bool(source.sections):
        if not context.document.report.failed:
            hint = "give it one of `table`, `stat`, `chart`, or `data_source` with `sections`"
            message = f'it is unclear what the block "{source.id}" shows'
            context.error("invalid-value", message, context.at(source, "id"), hint)
        return None
    stat, chart = source.stat, source.chart
    as_page = PageDef(
        id=f"{page.source.id}/{source.id}",
        title=source.title if source.data_source else "",
        route=page.source.route,
        layout="custom",
        actions=source.actions,
        table=_chart_table(context, source, chart) if chart else source.table,
        data_source=stat.data_source if stat else source.data_source,
        sections=_stat_sections(context, source, stat) if stat else source.sections,
    )
    needs = page.needs + context.needs(source)
    compile = partial(
        compile_page, context, context.implied(as_page, source), needs,
        whole=bool(chart), is_figure=bool(stat),
    )  # fmt: skip
    id = page.source.id
    shown = _scoped(context, source, context.compile_as(OwnerId("page", id, source.id), compile))
    return _belonging_to(
        page, Block(source=source, kind=_KINDS[given[0]], page=shown, parent_id=id)
    )


def _belonging_to(parent: Page, block: Block) -> Block:
    data = block.page.table or block.page.record
    if not (parent.record and data and (data.route_names or data.id_slot)):
        return block
    own = {applied.rule.id for applied in data.row_rules}
    rules = tuple(applied for applied in parent.record.row_rules if applied.rule.id not in own)
    return replace(block, parent_rules=rules, parent_table=parent.record.call.binding.table)


def _stat_sections(
    context: DomainContext, block: BlockDef, stat: StatDef
) -> tuple[SectionDef, ...]:
    field = FieldDef(
        field=stat.field,
        label=block.title,
        type=stat.type,
        format=stat.format,
        visibility=next(iter(block.capabilities), None),
    )
    section = SectionDef(id=block.id, title=block.title, fields=(context.implied(field, stat),))
    return (context.implied(section, stat),)


def _chart_table(context: DomainContext, block: BlockDef, chart: ChartDef) -> TableDef:
    if not chart.y:
        context.error("missing-key", "the chart has no series", context.at(chart, "y"), "name one")
    visible = next(iter(block.capabilities), "always")
    columns = [
        context.implied(ColumnDef(field=chart.x, label=chart.x, visible=visible), chart, "x"),
        *(
            context.implied(
                ColumnDef(field=name, label=name, type="number", visible=visible), chart, "y", index
            )
            for index, name in enumerate(chart.y)
        ),
    ]
    table = TableDef(data_source=chart.data_source, columns=tuple(columns), page_size=1)
    return context.implied(table, chart)


def _scoped(context: DomainContext, source: BlockDef, page: Page) -> Page:
    """Insist on the route's parameters, or one customer's orders would be everybody's."""
    data = page.table or page.record
    assert data
    offered = {*placeholders(page.source.route), "id"}
    read = route_inputs(data.call)
    for name in sorted(read - offered):
        message = f'the block reads route.{name}, which "{page.source.route}" does not have'
        hint = suggest(name, offered)
        context.warning("unmapped-parameter", message, context.at(source, "id"), hint)
    scoped = replace(data, route_names=tuple(sorted(read.union(data.route_names))))
    return replace(page, **{"table" if page.table else "record": scoped})
