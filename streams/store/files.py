"""What the database remembers of watched files, so that a restart does not read them all again."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from sqlalchemy import delete, select

from streams.readers.sources import entries
from streams.store import dead_letters
from streams.store.database import Store, in_parts, upsert
from streams.store.records import digest
from streams.store.tables import files_read


class FileMemory:
    def __init__(self, store: Store) -> None:
        self._store = store

    def load(self) -> dict[str, str]:
        """The watcher's mark for each path."""
        with self._store.reading() as connection:
            return {row.path: row.mark for row in connection.execute(select(files_read))}

    def save(self, changed: Mapping[str, str | None]) -> None:
        """A path with None is forgotten."""
        rows = [{"digest": digest(path), "path": path, "mark": mark} for path, mark in changed.items() if mark]
        gone = [digest(path) for path, mark in changed.items() if not mark]
        with self._store.writing() as connection:
            upsert(connection, files_read, rows)
            for part in in_parts(gone):
                connection.execute(delete(files_read).where(files_read.c.digest.in_(part)))

    def starts(self, path: Path) -> None:
        """The file is read from its beginning, so what is still wrong in it will be refused anew."""
        dead_letters.clear_files(self._store, [path])

    def starts_all(self, paths: Iterable[Path]) -> None:
        """The same for these files and folders, and all that they hold."""
        found = (one for path in paths for one in (path, *(entry.path for entry in entries(path))))
        dead_letters.clear_files(self._store, found)
