"""Watches folders and files by polling, which also works on network drives."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from threading import Event

from streams.codec import Batch
from streams.feeds.settings import FeedSettings
from streams.feeds.tail import Tail
from streams.readers.chunks import Pause, Piece
from streams.readers.files import batched
from streams.readers.packing import Pieces
from streams.readers.sources import Entry, cannot_open, entries

_UNFINISHED_ENDINGS = (".part", ".partial", ".filepart", ".crdownload", ".download", ".tmp", "~")
_MOST_OPEN_FILES = 100

_Identity = tuple[int, int]  # device and inode, which a rename keeps


def watch_batches(paths: Sequence[Path], settings: FeedSettings, stop: Event) -> Iterator[Batch]:
    """All that the files hold, then all that is added, until `stop` is set."""
    watcher = Watcher(paths, settings)

    def pieces() -> Pieces:
        while not stop.is_set():
            yield from watcher.look()
            yield Pause.IDLE
            stop.wait(settings.watch_interval_s)

    try:
        yield from batched(pieces(), stop)
    finally:
        watcher.close()


class Watcher:
    def __init__(self, paths: Sequence[Path], settings: FeedSettings) -> None:
        self._paths, self._settings = paths, settings
        self._tails: dict[_Identity, Tail] = {}
        self._failing: set[Path] = set()  # each is reported once
        self._first_look = True

    def close(self) -> None:
        for tail in self._tails.values():
            tail.close()

    def look(self) -> Iterator[Piece]:
        found: dict[_Identity, tuple[Entry, os.stat_result]] = {}
        for entry in (entry for path in self._paths for entry in entries(path)):
            try:
                status = entry.path.stat()
            except OSError as error:
                yield from self._failed(entry, error)
                continue
            if entry.size is not None and not (entry.listed and entry.path.name.endswith(_UNFINISHED_ENDINGS)):
                found.setdefault((status.st_dev, status.st_ino), (entry, status))
        yield from self._part_with_the_gone({entry.path: identity for identity, (entry, _) in found.items()})
        opened = sum(tail.is_open for tail in self._tails.values())
        for identity, (entry, status) in found.items():
            tail = self._tails.get(identity) or self._tails.setdefault(identity, Tail(entry, self._settings))
            tail.entry, opened = entry, opened - tail.is_open
            try:
                yield from tail.advance(status)
                self._failing.discard(entry.path)
            except OSError as error:
                yield from self._failed(entry, error)
            if opened >= _MOST_OPEN_FILES:
                tail.close()
            opened += tail.is_open
        self._first_look = False

    def _part_with_the_gone(self, present: dict[Path, _Identity]) -> Iterator[Piece]:
        for identity in self._tails.keys() - present.values():
            tail = self._tails.pop(identity)
            yield from tail.drain()
            successor = present.get(tail.entry.path)
            if successor is not None and successor not in self._tails:
                self._tails[successor] = tail  # it may be a longer copy, as rsync leaves
            else:
                yield from tail.abandon(complain=not os.path.lexists(tail.entry.path))
                tail.close()

    def _failed(self, entry: Entry, error: OSError) -> Iterator[Piece]:
        moved_on = isinstance(error, FileNotFoundError) and (entry.listed or not self._first_look)
        if not moved_on and entry.path not in self._failing:
            self._failing.add(entry.path)
            yield cannot_open(entry.name, error)
