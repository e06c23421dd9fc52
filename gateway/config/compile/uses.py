"""Puts each call into the list of uses, and holds each read to its row rules."""

from typing import Any, TypeVar

from msgspec.structs import replace

from gateway.config.compile.context import DomainContext
from gateway.config.compile.row_rules import apply_rules, named_rules
from gateway.config.mapping.calls import CompiledCall
from gateway.config.sources import Source
from gateway.config.uses import OperationUse

S = TypeVar("S", bound=Source)


def declare_read(context: DomainContext, role: str, source: S, written: Any, **more: Any) -> S:
    """Return the source under the `rules` of its definition. Every read is declared here."""
    record = None if source.is_figure else source.item
    source = replace(source, row_rules=apply_rules(context, written, source.binding, record))
    more.setdefault("mapping", (source.items, source.paths, source.paging))
    declare_use(context, role, source.call, written, source=source, **more)
    return source


def declare_use(
    context: DomainContext, role: str, call: CompiledCall, written: Any, **more: Any
) -> None:
    """`more` are further members of the `OperationUse`."""
    named = tuple(rule for rule, _ in named_rules(context, written))
    usual = {
        "owner": context.owner,
        "rules": None if written.rules is None else named,
        "at": context.at(written, "id" if hasattr(written, "id") else "operation_id"),
    }
    context.uses.append(OperationUse(role=role, call=call, **usual | more))
