"""How far each watched file has been read, kept across restarts so that old files never overwrite corrections."""

import logging
import os
from collections.abc import Mapping
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Protocol

import msgspec

from streams.atomic import replacing
from streams.errors import UnavailableError
from streams.own_state import keep_from_input
from streams.readers.chunks import Pause
from streams.readers.names import display_name

_LOG = logging.getLogger(__name__)


class FileMemory(Protocol):
    """Keeps one text for each file. Any call may raise `UnavailableError`."""

    def load(self) -> Mapping[str, str]: ...

    def save(self, changed: Mapping[str, str | None], /) -> None:
        """None forgets a file."""

    def starts(self, path: Path, /) -> None:
        """This file is about to be read from its first byte."""


class Mark(msgspec.Struct, frozen=True, gc=False):
    inode: int
    size: int
    modified_ns: int
    offset: int
    checksum: int  # of the bytes before the offset
    pause: Pause | None  # what its reader last met; None is the end
    holds_parts: bool


def key_of(path: Path) -> str:
    return display_name(path.absolute())


class Marks:
    """The marks of all files. What cannot be saved during an outage is saved after it."""

    def __init__(self, memory: FileMemory | None) -> None:
        self._memory = memory
        self._marks: dict[str, Mark] = {}
        self._unsaved: dict[str, str | None] = {}
        for key, text in memory.load().items() if memory else ():
            with suppress(msgspec.DecodeError):  # its file is read again
                self._marks[key] = msgspec.json.decode(text, type=Mark)
        self._by_inode = {mark.inode: mark for mark in self._marks.values()}  # for files renamed between two runs

    def find(self, key: str, status: os.stat_result) -> Mark | None:
        """The likeliest mark of a file. Its checksum must still show that it is this file's."""
        at_path, renamed = self._marks.get(key), self._by_inode.pop(status.st_ino, None)
        if renamed and (renamed.size, renamed.modified_ns) == (status.st_size, status.st_mtime_ns):
            return renamed
        return at_path or renamed

    def set(self, key: str, mark: Mark) -> None:
        if self._marks.get(key) != mark:
            self._marks[key] = mark
            self._unsaved[key] = msgspec.json.encode(mark).decode()

    def forget(self, key: str) -> None:
        if self._marks.pop(key, None):
            self._unsaved[key] = None

    def starts(self, path: Path) -> None:
        if self._memory:
            with suppress(UnavailableError):
                self._memory.starts(path)

    def save(self) -> None:
        with suppress(UnavailableError):
            if self._memory and self._unsaved:
                self._memory.save(self._unsaved)
            self._unsaved = {}


class SentFiles:
    """The memory of `send --watch`, which has no database: a file for each destination, in the user's state folder."""

    def __init__(self, destination: str) -> None:
        folder = Path(os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state"))  # noqa: PTH111
        self.path = folder / "aureole" / f"sent-{sha256(destination.encode()).hexdigest()[:16]}.jsonl"
        keep_from_input(self.path)
        self._has_warned = False

    def load(self) -> dict[str, str]:
        """Each line holds one save's changes. They are merged here, so the file does not grow for ever."""
        latest: dict[str, str | None] = {}
        try:
            for line in self.path.read_bytes().splitlines():
                with suppress(ValueError):  # a crash may cut the last line
                    latest |= msgspec.json.decode(line, type=dict[str, str | None])
            latest = {key: text for key, text in latest.items() if text is not None}
            with replacing(self.path) as scratch:
                scratch.write_bytes(msgspec.json.encode(latest) + b"\n")
        except FileNotFoundError:
            pass
        except OSError as error:
            self._warn(error)
        return {key: text for key, text in latest.items() if text is not None}

    def save(self, changed: Mapping[str, str | None]) -> None:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("ab") as file:
                file.write(msgspec.json.encode(changed) + b"\n")
        except OSError as error:
            self._warn(error)

    def starts(self, path: Path) -> None:
        """It keeps no complaints, so there are none to clear."""

    def _warn(self, error: OSError) -> None:
        if not self._has_warned:
            advice = "so a restart will send every file again; point XDG_STATE_HOME at a folder that can be written"
            _LOG.warning("cannot keep %s (%s), %s", self.path, error.strerror, advice)
        self._has_warned = True
