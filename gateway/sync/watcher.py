"""Hints that a configuration directory may have changed."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from watchdog import events
from watchdog.observers import Observer
from watchdog.observers.api import ObservedWatch

from gateway.config.reading.tree import FOLDERS
from gateway.telemetry.logs import log

# Opening and closing are left out, or reading the files would be a hint to read them again.
_NEW_ENTRIES: list[type[events.FileSystemEvent]] = [
    events.FileCreatedEvent,
    events.FileDeletedEvent,
    events.FileMovedEvent,
    events.DirCreatedEvent,
    events.DirDeletedEvent,
    events.DirMovedEvent,
]
# Only inside the folders, since a log that is written beside them would wake the watcher each time.
_CHANGES = [*_NEW_ENTRIES, events.FileModifiedEvent]

#: A directory, and the names in it that matter (None for everything below it).
Target = tuple[str, frozenset[str] | None]
Notice = Callable[[events.FileSystemEvent], None]


class _EventHandler(events.FileSystemEventHandler):
    def __init__(self, names: frozenset[str] | None, notice: Notice) -> None:
        self._names = names
        self._notice = notice

    def on_any_event(self, event: events.FileSystemEvent) -> None:
        touched = {Path(os.fsdecode(path)).name for path in (event.src_path, event.dest_path)}
        if self._names is None or self._names & touched:
            self._notice(event)


class Watcher:
    """`hint` is called from another thread."""

    def __init__(self, path: Path, hint: Callable[[], object]) -> None:
        self._path = path.absolute()
        self._hint = hint
        self._observer = Observer()
        self._watches: dict[Target, ObservedWatch | None] = {}
        self._stale = False
        self._observer.start()

    def close(self) -> None:
        self._observer.stop()
        self._observer.join()

    def _notice(self, event: events.FileSystemEvent) -> None:
        # A watch dies with its directory, even if another of that name takes its place at once.
        if event.is_directory:
            self._stale = True
        self._hint()

    def aim(self) -> None:
        """Watch the directories that the path leads to now. A flipped link changes those."""
        stale, self._stale = self._stale, False
        targets = self._targets()
        for target in self._watches.keys() - (set() if stale else targets):
            if watch := self._watches.pop(target):
                with suppress(KeyError):
                    self._observer.unschedule(watch)
        for target in targets - self._watches.keys():
            directory, names = target
            try:
                self._watches[target] = self._observer.schedule(
                    _EventHandler(names, self._notice),
                    directory,
                    recursive=not names,
                    event_filter=_NEW_ENTRIES if names else _CHANGES,
                )
            except OSError as error:
                self._watches[target] = None
                log.warning("cannot watch, so polling only", path=directory, cause=error.strerror)

    def _targets(self) -> set[Target]:
        """Return the folders, and the entries that lead to them.

        The rest may be a huge checkout.
        """
        entries = [self._path / name for name in (*FOLDERS, "..data")]
        entries += [self._path, *(parent for parent in self._path.parents if parent.is_symlink())]
        names: dict[str, frozenset[str] | None] = {}
        for entry in entries:
            parent = os.path.realpath(entry.parent)
            names[parent] = (names.get(parent) or frozenset()) | {entry.name}
        root = os.path.realpath(self._path)
        folders = (os.path.realpath(self._path / folder) for folder in FOLDERS)
        names |= {folder: None for folder in folders if folder.startswith(f"{root}/")}
        return {target for target in names.items() if Path(target[0]).is_dir()}
