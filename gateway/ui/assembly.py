"""Puts together what answers `/ui`."""

from typing import NamedTuple

from gateway.backends.answers import Invoke
from gateway.reads.joins import ExtensionsVersion, Joins
from gateway.settings import Settings
from gateway.store.keyring import Keyring
from gateway.ui.commands import Commands
from gateway.ui.lookups import Lookups
from gateway.ui.navigation import Navigation
from gateway.ui.pages import PageData
from gateway.ui.search import GlobalSearch
from gateway.ui.tables.paging import Pager
from gateway.writes.assembly import checking
from gateway.writes.inputs.references import References
from gateway.writes.path import Writes


class Ui(NamedTuple):
    navigation: Navigation
    data: PageData
    lookups: Lookups
    search: GlobalSearch
    commands: Commands


def build_references(
    settings: Settings, keyring: Keyring, invoke: Invoke, extensions_version: ExtensionsVersion
) -> References:
    """The write path checks a submitted reference with the lookups that offer the choices."""
    check, limits = checking(invoke), settings.limits
    joins = Joins(check, extensions_version, limits)
    return References(Lookups(check, joins, keyring, limits).labels)


def build_ui(
    settings: Settings,
    keyring: Keyring,
    invoke: Invoke,
    writes: Writes,
    extensions_version: ExtensionsVersion,
) -> Ui:
    limits = settings.limits
    joins = Joins(invoke, extensions_version, limits)
    lookups = Lookups(invoke, joins, keyring, limits)
    return Ui(
        Navigation(invoke, settings.badge_timeout),
        PageData(invoke, Pager(invoke, keyring, limits), lookups, joins, limits),
        lookups,
        GlobalSearch(invoke, settings.search_timeout, limits),
        Commands(writes),
    )
