"""Decides, for each filter, which backend parameter carries it or that the gateway applies it."""

from typing import Any, cast

from gateway.config.compile.bindings import checked_slot, slot_for, slot_shape, with_template
from gateway.config.compile.context import DomainContext
from gateway.config.compile.lookups import compile_choices
from gateway.config.compile.sources import backend_path, is_derived
from gateway.config.compiled import PAGING_NAMES, Column, Criterion, Filter
from gateway.config.format.tables import (
    ColumnDef,
    FilterDef,
    FilterOperator,
    FilterType,
    RangeParams,
    TableDef,
)
from gateway.config.mapping.calls import Binding, Slot
from gateway.config.mapping.wire_types import wire_type
from gateway.config.openapi.shapes import Shape
from gateway.config.permissions import Needs
from gateway.config.sources import Paging
from gateway.core.paths import dotted
from gateway.field_types.table import TYPES
from gateway.field_types.wire import WireType

_OPERATORS = {
    "text": "contains",
    "multi_select": "in",
    "date_range": "between",
    "number_range": "between",
}
#: The spellings to look for among an operation's parameters. The first is the default.
_SUFFIXES = {
    "eq": ("",),
    "in": ("", "_in", "__in"),
    "neq": ("_neq", "_ne"),
    "contains": ("", "_contains", "__icontains"),
    "gte": ("_gte", "__gte", ""),
    "lte": ("_lte", "__lte", ""),
    "_from": ("_from", "From", "_gte", "__gte", "_min"),
    "_to": ("_to", "To", "_lte", "__lte", "_max"),
}


def compile_filters(
    context: DomainContext,
    table: TableDef,
    columns: tuple[Column, ...],
    binding: Binding,
    paging: Paging,
    item: Shape,
    page_id: str,
    page_needs: Needs,
) -> tuple[Filter, ...]:
    context.unique(table.filters, "field", "filter")
    declared = {source.field for source in table.filters}
    implying = [c for c in table.columns if c.filterable and c.field not in declared]
    column_needs = {column.source.field: column.needs for column in columns}
    filters = []
    for source in (*table.filters, *(_implied(context, column) for column in implying)):
        if source.field in PAGING_NAMES:
            message = f'"{source.field}" is a parameter of paging or sorting'
            hint = "rename the field, and give the backend's name as `param`"
            context.error("reserved-name", message, context.at(source, "field"), hint)
        needs = page_needs + column_needs.get(source.field, Needs())
        options = source.options or source.lookup
        compiler = _FilterCompiler(context, table, binding, paging, item, source)
        choices = compile_choices(context, options, page_id, source.field, needs)
        criteria, is_vague = compiler.criteria(), compiler.has_backends_days
        filters.append(
            Filter(source=source, choices=choices, criteria=criteria, has_backends_days=is_vague)
        )
    return tuple(filters)


def _implied(context: DomainContext, column: ColumnDef) -> FilterDef:
    type, operator = cast(tuple[FilterType, FilterOperator | None], TYPES[column.type].filter)
    source = FilterDef(field=column.field, label=column.label, type=type, operator=operator)
    return context.implied(source, column)


class _FilterCompiler:
    def __init__(
        self,
        context: DomainContext,
        table: TableDef,
        binding: Binding,
        paging: Paging,
        item: Shape,
        source: FilterDef,
    ) -> None:
        self._context = context
        self._binding = binding
        self._paging = paging
        self._item = item
        self._source = source
        self._backend_name = dotted(backend_path(table.data_source, source.field))
        self._is_derived = is_derived(table.data_source, source.field)
        self._column = next((c for c in table.columns if c.field == source.field), None)
        self._shape = item.at(backend_path(table.data_source, source.field))
        self.has_backends_days = False

    def criteria(self) -> tuple[Criterion, ...]:
        source, param = self._source, self._source.param
        operator: Any = source.operator or _OPERATORS.get(source.type, "eq")
        if operator == "between":
            low, high = (param.from_, param.to) if isinstance(param, RangeParams) else (None, None)
            if source.send is not None and isinstance(param, str):
                low = high = param
            ends = self._ends()
            return (
                self._criterion(f"{source.field}_from", "gte", self._slot("_from", low), ends[0]),
                self._criterion(f"{source.field}_to", "lte", self._slot("_to", high), ends[1]),
            )
        if isinstance(param, RangeParams):
            message = "`from` and `to` need a range"
            hint = "give one name, or set `operator: between`"
            self._context.error("invalid-value", message, self._context.at(source, "param"), hint)
            return ()
        if source.field == "q" and not param and (self._paging.search or self._paging.reads_all):
            return ()  # it only labels the free text search
        return (self._criterion(source.field, operator, self._slot(operator, param), source.send),)

    def _ends(self) -> tuple[Any, Any]:
        """Return what is sent for each end of a range."""
        send, param = self._source.send, self._source.param
        if send is None:
            return None, None
        at = self._context.at(self._source, "send")
        if not (isinstance(send, dict) and send.keys() == {"from", "to"}):
            hint = "write it as {from: '$gte:{value}', to: '$lte:{value}'}"
            self._context.error("invalid-value", "a range sends two values", at, hint)
            return None, None
        if isinstance(param, str) and "array" not in slot_for(self._binding, param).types:
            message, hint = f'"{param}" takes one value', "name two as `param: {from:, to:}`"
            self._context.error("invalid-value", f"{message}, not both ends of a range", at, hint)
        return send["from"], send["to"]

    def _criterion(self, name: str, operator: Any, slot: Slot | None, send: Any) -> Criterion:
        if send is not None:
            context, at = self._context, self._context.at(self._source, "send")
            if slot is None:
                context.warning("unused-key", "`send` has no effect here", at, "name a `param`")
            else:
                slot = with_template(context, slot, send, at, TYPES[self._source.type].read_as)
        wanted = wire_type(slot_shape(self._binding, slot)) if slot else WireType()
        if self._binding.kind == "records" and (extension := self._context.environment.extension):
            model = extension.models.get(self._binding.name.partition(".")[0])
            if (
                model
                and self._backend_name in model.columns
                and model.keeps_time(self._backend_name)
            ):
                wanted = WireType(format="date-time")
        if self._source.type == "date_range":
            wanted = self._for_days(wanted, is_sent=slot is not None)
        return Criterion(name=name, operator=operator, slot=slot, wanted=wanted)

    def _for_days(self, wanted: WireType, *, is_sent: bool) -> WireType:
        """A day is sent as the moments that bound it, where the parameter takes moments."""
        column, own = self._column, wire_type(self._shape)
        time = (column and column.time) or own.time
        is_count = bool(wanted.types & {"integer", "number"}) and time != "local"
        if is_count or wanted.format == "date-time" or not is_sent:
            wanted = wanted.in_shape(time)
        has_times = time or own.format == "date-time" or (column and column.type == "datetime")
        is_bounded = wanted.time or wanted.format == "date-time" or not is_sent
        self.has_backends_days |= bool(has_times and time != "local" and not is_bounded)
        return wanted

    def _slot(self, role: str, exact: str | None) -> Slot | None:
        context, binding, param = self._context, self._binding, self._source.param
        if exact:
            return checked_slot(context, binding, exact, self._source, "param")
        stems = [param] if isinstance(param, str) else [self._backend_name, self._source.field]
        names = [stem + suffix for stem in stems for suffix in _SUFFIXES[role]]
        if role in ("gte", "lte") and not param:
            # A parameter with the name of a row's member tests for equality.
            names = [name for name in names if name not in self._item.members]
        # A parameter that is named like a derived value means something of the backend's own.
        slots = (slot_for(binding, name) for name in names if param or not self._is_derived)
        if declared := [slot for slot in slots if slot.declared]:
            return next((slot for slot in declared if _is_made_for(role, slot)), declared[0])
        if self._paging.reads_all and not param:
            if not self._is_derived:
                context.path(self._backend_name, self._source, "field", shape=self._item)
            return None
        if self._is_derived and not param:
            message = f'{binding.name} cannot filter by "{self._source.field}", which it lacks'
            hint = "name the backend's parameter as `param`, or filter by the join's key"
            context.error("unknown-parameter", message, context.at(self._source, "field"), hint)
            return None
        return checked_slot(context, binding, names[0], self._source, "param" if param else "field")


def _is_made_for(role: str, slot: Slot) -> bool:
    """Beside `status__in` or `name__icontains`, a plain `status` or `name` tests for equality."""
    is_suffixed = slot.path[-1].endswith(tuple(filter(None, _SUFFIXES[role])))
    return role not in ("in", "contains") or is_suffixed or (role == "in" and "array" in slot.types)
