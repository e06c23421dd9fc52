"""Pages, their blocks, and forms."""

from typing import Literal

from gateway.config.format.actions import ActionDef
from gateway.config.format.base import Duration, Entry, Id, Permissions
from gateway.config.format.fields import ColumnType, SectionDef
from gateway.config.format.operations import DataSourceDef
from gateway.config.format.tables import TableDef
from gateway.core.texts import Text


class BreadcrumbDef(Entry, frozen=True, kw_only=True, omit_defaults=True):
    """A step on the way to a page."""

    label: Text
    """Its text. `{field}` stands for the record's value."""
    route: str | None = None
    """Where it leads."""


class StatDef(Entry, frozen=True, kw_only=True):
    """One figure."""

    data_source: DataSourceDef
    field: str
    """The UI name of the value."""
    type: ColumnType = "number"
    """How the frontend shows it."""
    format: str | None = None
    """Free text for the frontend, such as a currency code."""


class ChartDef(Entry, frozen=True, kw_only=True):
    """A list of rows, drawn in the backend's order."""

    type: Literal["bar", "line"]
    """How it is drawn."""
    data_source: DataSourceDef
    x: str
    """The UI name of each row's label."""
    y: tuple[str, ...]
    """The UI names of its numbers, one series each."""
    format: str | None = None
    """Free text for the frontend, such as a currency code."""


class BlockDef(Entry, frozen=True, kw_only=True):
    """A part of a page that loads by itself: a table, a record, a figure or a chart."""

    id: Id
    """Unique within its page."""
    title: Text
    """Its heading."""
    capabilities: Permissions = ()
    table: TableDef | None = None
    data_source: DataSourceDef | None = None
    """The record that its sections show."""
    sections: tuple[SectionDef, ...] = ()
    """Its fields, in groups."""
    stat: StatDef | None = None
    chart: ChartDef | None = None
    actions: tuple[ActionDef, ...] = ()
    """Its buttons."""


class HistoryDef(Entry, frozen=True, kw_only=True):
    """Who may see which commands have changed the page's record."""

    capabilities: Permissions
    commands: tuple[Id, ...] = ()
    """More than those whose operation lies at or below the record's own path."""


class PageDef(Entry, frozen=True, kw_only=True):
    """A table, a record, blocks, or several of these."""

    id: Id
    """Unique among all pages and forms."""
    title: Text
    """Its heading."""
    route: str
    """The frontend's path, with placeholders such as `{id}`."""
    layout: Literal["table", "list", "detail", "dashboard", "custom"]
    """How the frontend arranges it."""
    capabilities: Permissions = ()
    refresh_interval: Duration | None = None
    """How often the frontend reloads the data."""
    breadcrumb: tuple[BreadcrumbDef, ...] = ()
    """The way to it."""
    table: TableDef | None = None
    data_source: DataSourceDef | None = None
    """The record that its sections show."""
    sections: tuple[SectionDef, ...] = ()
    """Its fields, in groups."""
    actions: tuple[ActionDef, ...] = ()
    """Its buttons."""
    blocks: tuple[BlockDef, ...] = ()
    """Further parts, each with data of its own."""
    history: HistoryDef | None = None


class FormDef(Entry, frozen=True, kw_only=True):
    """Fields that are sent to a command or a workflow step."""

    id: Id
    """Unique among all pages and forms."""
    title: Text
    """Its heading."""
    sections: tuple[SectionDef, ...]
    """Its fields, in groups."""
    route: str | None = None
    """The frontend's path, if the form is a page of its own."""
    capabilities: Permissions = ()
    submit_command: Id | None = None
    """The command that takes it. The gateway applies the form's rules to that command."""
    load_source: DataSourceDef | None = None
    """The record that fills it at first."""
    success_route: str | None = None
    """Where the frontend goes afterwards."""
    success_message: Text | None = None
    """Shown afterwards."""
    actions: tuple[ActionDef, ...] = ()
    """Its buttons. One for `submit_command` is added if none calls it."""
