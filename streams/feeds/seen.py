"""What is remembered of the files that were read, so that after a restart only what has changed is news."""

import logging
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Protocol

import msgspec

from streams.atomic import replacing
from streams.errors import AureoleError, UnavailableError
from streams.feeds.editions import Fingerprint, packed, unpacked
from streams.feeds.mark_table import Mark, MarkTable, read_mark
from streams.own_state import keep_from_input
from streams.readers.names import display_name
from streams.readers.stations import Station, Stations

_LOG = logging.getLogger(__name__)
ROWS_PREFIX = "rows:"  # of the keys whose texts are too many to load at once
_STATIONS_KEY = "stations"


class FileMemory(Protocol):
    """Keeps a text under each key. Any call may raise `UnavailableError`."""

    def load(self) -> Iterator[tuple[str, str]]:
        """Each key with its text, but for those under `ROWS_PREFIX`."""

    def fetch(self, keys: Sequence[str], /) -> Mapping[str, str]: ...

    def save(self, changed: Mapping[str, str | None], /) -> None:
        """None forgets a key."""

    def clear_complaints(self, paths: Iterable[Path], /) -> None:
        """What was refused in these files holds no more."""


def key_of(path: Path) -> str:
    return display_name(path.absolute())


class Marks:
    """The marks of all files, by `key_of`. What cannot be saved during an outage is saved after it."""

    def __init__(self, memory: FileMemory) -> None:
        self.memory = memory
        self.all = MarkTable()
        self.stations: list[Station] = []
        self._unsaved: dict[str, dict[str, str | None]] = {}  # by file
        for key, text in memory.load():
            if key == _STATIONS_KEY:
                self.stations = msgspec.json.decode(text, type=list[Station])
            else:
                with suppress(msgspec.DecodeError):  # its file is read again
                    self.all[key] = read_mark(text)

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
        self.all[key] = mark

    def clear_complaints(self, paths: Sequence[Path]) -> None:
        """If such a file is seen again, it is parsed again, and what is wrong in it is said again."""
        self.memory.clear_complaints(paths)
        for key in map(key_of, paths):
            if (mark := self.all.get(key)) and (mark.complaints or mark.is_cut):
                self.set(key, msgspec.structs.replace(mark, complaints=0, lines=0, is_cut=True, is_cut_reported=False))

    def forget(self, key: str) -> None:
        self._unsaved.setdefault(key, {}).update(dict.fromkeys([key, *_row_keys(key, self.all[key])]))
        del self.all[key]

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


def _row_keys(key: str, mark: Mark | None) -> list[str]:
    return [f"{ROWS_PREFIX}{number}:{key}" for number in range(mark.row_texts or 0)] if mark else []


class ShortMemory:
    """One that ends with the process."""

    def __init__(self) -> None:
        self._texts: dict[str, str] = {}

    def load(self) -> Iterator[tuple[str, str]]:
        return ((key, text) for key, text in self._texts.items() if not key.startswith(ROWS_PREFIX))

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

    def load(self) -> Iterator[tuple[str, str]]:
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
