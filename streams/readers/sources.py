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
from streams.own_state import is_own_state
from streams.readers import limits
from streams.readers.chunks import Chunks, Findings, Found, Pause, Source
from streams.readers.names import REPEATS_ITS_TWIN, STDIN_NAME, display_name, is_hidden, is_twin
from streams.readers.notes import skipped

STDIN = Path("-")
_OWN_STATE = "Aureole keeps its own state in it"
_IDLE_S = 0.1
_LONGEST_WAIT_S = 0.5  # a steady trickle is never idle, and must not wait for a full batch


class Entry(NamedTuple):
    path: Path
    listed: bool = False
    status: os.stat_result | None = None  # of a regular file that is to be read
    left_out: str = ""  # why it is not to be read
    error: OSError | None = None  # why it could not be listed

    @property
    def size(self) -> int | None:
        return self.status.st_size if self.status else None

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
    if path == STDIN:
        return iter([Entry(path, left_out=_OWN_STATE if is_own_state(os.fstat(0)) else "")])
    return _walk(path, False, set())


def _walk(path: Path, listed: bool, folders_seen: set[tuple[int, int]]) -> Iterator[Entry]:
    try:
        status = path.stat()
        names = {child.name for child in path.iterdir()} if stat.S_ISDIR(status.st_mode) else None
    except OSError as error:
        yield Entry(path, listed, error=error)
        return
    if stat.S_ISREG(status.st_mode):
        yield Entry(path, listed, left_out=_OWN_STATE) if is_own_state(status) else Entry(path, listed, status)
    elif names is None:
        yield Entry(path, listed, left_out="it is a pipe or a device" if listed else "")
    elif (status.st_dev, status.st_ino) not in folders_seen:  # a link may lead back
        folders_seen.add((status.st_dev, status.st_ino))
        for name in sorted(names):
            if is_hidden(name):
                continue
            if is_twin(name, names.__contains__):
                yield Entry(path / name, True, left_out=REPEATS_ITS_TWIN)
            else:
                yield from _walk(path / name, True, folders_seen)


def cannot_open(name: str, error: OSError) -> Found:
    missing = isinstance(error, FileNotFoundError)
    return Found([BadInput(name, "no such file or folder" if missing else f"cannot be read: {error.strerror}")])


def read_entry(entry: Entry, read: Callable[[Source], Findings], progress: Progress | None = None) -> Findings:
    if entry.left_out:
        yield skipped(entry.name, entry.left_out)
        return
    try:
        file = FileIO(0, closefd=False) if entry.path == STDIN else FileIO(entry.path)
    except OSError as error:
        yield cannot_open(entry.name, error)
        return
    with file:
        regular = stat.S_ISREG(os.fstat(file.fileno()).st_mode)
        chunks = iter(lambda: file.read(limits.CHUNK_BYTES), b"") if regular else _piped(file)
        for finding in read(Source(entry.name, chunks, entry.listed, file if regular else None)):
            if progress and entry.size:
                progress.within(file.tell())
            yield finding
    if progress:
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
