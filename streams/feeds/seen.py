"""What is remembered of the files that were read, so that after a restart only what has changed is news."""

import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Protocol

import msgspec

from streams.atomic import replacing
from streams.errors import AureoleError, UnavailableError
from streams.feeds.editions import Fingerprint, packed, unpacked
from streams.own_state import keep_from_input
from streams.readers.names import display_name
from streams.readers.sources import FileState
from streams.readers.stations import Station, Stations

_LOG = logging.getLogger(__name__)
ROWS_PREFIX = "rows:"  # of the keys whose texts are too many to load at once
_STATIONS_KEY = "stations"


class FileMemory(Protocol):
    """Keeps a text under each key. Any call may raise `UnavailableError`."""

    def load(self) -> Mapping[str, str]:
        """All but those under `ROWS_PREFIX`."""

    def fetch(self, keys: Sequence[str], /) -> Mapping[str, str]: ...

    def save(self, changed: Mapping[str, str | None], /) -> None:
        """None forgets a key."""

    def clear_complaints(self, paths: Iterable[Path], /) -> None:
        """What was refused in these files holds no more."""


class Mark(msgspec.Struct, frozen=True, gc=False, omit_defaults=True):
    """A file as it was last read."""

    inode: int
    size: int
    modified_ns: int
    offset: int
    checksum: int  # of the bytes before the offset
    changed_ns: int = 0
    device: int = 0
    lines: int = 0  # before the offset, if they end with a message, so that reading can go on from there
    complaints: int = 0
    row_texts: int | None = None  # how many hold its fingerprints; None where they were never taken
    holds_parts: bool = False
    is_cut: bool = False  # whether its end is wrong in a way that more bytes may mend
    is_cut_reported: bool = False
    home: str = ""  # where it lay before it was put away in a subfolder

    @property
    def is_settled(self) -> bool:
        """Whether parsing the same bytes again would tell nothing more."""
        return self.row_texts is not None and self.is_cut == self.is_cut_reported

    def shows(self, state: FileState) -> bool:
        own = (self.inode, self.size, self.modified_ns, self.changed_ns)
        return own == (state.inode, state.size, state.modified_ns, state.changed_ns)


def key_of(path: Path) -> str:
    return display_name(path.absolute())


class Marks:
    """The marks of all files, by `key_of`. What cannot be saved during an outage is saved after it."""

    def __init__(self, memory: FileMemory) -> None:
        self.memory = memory
        self.all: dict[str, Mark] = {}
        self._by_content: dict[tuple[int, int], str] = {}
        self._by_inode: dict[int, str] = {}
        self._unsaved: dict[str, dict[str, str | None]] = {}  # by file
        texts = dict(memory.load())
        self.stations = msgspec.json.decode(texts.pop(_STATIONS_KEY, "[]"), type=list[Station])
        for key, text in texts.items():
            with suppress(msgspec.DecodeError):  # its file is read again
                self._index(key, msgspec.json.decode(text, type=Mark))

    def alike(self, state: FileState, checksum: int) -> list[str]:
        """The files that this one may be a copy of, or may have been before a rename."""
        keys = (self._by_inode.get(state.inode), self._by_content.get((state.size, checksum)))
        return [key for key in keys if key is not None]

    def rows(self, key: str) -> list[Fingerprint]:
        keys = _row_keys(key, self.all[key])
        texts = {**self.memory.fetch(keys), **self._unsaved.get(key, {})}
        return [row for one in keys for row in unpacked(texts.get(one) or "")]

    def set(self, key: str, mark: Mark, rows: Sequence[Fingerprint] = (), *, adds: bool = True) -> None:
        """The fingerprints are added to those that the file had, or else take their place."""
        changes = self._unsaved.setdefault(key, {})
        kept = _row_keys(key, self.all.get(key))
        if not adds:
            changes |= dict.fromkeys(kept)
            kept = []
        mark = msgspec.structs.replace(mark, row_texts=len(kept) + bool(rows))
        if rows:
            changes[_row_keys(key, mark)[-1]] = packed(rows)
        changes[key] = msgspec.json.encode(mark).decode()
        self._index(key, mark)

    def clear_complaints(self, paths: Sequence[Path]) -> None:
        """If such a file is seen again, it is parsed again, and what is wrong in it is said again."""
        self.memory.clear_complaints(paths)
        for key in map(key_of, paths):
            if (mark := self.all.get(key)) and (mark.complaints or mark.is_cut):
                self.set(key, msgspec.structs.replace(mark, complaints=0, lines=0, is_cut=True, is_cut_reported=False))

    def forget(self, key: str) -> None:
        self._unsaved.setdefault(key, {}).update(dict.fromkeys([key, *_row_keys(key, self.all[key])]))
        self._drop(key)

    def save(self, stations: Stations, waiting_files: Iterable[str]) -> None:
        """A file with a part that still waits keeps its old mark, so that a restart reads the part again."""
        waiting = {key_of(outer) for name in waiting_files for outer in (Path(name), *Path(name).parents)}
        ready = self._unsaved.keys() - waiting
        if not ready:
            return
        changes = {one: text for key in ready for one, text in self._unsaved[key].items()}
        if remembered := stations.to_remember():
            changes[_STATIONS_KEY] = msgspec.json.encode(remembered).decode()
        with suppress(UnavailableError):
            self.memory.save(changes)
            self._unsaved = {key: texts for key, texts in self._unsaved.items() if key in waiting}

    def _index(self, key: str, mark: Mark) -> None:
        self._drop(key)
        self.all[key] = mark
        self._by_content[mark.offset, mark.checksum] = self._by_inode[mark.inode] = key

    def _drop(self, key: str) -> None:
        if mark := self.all.pop(key, None):
            if self._by_content.get((mark.offset, mark.checksum)) == key:
                del self._by_content[mark.offset, mark.checksum]
            if self._by_inode.get(mark.inode) == key:
                del self._by_inode[mark.inode]


def _row_keys(key: str, mark: Mark | None) -> list[str]:
    return [f"{ROWS_PREFIX}{number}:{key}" for number in range(mark.row_texts or 0)] if mark else []


class ShortMemory:
    """One that ends with the process."""

    def __init__(self) -> None:
        self._texts: dict[str, str] = {}

    def load(self) -> dict[str, str]:
        return {key: text for key, text in self._texts.items() if not key.startswith(ROWS_PREFIX)}

    def fetch(self, keys: Sequence[str]) -> dict[str, str]:
        return {key: self._texts[key] for key in keys if key in self._texts}

    def save(self, changed: Mapping[str, str | None]) -> None:
        for key, text in changed.items():
            if text is None:
                self._texts.pop(key, None)
            else:
                self._texts[key] = text

    def clear_complaints(self, paths: Iterable[Path]) -> None:
        """It keeps none."""


class SentFiles(ShortMemory):
    """The memory of `send --watch`, which has no database: a file for each destination, in the user's state folder."""

    def __init__(self, destination: str) -> None:
        super().__init__()
        folder = Path(os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state"))  # noqa: PTH111
        self.path = folder / "aureole" / f"sent-{sha256(destination.encode()).hexdigest()[:16]}.jsonl"
        keep_from_input(self.path)
        self._has_warned = False

    def load(self) -> dict[str, str]:
        """Each line holds one save's changes. They are merged here, so the file does not grow for ever."""
        try:
            for line in self.path.read_bytes().splitlines():
                with suppress(ValueError):  # a crash may cut the last line
                    super().save(msgspec.json.decode(line, type=dict[str, str | None]))
            with replacing(self.path) as scratch:
                scratch.write_bytes(msgspec.json.encode(self._texts) + b"\n")
        except FileNotFoundError:
            pass
        except (OSError, AureoleError) as error:
            self._warn(error)
        return super().load()

    def save(self, changed: Mapping[str, str | None]) -> None:
        super().save(changed)
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("ab") as file:
                file.write(msgspec.json.encode(changed) + b"\n")
        except OSError as error:
            self._warn(error)

    def _warn(self, error: Exception) -> None:
        if not self._has_warned:
            advice = "so a restart will send every file again; point XDG_STATE_HOME at a folder that can be written"
            _LOG.warning("cannot keep %s (%s), %s", self.path, error, advice)
        self._has_warned = True
