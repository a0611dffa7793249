"""Keeps the results of very large days in memory, so that one more message does not have them all read again."""

import threading
from datetime import date

from sqlalchemy import Connection

from streams.errors import BadInput
from streams.store.results import StoredResult, read_day

_LARGE = 1000  # results in a day; a Cimel sends about 300
_MOST_KEPT = 30_000  # results in all, at up to 10 kB each


class LargeDays:
    def __init__(self) -> None:
        self._days: dict[tuple[str, date], dict[int, StoredResult]] = {}  # the latest used comes last
        self._lock = threading.Lock()

    def read(self, connection: Connection, instrument: str, day: date) -> tuple[list[StoredResult], list[BadInput]]:
        """As `read_day`. The database's revisions tell what is still current."""
        with self._lock:
            known = self._days.pop((instrument, day), None)
        found, unreadable = read_day(connection, instrument, day, known)
        if len(found) >= _LARGE:
            with self._lock:
                self._days[instrument, day] = {one.id: one for one in found}
                while sum(map(len, self._days.values())) > _MOST_KEPT:
                    del self._days[next(iter(self._days))]
        return found, unreadable
