"""Takes a finite input through a monitor on several cores. The outcome equals that of one process."""

import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import NamedTuple, Self

from streams.codec import Batch, PackedBatch
from streams.cores import Cores
from streams.errors import AureoleError, BadInput
from streams.monitor.background import LARGE_BACKLOG_DAYS
from streams.monitor.judging import Prepared, prepare
from streams.monitor.lanes import Lanes, slice_s
from streams.monitor.monitor import Monitor
from streams.settings import Settings
from streams.store import pending, results
from streams.store.database import Store

# From here on, more processes repay their start.
_MESSAGES_FOR_CORES, _RETRIEVALS_FOR_CORES = 2000, 200
_MESSAGES_FOR_FORKS = 500
# While the input is read, an instrument is diagnosed once it has this many days: its last may yet have to be redone.
_DAYS_WHILE_READING = 10
_SLICE_WHILE_READING_S = 0.6
_RETRIEVAL_ROUNDS = 5


class _Job(NamedTuple):
    """What another process needs to open the same monitor."""

    database: str
    durable: bool
    settings: Settings
    publishes: bool


class Archive:
    def __init__(self, monitor: Monitor, processes: int, *, gives_way: bool = False) -> None:
        self._monitor, self._processes = monitor, processes
        self._job = _Job(monitor.store.database, monitor.store.durable, monitor.settings, monitor.publishes)
        self._cores, self._is_spread = Cores(processes, gives_way=gives_way), False
        self._lanes = Lanes(self._start_slice, processes)
        self._next_slice_s = time.monotonic() + _SLICE_WHILE_READING_S

    def __enter__(self) -> Self:
        self._monitor.store.close()  # it connects again when it is next used
        self._cores.fork_early(__name__)
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self._cores.__exit__(failure)

    def ingest(self, batches: Iterable[Batch | PackedBatch], complain: Callable[[BadInput], object]) -> None:
        for prepared in self.prepared(batches):
            for bad in self._monitor.save(prepared).refused:
                complain(bad)

    def prepared(self, batches: Iterable[Batch | PackedBatch]) -> Iterator[Prepared]:
        """Each batch, judged and ready to be saved. It reads a few batches ahead, and diagnoses what is saved."""
        for prepared in self._cores.map(partial(_prepare, self._monitor.settings), self._spreading(batches)):
            self._lanes.expect(item for item in prepared if not isinstance(item, BadInput))
            yield prepared
            with suppress(AureoleError):  # `finish` does the rest, and tells of a failure that lasts
                self._diagnose_meanwhile()

    def finish(
        self, advance: Callable[[float], None] = lambda _: None, enough: Callable[[], bool] = lambda: False
    ) -> None:
        """As `Monitor.finish`. `advance` gets the share done, and `enough` is asked every second or two."""
        monitor, most = self._monitor, 0
        while not enough():
            waiting = pending.days_by_instrument(monitor.store)
            with monitor.store.reading() as connection:
                retrievals = results.retrievals_due(connection)
            left = sum(waiting.values()) + retrievals
            most = max(most, left)
            advance(1 - left / most if most else 1.0)
            if not self._retrieve(retrievals) and not self._diagnose(waiting):
                monitor.update_silence()
                monitor.retention.apply()
                return
        self._lanes.rest()

    def _spreading(self, batches: Iterable[Batch | PackedBatch]) -> Iterator[PackedBatch]:
        count = 0
        for batch in batches:
            count += len(batch)
            if count >= _MESSAGES_FOR_CORES or (count >= _MESSAGES_FOR_FORKS and self._cores.has_processes):
                self._spread()
            yield batch if isinstance(batch, PackedBatch) else PackedBatch.of(batch)

    def _spread(self) -> None:
        self._cores.start(__name__)
        self._is_spread = self._processes > 1

    def _diagnose_meanwhile(self) -> None:
        """Only one process can read, which leaves the others time. And a long archive shows its faults as it goes."""
        if time.monotonic() < self._next_slice_s or self._lanes.is_busy():
            return
        waiting = pending.days_by_instrument(self._monitor.store)
        due = {name: days for name, days in waiting.items() if days >= _DAYS_WHILE_READING}
        if self._is_spread:
            self._lanes.start_one(due, _SLICE_WHILE_READING_S)
        else:
            self._monitor.diagnose(list(due), _SLICE_WHILE_READING_S)
        self._next_slice_s = time.monotonic() + _SLICE_WHILE_READING_S

    def _diagnose(self, waiting: dict[str, int]) -> bool:
        if len(waiting) > 1 and sum(waiting.values()) >= LARGE_BACKLOG_DAYS:
            self._spread()
        if self._is_spread:
            return self._lanes.advance(waiting)
        return self._monitor.diagnose(list(waiting), slice_s(waiting))

    def _start_slice(self, budget_s: float, instruments: list[str]) -> Future[bool]:
        return self._cores.submit(partial(_diagnose, self._job, budget_s), instruments)

    def _retrieve(self, due: int) -> bool:
        if due >= _RETRIEVALS_FOR_CORES:
            self._spread()
        if not due or not self._is_spread:
            return bool(due) and self._monitor.retrieve()
        shares = [(number, self._processes) for number in range(self._processes)]
        return any(list(self._cores.map(partial(_retrieve, self._job), shares)))


def _prepare(settings: Settings, batch: PackedBatch) -> Prepared:
    return prepare(settings, batch.unpacked())


_opened: dict[str, Monitor] = {}  # a working process serves one archive, and ends with it


def _monitor_of(job: _Job) -> Monitor:
    if job.database not in _opened:
        store = Store(job.database, create=False, durable=job.durable)
        _opened[job.database] = Monitor(store, job.settings, publishes=job.publishes)
    return _opened[job.database]


def _diagnose(job: _Job, budget_s: float, instruments: list[str]) -> bool:
    return _monitor_of(job).diagnose(instruments, budget_s)


def _retrieve(job: _Job, share: tuple[int, int]) -> bool:
    monitor = _monitor_of(job)
    return sum(monitor.retrieve(share) for _ in range(_RETRIEVAL_ROUNDS)) > 0
