"""Follows one file while it grows, is renamed or is written anew."""

import os
import time
import zipfile
import zlib
from collections.abc import Iterator
from io import FileIO

from streams.codec import Received
from streams.feeds.settings import FeedSettings
from streams.readers import limits
from streams.readers.chunks import Chunks, Pause, Piece, Source
from streams.readers.files import read_source
from streams.readers.packing import ZIP_MAGIC, Pieces
from streams.readers.sources import Entry

_FULLY_COMPARED_BYTES = 8_000_000  # of a larger file that grew, only the last bytes read are compared
_LAST_BYTES = 256


class Tail:
    """Its place in the file is an offset and a checksum. The reader itself can be dropped, and caught up again."""

    def __init__(self, entry: Entry, settings: FeedSettings) -> None:
        self.entry, self._settings = entry, settings
        self.ended = False
        self._file: FileIO | None = None
        self._reader: Pieces | None = None
        self._state: tuple[int, int, int] | None = None
        self._changed_at = 0.0
        self._offset, self._checksum, self._last = 0, 0, b""
        self._limit = 0
        self._pause: Pause | None = Pause.IDLE  # what the reader meets at the limit; None is the end

    @property
    def is_open(self) -> bool:
        return self._file is not None

    def close(self) -> None:
        if self._file:
            self._file.close()
        self._file = self._reader = None

    def advance(self, status: os.stat_result) -> Iterator[Piece]:
        """Whatever is new since the last look."""
        state = (status.st_ino, status.st_size, status.st_mtime_ns)
        changed = state != self._state
        if changed:
            # A file that was there long before the first look has no writer to wait for.
            age_s = max(time.time() - status.st_ctime, 0) if self._state is None else 0
            self._changed_at = time.monotonic() - age_s
        pause = self._pause_due()
        if not changed and (self.ended or pause is self._pause):
            return
        if changed and not self._continues(status):
            yield from self.abandon(complain=False)
            self._offset, self._checksum, self._last = 0, 0, b""
        if not changed and self._file is None:
            self._file = FileIO(self.entry.path)
        self._state, self.ended = state, False
        yield from self._read(status.st_size, pause)

    def abandon(self, *, complain: bool) -> Iterator[Piece]:
        """End the reading of a file that is gone or rewritten. A last line that is whole still counts."""
        for piece in self._drive(self._offset, None) if self._reader else ():
            yield piece if complain else Piece([item for item in piece.items if isinstance(item, Received)])
        self._reader = None

    def drain(self) -> Iterator[Piece]:
        """What was written to the open file before it left its path."""
        if self._file and self._reader:
            yield from self._drive(os.fstat(self._file.fileno()).st_size, Pause.IDLE)

    def _pause_due(self) -> Pause | None:
        quiet_s = time.monotonic() - self._changed_at
        if quiet_s >= self._settings.watch_give_up_s:
            return None
        return Pause.SETTLED if quiet_s >= self._settings.watch_settle_s else Pause.IDLE

    def _continues(self, status: os.stat_result) -> bool:
        """Opens the file afresh, and tells whether it still begins with what was read."""
        file, earlier = FileIO(self.entry.path), self._file
        self._file = file
        if earlier:
            earlier.close()
        if status.st_size < self._offset:
            return False
        same_file = self._state is not None and self._state[0] == status.st_ino
        if same_file and status.st_size > self._offset > _FULLY_COMPARED_BYTES:
            return os.pread(file.fileno(), len(self._last), self._offset - len(self._last)) == self._last
        checksum = 0
        for start in range(0, self._offset, limits.CHUNK_BYTES):
            checksum = zlib.crc32(self._bytes(start, self._offset), checksum)
        return checksum == self._checksum

    def _bytes(self, start: int, end: int) -> bytes:
        assert self._file is not None
        return os.pread(self._file.fileno(), min(end - start, limits.CHUNK_BYTES), start)

    def _read(self, size: int, pause: Pause | None) -> Iterator[Piece]:
        if self._bytes(0, 4) in ZIP_MAGIC:
            yield from self._read_zip(pause)
        elif size:
            if self._reader is None:
                self._catch_up()
            yield from self._drive(size, pause)
        self._pause = pause
        if pause is None or self.ended:
            self.ended = True
            self.close()

    def _read_zip(self, pause: Pause | None) -> Iterator[Piece]:
        """A zip has its directory at the end, so it is read whole or not yet."""
        assert self._file is not None
        self._reader = None
        if pause is None or (pause is Pause.SETTLED and zipfile.is_zipfile(self._file)):
            source = Source(self.entry.name, iter([self._bytes(0, 4)]), self.entry.listed, self._file)
            yield from (piece for piece in read_source(source) if isinstance(piece, Piece))
            self.ended = True

    def _catch_up(self) -> None:
        """A new reader, taken in silence to where the last one stood."""
        reached, self._offset, self._checksum = self._offset, 0, 0
        self._reader = read_source(Source(self.entry.name, self._chunks(), self.entry.listed))
        if reached:
            for _ in self._drive(reached, self._pause or Pause.SETTLED):
                pass

    def _drive(self, limit: int, pause: Pause | None) -> Iterator[Piece]:
        assert self._reader is not None
        self._limit, self._pause = limit, pause
        for piece in self._reader:
            if isinstance(piece, Pause):
                return
            yield piece
        self.ended = True

    def _chunks(self) -> Chunks:
        while True:
            if self._offset < self._limit and (chunk := self._bytes(self._offset, self._limit)):
                self._offset += len(chunk)
                self._checksum = zlib.crc32(chunk, self._checksum)
                self._last = (self._last + chunk[-_LAST_BYTES:])[-_LAST_BYTES:]
                yield chunk
            elif self._pause is None:
                return
            else:
                yield self._pause
