"""Finds the files behind the paths that a user names, and reads their bytes."""

import os
import select
import stat
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from io import FileIO
from pathlib import Path
from typing import NamedTuple

from streams.errors import BadInput
from streams.readers import limits
from streams.readers.chunks import Chunks, Pause, Piece, Source
from streams.readers.names import STDIN_NAME, display_name, is_hidden, is_twin
from streams.readers.packing import Pieces

STDIN = Path("-")
_IDLE_S = 0.1
_LONGEST_WAIT_S = 0.5  # a steady trickle is never idle, and must not wait for a full batch


class Entry(NamedTuple):
    path: Path
    listed: bool = False
    size: int | None = None  # of a regular file

    @property
    def name(self) -> str:
        return STDIN_NAME if self.path == STDIN else display_name(self.path)


@dataclass
class Progress:
    total_bytes: int
    report: Callable[[float], None] | None
    done_bytes: int = 0

    def within(self, position: int) -> None:
        if self.report and self.total_bytes:
            self.report(min(1.0, (self.done_bytes + position) / self.total_bytes))

    def finish(self) -> None:
        if self.report:
            self.report(1.0)


def entries(path: Path) -> Iterator[Entry]:
    """The file itself, or a folder's files by name. What cannot be opened is left for its reader to report."""
    return iter([Entry(path)]) if path == STDIN else _walk(path, False, set())


def _walk(path: Path, listed: bool, seen: set[tuple[int, int]]) -> Iterator[Entry]:
    try:
        status = path.stat()
        if (status.st_dev, status.st_ino) in seen:  # a link to what was already read
            return
        names = {child.name for child in path.iterdir()} if stat.S_ISDIR(status.st_mode) else None
    except OSError:
        yield Entry(path, listed)
        return
    seen.add((status.st_dev, status.st_ino))
    if names is not None:
        for name in sorted(names):
            if not is_hidden(name) and not is_twin(name, names.__contains__):
                yield from _walk(path / name, True, seen)
    elif stat.S_ISREG(status.st_mode):
        yield Entry(path, listed, status.st_size)
    elif not listed:
        yield Entry(path)


def cannot_open(name: str, error: OSError) -> Piece:
    missing = isinstance(error, FileNotFoundError)
    return Piece([BadInput(name, "no such file or folder" if missing else f"cannot be read: {error.strerror}")])


def read_entry(entry: Entry, read: Callable[[Source], Pieces], progress: Progress) -> Pieces:
    try:
        file = FileIO(0, closefd=False) if entry.path == STDIN else FileIO(entry.path)
    except OSError as error:
        yield cannot_open(entry.name, error)
        return
    with file:
        regular = stat.S_ISREG(os.fstat(file.fileno()).st_mode)
        chunks = iter(lambda: file.read(limits.CHUNK_BYTES), b"") if regular else _piped(file)
        for piece in read(Source(entry.name, chunks, entry.listed, file if regular else None)):
            if regular and entry.size:
                progress.within(file.tell())
            yield piece
    progress.done_bytes += entry.size or 0


def _piped(file: FileIO) -> Chunks:
    poller = select.poll()
    poller.register(file, select.POLLIN)
    due = time.monotonic() + _LONGEST_WAIT_S
    while True:
        if not poller.poll(0) and (time.monotonic() > due or not poller.poll(_IDLE_S * 1000)):
            yield Pause.IDLE
            due = time.monotonic() + _LONGEST_WAIT_S
        elif chunk := os.read(file.fileno(), limits.CHUNK_BYTES):
            yield chunk
        else:
            return
