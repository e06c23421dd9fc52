"""Puts together what answers `/ui`."""

from typing import NamedTuple

from gateway.reads.reader import Reader
from gateway.settings import Settings
from gateway.store.keyring import Keyring
from gateway.ui.audit_search import AuditSearch
from gateway.ui.commands import Commands
from gateway.ui.lookups import Lookups
from gateway.ui.navigation import Navigation
from gateway.ui.pages import PageData
from gateway.ui.revealing import Revealer
from gateway.ui.saved_views import SavedViews
from gateway.ui.search import GlobalSearch
from gateway.ui.tables.paging import Pager
from gateway.writes.inputs.references import ReferenceChecker
from gateway.writes.path import Writes
from gateway.writes.sending import Ask


class Ui(NamedTuple):
    navigation: Navigation
    data: PageData
    lookups: Lookups
    search: GlobalSearch
    commands: Commands
    audit: AuditSearch
    revealer: Revealer
    views: SavedViews


def build_references(checker: Reader, keyring: Keyring) -> ReferenceChecker:
    """The write path checks a submitted reference with the lookups that offer the choices."""
    return ReferenceChecker(Lookups(checker, keyring).labels)


def build_ui(settings: Settings, keyring: Keyring, reader: Reader, writes: Writes, ask: Ask) -> Ui:
    lookups, search = Lookups(reader, keyring), GlobalSearch(reader, settings.search_timeout)
    return Ui(
        Navigation(reader, settings.badge_timeout),
        data := PageData(reader, Pager(keyring, settings.limits), lookups),
        lookups,
        search,
        Commands(writes, ask),
        AuditSearch(search, settings.limits),
        Revealer(reader, data),
        SavedViews(settings.limits),
    )
