"""Puts together what answers `/ui`."""

from typing import NamedTuple

from gateway.backends.answers import Invoke
from gateway.reads.joins import ExtensionsVersion, Joins
from gateway.reads.records import RecordReader
from gateway.request.outcomes import Publisher
from gateway.settings import Settings
from gateway.store.keyring import Keyring
from gateway.ui.commands import Commands
from gateway.ui.lookups import Lookups
from gateway.ui.navigation import Navigation
from gateway.ui.pages import PageData
from gateway.ui.search import GlobalSearch
from gateway.ui.tables.paging import Pager


class Ui(NamedTuple):
    navigation: Navigation
    data: PageData
    lookups: Lookups
    search: GlobalSearch
    commands: Commands


def build_ui(
    settings: Settings,
    keyring: Keyring,
    invoke: Invoke,
    publisher: Publisher,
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
        Commands(invoke, RecordReader(invoke, joins), publisher, limits, settings.handler_timeout),
    )
