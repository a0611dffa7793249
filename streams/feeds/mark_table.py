"""Each file as it was last read. An archive has millions, so their marks wait in a scratch database."""

import sys
import weakref
from collections.abc import Iterator

import msgspec

from streams.readers.sources import FileState
from streams.scratch import ScratchTables

_TABLES = """
    PRAGMA journal_mode = OFF;
    CREATE TABLE marks (key TEXT UNIQUE, inode TEXT, offset INTEGER, checksum INTEGER, mark BLOB);
    CREATE INDEX marks_by_inode ON marks (inode);  -- text, since Windows has numbers of 128 bits
    CREATE INDEX marks_by_content ON marks (offset, checksum);
"""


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


read_mark = msgspec.json.Decoder(Mark).decode


class MarkTable:
    def __init__(self) -> None:
        self._db = ScratchTables(_TABLES)
        weakref.finalize(self, self._db.close)

    def __setitem__(self, key: str, mark: Mark) -> None:
        row = (key, str(mark.inode), mark.offset, mark.checksum, msgspec.json.encode(mark))
        self._db.run("REPLACE INTO marks VALUES (?, ?, ?, ?, ?)", *row)

    def __delitem__(self, key: str) -> None:
        self._db.run("DELETE FROM marks WHERE key = ?", key)

    def __getitem__(self, key: str) -> Mark:
        if mark := self.get(key):
            return mark
        raise KeyError(key)

    def get(self, key: str) -> Mark | None:
        rows = self._db.run("SELECT mark FROM marks WHERE key = ?", key)
        return read_mark(rows[0][0]) if rows else None

    def __iter__(self) -> Iterator[str]:
        return (key for (key,) in self._db.streamed("SELECT key FROM marks"))

    def items(self, beginning: str = "") -> Iterator[tuple[str, Mark]]:
        """Of the keys that begin so."""
        query = "SELECT key, mark FROM marks WHERE key BETWEEN ? AND ?"
        rows = self._db.streamed(query, beginning, beginning + chr(sys.maxunicode))
        return ((key, read_mark(mark)) for key, mark in rows)

    def alike(self, state: FileState, checksum: int) -> list[str]:
        """The files that this one may have been before a rename, or may be a copy of."""
        same_file = self._last_marked("inode = ?", str(state.inode))
        same_bytes = self._last_marked("offset = ? AND checksum = ?", state.size, checksum)
        return same_file + same_bytes

    def _last_marked(self, condition: str, *values: object) -> list[str]:
        query = f"SELECT key FROM marks WHERE {condition} ORDER BY rowid DESC LIMIT 1"
        return [key for (key,) in self._db.run(query, *values)]
