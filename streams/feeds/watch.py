"""Watches folders and files by polling, which also works on network drives."""

import os
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from itertools import accumulate
from pathlib import Path
from threading import Event

from processors.messages import Site
from streams.codec import Batch
from streams.errors import UnavailableError
from streams.feeds.seen import FileMemory, Mark, Marks, key_of
from streams.feeds.settings import FeedSettings
from streams.feeds.tail import News, Tail, holds_parts, read_before
from streams.readers.assembly import Assembly
from streams.readers.chunks import Pause, Piece
from streams.readers.files import batched
from streams.readers.look_ahead import sites_in
from streams.readers.notes import skipped
from streams.readers.places import Places
from streams.readers.sources import Entry, cannot_open, entries

_UNFINISHED_ENDINGS = (".part", ".partial", ".filepart", ".crdownload", ".download", ".tmp", "~")
_MOST_OPEN_FILES = 100
_SAVE_EVERY_S = 5.0  # within a long look
_RECALLED_FILES = 20  # of each folder, for the parts whose partners or repeats may still come

_Identity = tuple[int, int]  # device and inode, which a rename keeps


def watch_batches(
    paths: Sequence[Path], settings: FeedSettings, stop: Event, memory: FileMemory | None = None
) -> Iterator[Batch]:
    """All that the files hold and `memory` has not seen, then all that is added, until `stop` is set.

    A file counts as read once the caller asks for the batch after its last.
    """

    def pieces(watcher: Watcher) -> Iterator[Piece | Pause]:
        while not stop.is_set():
            yield from watcher.look()
            # A folder of many years takes long to list, and must not keep a core busy.
            stop.wait(max(settings.watch_interval_s, 10 * watcher.listing_s))

    while not stop.is_set():
        try:
            marks = Marks(memory)
        except UnavailableError:
            stop.wait(settings.watch_interval_s)
            continue
        with closing(Watcher(paths, settings, marks)) as watcher:
            yield from batched(pieces(watcher), stop)


class Watcher:
    def __init__(self, paths: Sequence[Path], settings: FeedSettings, marks: Marks | None = None) -> None:
        self._paths, self._settings = paths, settings
        self._marks = marks or Marks(None)
        self._assembly = Assembly(Places(self._sites_ahead))
        self._tails: dict[_Identity, Tail] = {}
        self._keys: dict[Tail, str] = {}  # under which each is marked
        self._not_looked_ahead: set[Tail] = set()
        self._read_before: dict[Path, list[tuple[Entry, Mark]]] = defaultdict(list)  # by folder
        self._reported: set[Path] = set()  # each that fails or is left out is reported once
        self._first_look = True
        self.listing_s = 0.0  # the processor time of the last listing

    def close(self) -> None:
        for tail in self._tails.values():
            tail.close()
        self._assembly.close()

    def look(self) -> Iterator[Piece | Pause]:
        """What is new. The caller must have stored all before a pause when it asks for what follows."""
        found: dict[_Identity, Entry] = {}
        began_s = time.thread_time()
        failures = list(self._list(found))
        self.listing_s = time.thread_time() - began_s
        yield from self._assembly.pieces(failures)
        yield from self._assembly.pieces(self._part_with_the_gone(found))
        # In the order of their arrival, since of two copies of a measurement the later holds.
        tails = sorted((self._tail(*pair) for pair in found.items()), key=lambda tail: _modified_ns(tail.entry))
        opened, saved_at = sum(tail.is_open for tail in tails), time.monotonic()
        for tail in tails:
            opened -= tail.is_open
            yield from self._assembly.pieces(self._advance(tail))
            if opened >= _MOST_OPEN_FILES:
                tail.close()
            opened += tail.is_open
            if time.monotonic() - saved_at > _SAVE_EVERY_S:
                yield from self._save()
                saved_at = time.monotonic()
        yield from self._assembly.release(self._settings.watch_give_up_s)
        yield from self._save()
        self._first_look = False

    def _list(self, found: dict[_Identity, Entry]) -> News:
        for entry in (entry for path in self._paths for entry in entries(path)):
            if entry.status is None:
                yield from self._left_unread(entry)
            elif not (entry.listed and entry.path.name.endswith(_UNFINISHED_ENDINGS)):
                found.setdefault((entry.status.st_dev, entry.status.st_ino), entry)

    def _tail(self, identity: _Identity, entry: Entry) -> Tail:
        assert entry.status is not None
        tail = self._tails.get(identity)
        if tail is None:
            mark = self._marks.find(key_of(entry.path), entry.status)
            tail = self._tails[identity] = Tail(entry, self._settings, self._assembly.places, mark)
            self._not_looked_ahead.add(tail)
            if mark and mark.holds_parts:
                self._read_before[entry.path.parent].append((entry, mark))
        elif tail.entry.path != entry.path:
            self._forget(tail)
        if tail not in self._keys:
            self._keys[tail] = key_of(entry.path)
        tail.entry = entry
        return tail

    def _advance(self, tail: Tail) -> News:
        assert tail.entry.status is not None
        try:
            for news in tail.advance(tail.entry.status, self._marks.starts):
                if self._read_before and holds_parts(news):
                    self._recall_parts(tail.entry.path.parent)
                yield news
            self._reported.discard(tail.entry.path)
        except OSError as error:
            yield from self._failed(tail.entry, error)

    def _recall_parts(self, folder: Path) -> None:
        """After a restart, a new file's first part may belong to, or repeat, one of the last files before it."""
        newest = sorted(self._read_before.pop(folder, ()), key=lambda pair: _modified_ns(pair[0]))[-_RECALLED_FILES:]
        for entry, mark in newest:
            with suppress(OSError):
                for found in read_before(entry, mark, self._assembly.places):
                    self._assembly.recall(found)

    def _save(self) -> Iterator[Pause]:
        """A file with a part that still waits keeps its old mark, so that a restart reads the part again."""
        yield Pause.IDLE
        waiting = {outer for name in self._assembly.waiting_files() for outer in _with_archives(name)}
        for tail, key in self._keys.items():
            if (mark := tail.mark()) and not (waiting and tail.entry.name in waiting):
                self._marks.set(key, mark)
        self._marks.save()

    def _forget(self, tail: Tail) -> None:
        self._marks.forget(self._keys.pop(tail))

    def _part_with_the_gone(self, found: dict[_Identity, Entry]) -> News:
        gone = self._tails.keys() - found.keys()
        present = {entry.path: identity for identity, entry in found.items()} if gone else {}
        for identity in gone:
            tail = self._tails.pop(identity)
            yield from tail.drain()
            successor = present.get(tail.entry.path)
            if successor is not None and successor not in self._tails:
                self._tails[successor] = tail  # it may be a longer copy, as rsync leaves
                continue
            yield from tail.abandon(complain=not os.path.lexists(tail.entry.path))
            tail.close()
            self._not_looked_ahead.discard(tail)
            if found:
                self._forget(tail)
            else:
                del self._keys[tail]  # a drive that is unmounted will bring the same files back

    def _sites_ahead(self) -> Iterator[list[Site]]:
        while self._not_looked_ahead:
            yield sites_in(self._not_looked_ahead.pop().entry)

    def _left_unread(self, entry: Entry) -> News:
        if entry.error:
            yield from self._failed(entry, entry.error)
        elif entry.left_out and entry.path not in self._reported:
            self._reported.add(entry.path)
            yield skipped(entry.name, entry.left_out)

    def _failed(self, entry: Entry, error: OSError) -> News:
        moved_on = isinstance(error, FileNotFoundError) and (entry.listed or not self._first_look)
        if (not moved_on or entry.path.is_symlink()) and entry.path not in self._reported:
            self._reported.add(entry.path)
            yield cannot_open(entry.name, error)


def _modified_ns(entry: Entry) -> int:
    return entry.status.st_mtime_ns if entry.status else 0


def _with_archives(name: str) -> Iterator[str]:
    """A file's name, and each start of it that may name an archive around it."""
    return accumulate(name.split("/"), lambda outer, inner: f"{outer}/{inner}")
