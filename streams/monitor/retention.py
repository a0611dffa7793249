"""Applies `store.retention_days` now and then, in steps that keep nobody waiting."""

import threading
import time
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta

from streams.store.database import Store
from streams.store.pruning import expire_in_steps

EVERY_S = 3600.0


def first_kept_day(retention_days: int) -> date:
    today = datetime.now(UTC).date()
    return today - timedelta(days=min(retention_days, (today - date.min).days))


class Retention:
    def __init__(self, store: Store, retention_days: int | None) -> None:
        self._store, self._days = store, retention_days
        self._due_s = time.monotonic() + EVERY_S  # not at once: older files may still be coming in
        self._steps: Iterator[int] = iter(())
        self._lock = threading.Lock()

    def step(self) -> bool:
        """Do one short transaction, if any is due. False if none was."""
        if self._days is None:
            return False
        with self._lock:
            if time.monotonic() >= self._due_s:
                self._steps = expire_in_steps(self._store, first_kept_day(self._days))
                self._due_s = time.monotonic() + EVERY_S
            return next(self._steps, None) is not None

    def apply(self) -> int:
        """Do it all now. Returns the number of measurements deleted."""
        return 0 if self._days is None else sum(expire_in_steps(self._store, first_kept_day(self._days)))
