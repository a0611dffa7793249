"""Follows one file while it grows, is renamed or is written anew."""

import os
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator
from io import FileIO
from pathlib import Path

from streams.errors import BadInput
from streams.feeds.seen import Mark
from streams.feeds.settings import FeedSettings
from streams.readers import limits
from streams.readers.chunks import Chunks, Findings, Found, Pause, Source
from streams.readers.notes import Note
from streams.readers.packing.unpack import unpack
from streams.readers.packing.zips import ZIP_MAGIC
from streams.readers.parts import Part
from streams.readers.places import Places
from streams.readers.sources import Entry

News = Iterator[Found | Note]

_FULLY_COMPARED_BYTES = 8_000_000  # of a larger file that grew, only the last bytes read are compared
_LAST_BYTES = 256


class Tail:
    """Its place in the file is an offset and a checksum. The reader itself can be dropped, and caught up again."""

    def __init__(self, entry: Entry, settings: FeedSettings, places: Places, mark: Mark | None) -> None:
        self.entry, self._settings, self._places = entry, settings, places
        self._file: FileIO | None = None
        self._reader: Findings | None = None
        self._state = (mark.inode, mark.size, mark.modified_ns) if mark else None
        self._changed_at: float | None = None
        self._offset, self._checksum = (mark.offset, mark.checksum) if mark else (0, 0)
        self._last = b""
        self._limit = 0
        self._pause = mark.pause if mark else Pause.IDLE  # what the reader meets at the limit; None is the end
        self._ended = self._pause is None
        self._holds_parts = mark is not None and mark.holds_parts

    @property
    def is_open(self) -> bool:
        return self._file is not None

    def mark(self) -> Mark | None:
        pause = None if self._ended else self._pause
        return self._state and Mark(*self._state, self._offset, self._checksum, pause, self._holds_parts)

    def close(self) -> None:
        if self._file:
            self._file.close()
        self._file = self._reader = None

    def advance(self, status: os.stat_result, on_start: Callable[[Path], None]) -> News:
        """Whatever is new since the last look. `on_start` is told when that begins with the first byte."""
        state = (status.st_ino, status.st_size, status.st_mtime_ns)
        changed = state != self._state
        pause = self._pause_due(status, changed)
        if not changed and (self._ended or pause is self._pause):
            return
        if changed and not self._continues(status):
            yield from self.abandon(complain=False)
            self._offset, self._checksum, self._last = 0, 0, b""
        if self._file is None:
            self._file = FileIO(self.entry.path)
        if changed and self._offset == 0:
            on_start(self.entry.path)
        is_only_touched = self._ended and 0 < self._offset == status.st_size
        self._state, self._ended = state, is_only_touched
        if not is_only_touched:
            yield from self._read(status.st_size, pause)
        self._pause = pause
        if pause is None or self._ended:
            self._ended = True
            self.close()

    def abandon(self, *, complain: bool) -> News:
        """End the reading of a file that is gone or rewritten. A last line that is whole still counts."""
        for news in self._drive(self._offset, None) if self._reader else ():
            if complain:
                yield news
            elif isinstance(news, Found):
                yield Found([item for item in news.items if not isinstance(item, BadInput)])
        self._reader = None

    def drain(self) -> News:
        """What was written to the open file before it left its path."""
        if self._file and self._reader:
            yield from self._drive(os.fstat(self._file.fileno()).st_size, Pause.IDLE)

    def _pause_due(self, status: os.stat_result, changed: bool) -> Pause | None:
        if self._changed_at is None:
            # A file that was there long before the first look has no writer to wait for.
            self._changed_at = time.monotonic() - max(time.time() - status.st_ctime, 0)
        elif changed:
            self._changed_at = time.monotonic()
        quiet_s = time.monotonic() - self._changed_at
        if quiet_s >= self._settings.watch_give_up_s:
            return None
        return Pause.QUIET if quiet_s >= self._settings.watch_settle_s else Pause.IDLE

    def _continues(self, status: os.stat_result) -> bool:
        """Opens the file afresh, and tells whether it still begins with what was read."""
        file, earlier = FileIO(self.entry.path), self._file
        self._file = file
        if earlier:
            earlier.close()
        if status.st_size < self._offset:
            return False
        same_file = self._state is not None and self._state[0] == status.st_ino
        if same_file and self._last and status.st_size > self._offset > _FULLY_COMPARED_BYTES:
            return os.pread(file.fileno(), len(self._last), self._offset - len(self._last)) == self._last
        return _checksum(file, self._offset) == self._checksum

    def _read(self, size: int, pause: Pause | None) -> News:
        assert self._file is not None
        if _bytes(self._file, 0, len(ZIP_MAGIC[0])) in ZIP_MAGIC:
            yield from self._read_zip(self._file, size, pause)
        elif size or pause is None:
            if self._reader is None:
                self._catch_up()
            yield from self._drive(size, pause)

    def _read_zip(self, file: FileIO, size: int, pause: Pause | None) -> News:
        """A zip has its directory at the end, so it is read whole or not yet."""
        self._reader = None
        if pause is None or (pause is Pause.QUIET and zipfile.is_zipfile(file)):
            self._checksum = _checksum(file, size)
            yield from self._news(unpack(self._source(_up_to(file, size))._replace(file=file)))
            self._offset, self._ended = size, True

    def _catch_up(self) -> None:
        """A new reader, taken in silence to where the last one stood."""
        reached, self._offset, self._checksum = self._offset, 0, 0
        self._reader = unpack(self._source(self._chunks()))
        if reached:
            for _ in self._drive(reached, self._pause or Pause.QUIET):
                pass

    def _source(self, chunks: Chunks) -> Source:
        return Source(self.entry.name, chunks, self.entry.listed, places=self._places)

    def _drive(self, limit: int, pause: Pause | None) -> News:
        assert self._reader is not None
        self._limit, self._pause = limit, pause
        return self._news(self._reader)

    def _news(self, findings: Findings) -> News:
        """Up to the next pause, or to the end."""
        for finding in findings:
            if isinstance(finding, Pause):
                return
            self._holds_parts = self._holds_parts or holds_parts(finding)
            yield finding
        self._ended = True

    def _chunks(self) -> Chunks:
        while True:
            assert self._file is not None
            if self._offset < self._limit and (chunk := _bytes(self._file, self._offset, self._limit)):
                self._offset += len(chunk)
                self._checksum = zlib.crc32(chunk, self._checksum)
                self._last = (self._last + chunk[-_LAST_BYTES:])[-_LAST_BYTES:]
                yield chunk
            elif self._pause is None:
                return
            else:
                yield self._pause


def holds_parts(news: Found | Note) -> bool:
    return isinstance(news, Found) and any(isinstance(item, Part) for item in news.items)


def read_before(entry: Entry, mark: Mark, places: Places) -> Iterator[Found]:
    """Once more, what a file gave up to its mark. Nothing if that has changed since."""
    with FileIO(entry.path) as file:
        if _checksum(file, mark.offset) == mark.checksum:
            source = Source(entry.name, _up_to(file, mark.offset), entry.listed, file, places)
            yield from (finding for finding in unpack(source) if isinstance(finding, Found))


def _bytes(file: FileIO, start: int, end: int) -> bytes:
    return os.pread(file.fileno(), min(end - start, limits.CHUNK_BYTES), start)


def _up_to(file: FileIO, end: int) -> Iterator[bytes]:
    return (_bytes(file, start, end) for start in range(0, end, limits.CHUNK_BYTES))


def _checksum(file: FileIO, end: int) -> int:
    checksum = 0
    for chunk in _up_to(file, end):
        checksum = zlib.crc32(chunk, checksum)
    return checksum
