"""The monitor in one process: ingests a feed as it comes, and diagnoses in between."""

import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial
from threading import Event
from typing import TypeVar

from streams.codec import Batch
from streams.errors import BadInput, UnavailableError
from streams.monitor.archive import Archive
from streams.monitor.judging import Prepared, prepare
from streams.monitor.monitor import Monitor

T = TypeVar("T")

_IDLE_S = 0.25
_PATIENCE_S = 0.5  # a feed that takes longer over a batch is waiting for news, not reading
_RETRY_S = 2.0


class Driver:
    """Keeps a monitor fed and at work until `stop` is set. While the database is down it waits, and loses nothing."""

    def __init__(self, monitor: Monitor, stop: Event, say: Callable[[str], None]) -> None:
        self._monitor, self._stop, self._say = monitor, stop, say

    def ingest(self, batches: Iterable[Batch], complain: Callable[[BadInput], None]) -> None:
        """Returns when the feed ends, which it must do soon after `stop` is set."""
        source = iter(batches)
        with ThreadPoolExecutor(1, thread_name_prefix="feed") as reader:
            try:
                while (batch := self._work_until(reader.submit(next, source, None))) is not None:
                    read_at_s = [time.time()] * len(batch)
                    self._save(prepare(self._monitor.settings, batch), read_at_s, complain)
                    self._persist(self._monitor.work)
                    if self._stop.is_set():
                        break
            except BaseException:
                self._stop.set()  # or the reader would be awaited for ever
                raise

    def ingest_archive(self, archive: Archive, batches: Iterable[Batch], complain: Callable[[BadInput], None]) -> None:
        """The same for files that are all there. It reads ahead, which would hold back a live feed."""
        for prepared in archive.prepared(batches):
            self._save(prepared, (), complain)
            if self._stop.is_set():
                return

    def finish_archive(self, archive: Archive, advance: Callable[[float], None]) -> None:
        self._persist(partial(archive.finish, advance, self._stop.is_set))

    def catch_up(self) -> None:
        while not self._stop.is_set() and self._persist(self._monitor.work):
            pass

    def idle(self) -> None:
        """Retrievals and recorded maintenance still leave days to diagnose after the feed has ended."""
        while not self._stop.wait(_IDLE_S):
            self.catch_up()

    def _save(self, prepared: Prepared, read_at_s: Sequence[float], complain: Callable[[BadInput], None]) -> None:
        ingested = self._persist(partial(self._monitor.save, prepared, read_at_s))
        for bad in ingested.refused if ingested else ():
            complain(bad)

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
