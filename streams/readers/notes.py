"""What readers leave out or assume, though the input is not bad. It is said in the log, and changes no exit status."""

import logging
from dataclasses import dataclass, field
from typing import NamedTuple

from streams.logs import printable

_LOG = logging.getLogger(__name__)
_FILES_NAMED = 20
_FILES_NAMED_FOR_RECORDS = 3
_MOST_WAITING = 100
_MOST_REMEMBERED = 10_000


class Note(NamedTuple):
    origin: str
    text: str
    records: int = 0  # how many it concerns, where it counts them


def skipped(name: str, why: object) -> Note:
    return Note(name, f"skipped: {why}")


@dataclass
class _Group:
    named: list[str] = field(default_factory=list)
    origins: int = 0
    records: int = 0
    last_origin: str = ""

    def add(self, note: Note) -> None:
        self.records += note.records
        if note.origin == self.last_origin:
            return
        self.last_origin = note.origin
        self.origins += 1
        if len(self.named) < (_FILES_NAMED_FOR_RECORDS if note.records else _FILES_NAMED):
            self.named.append(note.origin)

    def line(self, text: str) -> str:
        others = self.origins - len(self.named)
        where = ", ".join(self.named) + (f" and {others:,} more" if others else "")
        count = f" ({self.records:,} in all)" if self.records else ""
        return f"{where}: {text}{count}"


class Notes:
    """Gathers equal notes into one line, so that a year of files does not bury the results."""

    def __init__(self) -> None:
        self._waiting: dict[str, _Group] = {}
        self._known: set[Note] = set()

    def add(self, note: Note) -> None:
        if not note.records and self._is_repeat(note):
            return
        self._waiting.setdefault(note.text, _Group()).add(note)
        if len(self._waiting) > _MOST_WAITING:
            self.say()

    def say(self) -> None:
        for text, group in self._waiting.items():
            _LOG.warning("%s", printable(group.line(text)))
        self._waiting.clear()

    def _is_repeat(self, note: Note) -> bool:
        if note in self._known:
            return True
        if len(self._known) >= _MOST_REMEMBERED:
            self._known.clear()
        self._known.add(note)
        return False
