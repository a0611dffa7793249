"""Keeps the cost of a very large day in proportion to what has changed in it.

Its results stay in memory, so only new ones are read. The review still needs them all, so between two reviews
the instrument rests for a time that grows with its day, and the messages of that time share one.
"""

import threading
import time
from datetime import date

from sqlalchemy import Connection

from streams.errors import BadInput
from streams.store.results import StoredResult, read_day

LARGE = 1000  # results in a day; a Cimel sends about 300
REST_PER_RESULT_S = 0.002

_MOST_KEPT = 30_000  # results in all, at up to 10 kB each


class LargeDays:
    def __init__(self) -> None:
        self._days: dict[tuple[str, date], dict[int, StoredResult]] = {}  # the latest used comes last
        self._rests_until_s: dict[str, float] = {}
        self._lock = threading.Lock()

    def read(self, connection: Connection, instrument: str, day: date) -> tuple[list[StoredResult], list[BadInput]]:
        """As `read_day`. The database's revisions tell what is still current."""
        with self._lock:
            known = self._days.pop((instrument, day), None)
        found, unreadable = read_day(connection, instrument, day, known)
        if len(found) >= LARGE:
            with self._lock:
                self._days[instrument, day] = {one.id: one for one in found}
                while sum(map(len, self._days.values())) > _MOST_KEPT:
                    del self._days[next(iter(self._days))]
        return found, unreadable

    def note_review(self, instrument: str, results: int) -> None:
        if results >= LARGE:
            self._rests_until_s[instrument] = time.monotonic() + results * REST_PER_RESULT_S

    def is_resting(self, instrument: str) -> bool:
        return self._rests_until_s.get(instrument, 0.0) > time.monotonic()
