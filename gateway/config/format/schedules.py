"""Commands and workflows that run by the clock."""

from typing import Annotated

from msgspec import Meta

from gateway.config.format.base import Count, Entry, Id, Value


class ForEachDef(Entry, frozen=True, kw_only=True):
    """The rows for each of which a schedule runs."""

    page_id: Id
    """A page with a table."""
    max_rows: Count
    """If more rows match, the run fails and changes nothing."""
    query: dict[str, Value] = {}
    """The table's filters, named as in its address."""


class ScheduleDef(Entry, frozen=True, kw_only=True):
    """Runs a command or starts a workflow at set times."""

    id: Id
    """Unique among all schedules."""
    cron: str
    """When it runs, as in a crontab: minute, hour, day, month and day of the week."""
    tenants: Annotated[tuple[str, ...], Meta(min_length=1)]
    """It runs once for each of these."""
    role: str
    """Whose permissions and row rules it has."""
    zone: str = "UTC"
    """The time zone of `cron`, such as `Europe/Berlin`."""
    command_id: Id | None = None
    """The command that it runs."""
    workflow_id: Id | None = None
    """Or else the workflow that it starts."""
    params: dict[str, Value] = {}
    """The input to send. `{field}` stands for the row's value."""
    for_each: ForEachDef | None = None
