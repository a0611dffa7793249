"""The monitor with no broker: ingests a feed as it comes, and works off the pending days in between."""

import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial
from threading import Event
from typing import TypeVar

from streams.codec import Batch
from streams.days import Complain
from streams.errors import UnavailableError
from streams.monitor.monitor import Monitor

T = TypeVar("T")

_IDLE_S = 0.25
_PATIENCE_S = 0.5  # a feed that takes longer over a batch is waiting for news, not reading
_WORK_EVERY_S = 2.0  # while it reads, so that a long archive shows its first days soon
_RETRY_S = 2.0


class Driver:
    """Keeps a monitor fed and at work until `stop` is set. While the database is down it waits, and loses nothing."""

    def __init__(self, monitor: Monitor, stop: Event, say: Callable[[str], None]) -> None:
        self._monitor, self._stop, self._say = monitor, stop, say

    def ingest(self, batches: Iterable[Batch], complain: Complain) -> None:
        """Returns when the feed ends, which it must do soon after `stop` is set."""
        source, worked_at_s = iter(batches), 0.0
        with ThreadPoolExecutor(1, thread_name_prefix="feed") as reader:
            try:
                while (batch := self._work_until(reader.submit(next, source, None))) is not None:
                    ingested = self._persist(partial(self._monitor.ingest, batch, [time.time()] * len(batch)))
                    for bad in ingested.refused if ingested else ():
                        complain(bad)
                    if self._stop.is_set():
                        break
                    if time.monotonic() - worked_at_s >= _WORK_EVERY_S:
                        self._persist(self._monitor.work)
                        worked_at_s = time.monotonic()
            except BaseException:
                self._stop.set()  # or the reader would be awaited for ever
                raise

    def finish(self, advance: Callable[[float], None]) -> None:
        self._persist(self._monitor.work)  # the recent days first
        self._persist(partial(self._monitor.finish, advance, self._stop.is_set))

    def idle(self) -> None:
        """The logbook and the wall clock still leave work after the feed has ended."""
        while not self._stop.is_set():
            if not self._persist(self._monitor.work):
                self._stop.wait(_IDLE_S)

    def _work_until(self, coming: Future[Batch | None]) -> Batch | None:
        pause_s = _PATIENCE_S
        while not wait([coming], pause_s).done:
            pause_s = 0 if not self._stop.is_set() and self._persist(self._monitor.work) else _IDLE_S
        return coming.result()

    def _persist(self, work: Callable[[], T]) -> T | None:
        """None if stopped before the database came back."""
        failed = False
        while True:
            try:
                outcome = work()
            except UnavailableError as error:
                if not failed:
                    self._say(f"aureole: {error}; waiting for it")
                failed = True
                if self._stop.wait(_RETRY_S):
                    return None
            else:
                if failed:
                    self._say("The database is back.")
                return outcome
