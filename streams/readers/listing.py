"""The files of a finite input, and those that may be looked into before their turn."""

import pickle
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from pathlib import Path

from streams.readers.sources import Entry, last_changed_ns, unsorted_entries
from streams.scratch import ScratchTables

_TABLES = """
    PRAGMA cache_size = -256;  -- kB; the rows are read in about the order written
    CREATE TABLE entries (path INTEGER, changed_s INTEGER, changed_ns INTEGER, entry BLOB);
    CREATE INDEX entries_in_order ON entries (path, changed_s, changed_ns);
"""


class Listing:
    """What `entries` gives for each of some paths. An archive has millions, so they wait in a scratch database."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.total_bytes = 0
        self._path_count = len(paths)
        self._db = ScratchTables(_TABLES)
        self._db.run_for_each("INSERT INTO entries VALUES (?, ?, ?, ?)", self._rows(paths))

    def _rows(self, paths: Sequence[Path]) -> Iterator[tuple[int, int, int, bytes]]:
        for place, path in enumerate(paths):
            for entry in unsorted_entries(path):
                self.total_bytes += entry.size or 0
                changed_s, changed_ns = divmod(last_changed_ns(entry), 10**9)  # a wrong date can be too large as one
                yield place, changed_s, changed_ns, pickle.dumps(entry)

    def close(self) -> None:
        self._db.close()

    def of(self, place: int) -> Iterator[Entry]:
        """Those of the path at that place."""
        query = "SELECT entry FROM entries WHERE path = ? ORDER BY changed_s, changed_ns, rowid"
        return (pickle.loads(entry) for (entry,) in self._db.streamed(query, place))

    def regular_files(self) -> Iterator[Entry]:
        return (entry for place in range(self._path_count) for entry in self.of(place) if entry.state)


class Ahead:
    """Gives each file once, however often it is asked."""

    def __init__(self) -> None:
        self.listed: Iterator[Entry] = iter(())
        self.watched: OrderedDict[Path, Entry] = OrderedDict()

    def __iter__(self) -> Iterator[Entry]:
        while entry := next(self.listed, None):
            yield entry
        while self.watched:
            yield self.watched.popitem(last=False)[1]
