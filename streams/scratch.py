"""Tables that would outgrow memory. SQLite moves them to a file with no name once they outgrow a small cache."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from streams.errors import no_scratch_space


class ScratchTables:
    def __init__(self, schema: str) -> None:
        self._db = sqlite3.connect("", check_same_thread=False)  # one thread reads, and another may close
        self._db.executescript(schema)

    def close(self) -> None:
        self._db.close()

    def run(self, statement: str, *values: object) -> list[Any]:
        try:
            return self._db.execute(statement, values).fetchall()
        except sqlite3.OperationalError as error:
            raise no_scratch_space(error) from None

    def run_for_each(self, statement: str, rows: Iterable[Sequence[object]]) -> None:
        try:
            self._db.executemany(statement, rows)
        except sqlite3.OperationalError as error:
            raise no_scratch_space(error) from None

    def streamed(self, query: str, *values: object) -> Iterator[Any]:
        """For rows that are too many to hold at once."""
        return self._db.execute(query, values)
