"""Finds the files behind the paths that a user names, and reads their bytes."""

import errno
import os
import re
import stat
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from io import FileIO
from pathlib import Path
from queue import Empty, Queue
from threading import Event, Thread
from typing import NamedTuple

from streams.errors import BadInput
from streams.own_state import is_own_state
from streams.readers import limits
from streams.readers.findings import Found
from streams.readers.names import REPEATS_ITS_TWIN, STDIN_NAME, display_name, is_hidden, is_twin
from streams.readers.packing import newest_member_ns

STDIN = Path("-")
_ARCHIVE_NAME = re.compile(r"\.(?:zip|tgz|tar(?:\.\w+)?)$", re.IGNORECASE)
_OWN_STATE = "Aureole keeps its own state in it"
_IDLE_S = 0.5
_PIPED_CHUNKS = 16  # that may wait to be parsed


class FileState(NamedTuple):
    """What a listing shows of a regular file. A rename keeps its device and inode."""

    device: int
    inode: int
    size: int
    modified_ns: int
    changed_ns: int  # on Windows, when it was made


class Entry(NamedTuple):
    path: Path
    listed: bool = False
    state: FileState | None = None  # of a regular file that is to be read
    left_out: str = ""  # why it is not to be read
    error: OSError | None = None  # why it could not be listed

    @property
    def size(self) -> int | None:
        return self.state.size if self.state else None

    @property
    def name(self) -> str:
        return STDIN_NAME if self.path == STDIN else display_name(self.path)

    def opened(self) -> FileIO:
        """The one way in which input is opened. Since it was listed, the path may have come to lead elsewhere."""
        if self.path == STDIN:
            return FileIO(0, closefd=False)
        if is_own_state(self.path.stat()):
            raise PermissionError(errno.EACCES, _OWN_STATE)
        return FileIO(self.path)


def entries(path: Path) -> list[Entry]:
    """The file itself, or a folder's files in their order of arrival: as they were last changed, and then by name.

    Of two copies of a measurement the later holds, so every command takes a folder in this order.
    """
    return sorted(unsorted_entries(path), key=last_changed_ns)


def unsorted_entries(path: Path) -> Iterable[Entry]:
    """By name."""
    if path == STDIN:
        return [Entry(path, left_out=_OWN_STATE if is_own_state(os.fstat(0)) else "")]
    return _walk(path, False, set())


def last_changed_ns(entry: Entry) -> int:
    """Packing old files changes none of them, so an archive is as old as the newest file in it."""
    if entry.state is None or not entry.listed:  # one that was named itself has no others to be put in order with
        return 0
    newest_ns = _newest_member_ns(entry) if _ARCHIVE_NAME.search(entry.path.name) else None
    return min(entry.state.modified_ns, newest_ns or entry.state.modified_ns)


@lru_cache(maxsize=65_536)  # a watched folder is listed every second
def _newest_member_ns(entry: Entry) -> int | None:
    with suppress(OSError), entry.opened() as file:
        return newest_member_ns(file)
    return None


def _walk(path: Path, listed: bool, folders_seen: set[str]) -> Iterator[Entry]:
    try:
        status = path.stat()
        names = {child.name for child in path.iterdir()} if stat.S_ISDIR(status.st_mode) else None
    except OSError as error:
        yield Entry(path, listed, error=error)
        return
    if stat.S_ISREG(status.st_mode):
        state = FileState(status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        yield Entry(path, listed, left_out=_OWN_STATE) if is_own_state(status) else Entry(path, listed, state)
    elif names is None:
        yield Entry(path, listed, left_out="it is a pipe or a device" if listed else "")
    elif (real := os.path.realpath(path)) not in folders_seen:  # a link may lead back
        folders_seen.add(real)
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


def chunks_of(file: FileIO, start: int, end: int) -> Iterator[bytes]:
    """A range of a regular file's bytes."""
    file.seek(start)
    while start < end and (chunk := file.read(min(end - start, limits.CHUNK_BYTES))):
        start += len(chunk)
        yield chunk


def piped(file: FileIO, stop: Event | None) -> Iterator[bytes]:
    """A pipe's bytes. With `stop`, which ends the wait, an empty chunk says that the writer is idle."""
    if stop is None:
        yield from iter(lambda: file.read(limits.CHUNK_BYTES), b"")
        return
    # No call waits on a pipe for a limited time on every system, so a thread does the waiting.
    queue: Queue[bytes | OSError | None] = Queue(_PIPED_CHUNKS)
    Thread(target=_pump, args=(os.dup(file.fileno()), queue), name="pipe", daemon=True).start()
    waiting: list[bytes] = []
    while not stop.is_set():
        try:
            chunk = queue.get(timeout=_IDLE_S)
        except Empty:
            chunk = b""
        if isinstance(chunk, bytes):
            waiting.append(chunk)
            if not queue.empty() and len(waiting) < _PIPED_CHUNKS:
                continue
        yield b"".join(waiting)
        waiting = []
        if isinstance(chunk, OSError):
            raise chunk
        if chunk is None:
            return


def _pump(descriptor: int, queue: Queue[bytes | OSError | None]) -> None:
    try:
        with FileIO(descriptor) as file:
            while chunk := file.read(limits.CHUNK_BYTES):
                queue.put(chunk)
    except OSError as error:
        queue.put(error)
    else:
        queue.put(None)
