"""What the database remembers of the files that were read. `streams.feeds.seen` says what each call is for."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from sqlalchemy import delete, select

from streams.feeds.seen import ROWS_PREFIX
from streams.store import dead_letters
from streams.store.database import Store, in_parts, upsert
from streams.store.records import digest
from streams.store.tables import files_read

_MARKS_AT_ONCE = 1000


class FileMemory:
    def __init__(self, store: Store) -> None:
        self._store = store

    def load(self) -> Iterator[tuple[str, str]]:
        query = select(files_read).where(~files_read.c.path.startswith(ROWS_PREFIX))
        with self._store.reading() as connection:
            for row in connection.execute(query.execution_options(yield_per=_MARKS_AT_ONCE)):
                yield row.path, row.mark

    def fetch(self, keys: Sequence[str]) -> dict[str, str]:
        queries = (select(files_read).where(files_read.c.digest.in_(part)) for part in in_parts([*map(digest, keys)]))
        with self._store.reading() as connection:
            return {row.path: row.mark for query in queries for row in connection.execute(query)}

    def save(self, changed: Mapping[str, str | None]) -> None:
        rows = [{"digest": digest(path), "path": path, "mark": mark} for path, mark in changed.items() if mark]
        gone = [digest(path) for path, mark in changed.items() if not mark]
        with self._store.writing() as connection:
            upsert(connection, files_read, rows)
            for part in in_parts(gone):
                connection.execute(delete(files_read).where(files_read.c.digest.in_(part)))

    def clear_complaints(self, paths: Iterable[Path]) -> None:
        dead_letters.clear_files(self._store, paths)
