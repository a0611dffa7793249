"""Watches folders and files by polling, which also works on network drives."""

import os
import random
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Event

from streams.codec import Batch
from streams.errors import BadInput, UnavailableError
from streams.feeds.changes import Changes, How, Stage
from streams.feeds.seen import FileMemory, Marks, key_of
from streams.feeds.settings import FeedSettings
from streams.readers.files import Progress, Reader
from streams.readers.findings import Findings, Found
from streams.readers.notes import Note, skipped
from streams.readers.sources import Entry, cannot_open, entries

_UNFINISHED_ENDINGS = (".part", ".partial", ".filepart", ".crdownload", ".download", ".tmp", "~")
_MOST_SETTLING_TIMES = 10  # that a file which never comes to rest is waited for
_RESTS_PER_LISTING = 10  # a folder of many years takes long to list, and must not keep a core busy
# On Windows a rewrite can leave all that a listing shows as it was, so every file's bytes are compared now and then.
_COMPARED_BYTES_PER_S = 200_000
_SHORTEST_COMPARISON_S = 60.0
_AWAY = "the watched folder is gone or its drive is not mounted; it is read again when it is back"


def batches_once(
    paths: Sequence[Path], memory: FileMemory, on_progress: Progress | None, stop: Event
) -> Iterator[Batch]:
    """All that the files hold, with the corrections marked that were made in them since `memory` last saw them."""
    marks = Marks(memory)
    with closing(Reader(marks.stations, stop)) as reader:
        changes = Changes(marks, reader, repeats=True)
        respelt = set()  # the keys that are no path, since their files' names are in another encoding

        def read(entry: Entry) -> Findings:
            if (key := key_of(entry.path)) != str(entry.path.absolute()):
                respelt.add(key)
            try:
                yield from (
                    changes.news(changes.change_of(entry), Stage.FINAL) if entry.state else reader.findings(entry)
                )
            except OSError as error:
                yield cannot_open(entry.name, error)

        def findings() -> Findings:
            memory.clear_complaints(paths)
            yield from reader.all_of(paths, read, on_progress)
            gone = _gone(marks, [path for path in paths if path.exists()], respelt)
            memory.clear_complaints(map(Path, gone))
            for key in gone:
                marks.forget(key)

        yield from reader.batches(findings(), 0.0, lambda: marks.save(reader.places.stations, reader.waiting_files()))


def watch_batches(paths: Sequence[Path], settings: FeedSettings, stop: Event, memory: FileMemory) -> Iterator[Batch]:
    """All that the files hold and `memory` has not seen, then all that is added, until `stop` is set."""
    marks = None
    while marks is None:
        try:
            marks = Marks(memory)
        except UnavailableError:
            if stop.wait(settings.watch_interval_s):
                return
    with closing(Watcher(paths, settings, marks, stop)) as watcher:
        while not stop.is_set():
            yield from watcher.look()
            stop.wait(max(settings.watch_interval_s, _RESTS_PER_LISTING * watcher.listing_s))


@dataclass
class _Clocks:
    """Of one file, in monotonic time."""

    entry: Entry
    changed_s: float
    stage: Stage | None = None  # at which it was last dealt with in this state
    unread_since_s: float | None = None
    compare_at_s: float = float("inf")


class Watcher:
    def __init__(self, paths: Sequence[Path], settings: FeedSettings, marks: Marks, stop: Event | None = None) -> None:
        self._paths, self._settings, self._marks = paths, settings, marks
        self._reader = Reader(marks.stations, stop)
        self._changes = Changes(marks, self._reader)
        self._clocks: dict[str, _Clocks] = {}
        self._gone_since_s: dict[str, float] = {}
        self._reported: set[Path] = set()  # each that fails or is left out is reported once
        self._folders: set[Path] = set()  # the paths that were folders when last seen
        self._comparison_s = _SHORTEST_COMPARISON_S
        self._is_first_look = True
        self.listing_s = 0.0  # the processor time of the last listing

    def close(self) -> None:
        self._reader.close()

    def look(self) -> Iterator[Batch]:
        """What is new. A file counts as read once the caller asks for the batch after its last."""
        return self._reader.batches(self._findings(), self._settings.watch_give_up_s, self._save)

    def _save(self) -> None:
        self._marks.save(self._reader.places.stations, self._reader.waiting_files())

    def _findings(self) -> Findings:
        began_s = time.thread_time()
        listings = {path: [*self._rotated_away(path), *entries(path)] for path in self._paths}
        files = {key_of(one.path): one for listing in listings.values() for one in listing if _is_to_be_read(one)}
        self._observe(files)
        self.listing_s = time.thread_time() - began_s
        with suppress(UnavailableError):  # the next look goes on where this one broke off
            unlisted: list[Path] = []
            for path, listing in listings.items():
                yield from self._troubles(path, listing, unlisted)
            is_behind_another = False
            for key, entry in files.items():
                if self._is_due(key):
                    yield from self._read(key, entry, is_behind_another)
                    is_behind_another |= self._clocks[key].unread_since_s is not None
            self._part_with(_gone(self._marks, self._paths, set(files), unlisted))
            self._is_first_look = False

    def _observe(self, files: dict[str, Entry]) -> None:
        now_s, former, self._clocks = time.monotonic(), self._clocks, {}
        total_bytes = sum(entry.size or 0 for entry in files.values())
        self._comparison_s = max(total_bytes / _COMPARED_BYTES_PER_S, _SHORTEST_COMPARISON_S)
        for key, entry in files.items():
            assert entry.state is not None
            state, clocks = entry.state, former.pop(key, None)
            if clocks is None:
                # A file that was there long before it was first seen has no writer to wait for.
                age_s = max(time.time() - max(state.modified_ns, state.changed_ns) / 1e9, 0.0)
                clocks = _Clocks(entry, now_s - age_s)
                self._reader.expect(entry)
                mark = self._marks.all.get(key)
                if mark and mark.shows(state) and mark.offset == state.size and mark.is_settled:
                    self._note_read(clocks, Stage.FINAL)
            elif clocks.entry.state != state:
                clocks = _Clocks(entry, now_s, unread_since_s=clocks.unread_since_s)
            self._clocks[key] = clocks
        for clocks in former.values():
            self._reader.forget(clocks.entry.path)

    def _stage(self, clocks: _Clocks) -> Stage:
        quiet_s = time.monotonic() - clocks.changed_s
        if quiet_s >= self._settings.watch_give_up_s:
            return Stage.FINAL
        return Stage.QUIET if quiet_s >= self._settings.watch_settle_s else Stage.BUSY

    def _is_due(self, key: str) -> bool:
        clocks = self._clocks[key]
        return clocks.stage is None or clocks.stage < self._stage(clocks) or time.monotonic() >= clocks.compare_at_s

    def _note_read(self, clocks: _Clocks, stage: Stage) -> None:
        clocks.stage, clocks.unread_since_s = stage, None
        clocks.compare_at_s = time.monotonic() + self._comparison_s * random.uniform(0.5, 1.0)  # not all at once

    def _read(self, key: str, entry: Entry, is_behind_another: bool) -> Findings:
        """Lines are read as they come. Other files wait until they are quiet, and later arrivals wait behind them."""
        clocks = self._clocks[key]
        stage = self._stage(clocks)
        try:
            change = self._changes.change_of(entry)
            must_settle = stage is Stage.BUSY and (change.how is How.REWRITTEN or not change.is_plain_text)
            if must_settle or (is_behind_another and change.how is not How.GROWN):
                clocks.unread_since_s = clocks.unread_since_s or time.monotonic()
                if time.monotonic() - clocks.unread_since_s < _MOST_SETTLING_TIMES * self._settings.watch_settle_s:
                    return
            if entry.path in self._reported:
                self._clear([entry.path])
            yield from self._changes.news(change, stage)
        except OSError as error:
            clocks.unread_since_s = None
            if stage is not Stage.BUSY and not isinstance(error, FileNotFoundError):  # a writer may have locked it
                yield from self._once(entry.path, cannot_open(entry.name, error))
        else:
            self._note_read(clocks, stage)

    def _rotated_away(self, path: Path) -> list[Entry]:
        """A file that is watched by name may get its last lines just before it is renamed."""
        mark = self._marks.all.get(key_of(path))
        if mark is None or key_of(path) not in self._clocks:
            return []
        with suppress(OSError):
            if path.stat().st_ino == mark.inode:
                return []
        with suppress(OSError):
            beside = (other for other in path.parent.iterdir() if other.lstat().st_ino == mark.inode)
            return [entry for other in beside if other.is_file() for entry in entries(other)]
        return []

    def _troubles(self, path: Path, listing: list[Entry], unlisted: list[Path]) -> Findings:
        """What cannot be listed, which is added to `unlisted` so that its files do not count as deleted."""
        if self._is_away(path, listing):
            unlisted.append(path)
            yield from self._once(path, Found([BadInput(Entry(path).name, _AWAY)]))
            return
        if path.is_dir() and (path in self._reported or path not in self._folders) and not _fails(path, listing):
            self._clear([path])
            self._folders.add(path)
        for entry in listing:
            if entry.left_out:
                yield from self._once(entry.path, skipped(entry.name, entry.left_out))
            elif entry.error:
                has_moved_on = isinstance(entry.error, FileNotFoundError) and (entry.listed or not self._is_first_look)
                if not has_moved_on or entry.path.is_symlink():
                    unlisted.append(entry.path)
                    yield from self._once(entry.path, cannot_open(entry.name, entry.error))

    def _is_away(self, path: Path, listing: list[Entry]) -> bool:
        """A drive that is not mounted may leave an empty folder, which lies on another device than its files did."""
        if listing:
            return path in self._folders and _fails(path, listing)
        devices = {self._marks.all[key].device for key in _gone(self._marks, [path], set())} - {0}
        with suppress(OSError):
            return bool(devices) and path.stat().st_dev not in devices
        return True

    def _once(self, path: Path, finding: Found | Note) -> Findings:
        if path not in self._reported:
            self._reported.add(path)
            yield finding

    def _clear(self, paths: list[Path]) -> None:
        self._marks.clear_complaints(paths)
        self._reported.difference_update(paths)

    def _part_with(self, gone: list[str]) -> None:
        """A mark outlives its file for a while, since some programs save a file by deleting it first."""
        newly_gone = [key for key in gone if key not in self._gone_since_s]
        failed_and_gone = [path for path in self._reported if path not in self._paths and not os.path.lexists(path)]
        self._clear([*map(Path, newly_gone), *failed_and_gone])
        self._gone_since_s = {key: self._gone_since_s.get(key, time.monotonic()) for key in gone}
        for key, since_s in self._gone_since_s.items():
            if time.monotonic() - since_s >= self._settings.watch_give_up_s:
                self._marks.forget(key)


def _is_to_be_read(entry: Entry) -> bool:
    return entry.state is not None and not (entry.listed and entry.path.name.endswith(_UNFINISHED_ENDINGS))


def _fails(path: Path, listing: list[Entry]) -> bool:
    return any(entry.error and entry.path == path for entry in listing[:1])


def _gone(marks: Marks, paths: Sequence[Path], present: set[str], unlisted: Sequence[Path] = ()) -> list[str]:
    """The marked files that lay in these folders, or beside these files, and are there no more."""
    named, spared = {key_of(path) for path in paths if path.is_dir()}, set(map(key_of, unlisted))
    beside = {key_of(path.parent) for path in paths if not path.is_dir() and path not in unlisted}
    within, within_spared = _beginnings(named), _beginnings(spared)
    return [
        key
        for key in marks.all
        if key not in present
        and key not in spared
        and (key.startswith(within) or key.rpartition(os.sep)[0] in beside)
        and not key.startswith(within_spared)
        and not os.path.lexists(key)
    ]


def _beginnings(folders: set[str]) -> tuple[str, ...]:
    return tuple(folder.removesuffix(os.sep) + os.sep for folder in folders)
