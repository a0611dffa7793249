"""Hands a monitor's slow work to the pool of processes. No two of them have the same instrument."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from datetime import date

from streams.pool import process_pool
from streams.store.database import Store

# Given how to open the database, the instruments and the first day: whether it found work.
Evaluate = Callable[[str, bool, Sequence[str], date], bool]

_MOST_INSTRUMENTS = 50  # in one task
_REST_S = 2.0  # for instruments on which a process found no work, as another worker had claimed them

_LOG = logging.getLogger(__name__)


class Backlog:
    def __init__(self, store: Store, processes: int, evaluate: Evaluate) -> None:
        self._store, self._processes, self._evaluate = store, processes, evaluate
        self._stack = ExitStack()
        self._pool: ProcessPoolExecutor | None = None
        self._running: dict[Future[bool], Sequence[str]] = {}
        self._rests_until_s: dict[str, float] = {}
        self._spent_s = 0.0

    def close(self) -> None:
        """What the processes had in hand stays pending."""
        self._stack.close()
        self._pool, self._running = None, {}

    def has_ended(self) -> None:
        self._spent_s = 0.0

    @contextmanager
    def timed(self) -> Iterator[None]:
        """For work on the backlog in this process."""
        began_s = time.thread_time()
        yield
        self._spent_s += time.thread_time() - began_s

    def free(self, instruments: Sequence[str]) -> list[str]:
        """Those that no process has in hand."""
        self.collect()
        busy = {name for names in self._running.values() for name in names}
        return [
            name for name in instruments if name not in busy and self._rests_until_s.get(name, 0) <= time.monotonic()
        ]

    def takes(self, instruments: Sequence[str], since: date, after_s: float) -> bool:
        """Whether these are the pool's, once the backlog has cost so much here. It then begins on as many as it can."""
        if not self._processes or self._spent_s < after_s:
            return False
        self._pool = self._pool or self._stack.enter_context(process_pool(self._processes))
        idle = self._processes - len(self._running)
        for first in range(min(idle, len(instruments))):
            names = instruments[first :: self._processes][:_MOST_INSTRUMENTS]
            task = self._pool.submit(self._evaluate, self._store.database, self._store.durable, names, since)
            self._running[task] = names
        return True

    def has_outcome(self) -> bool:
        """Whether a process has done its task, and waits for the next. Any thread may ask."""
        return any(task.done() for task in tuple(self._running))

    def await_one(self) -> bool:
        """False if no process has anything in hand."""
        return bool(self._running and wait(self._running, return_when=FIRST_COMPLETED))

    def collect(self) -> None:
        """Take note of the tasks that are done."""
        for task in [one for one in self._running if one.done()]:
            names = self._running.pop(task)
            try:
                if not task.result():
                    self._rests_until_s |= dict.fromkeys(names, time.monotonic() + _REST_S)
            except BrokenProcessPool:
                _LOG.warning("A working process was ended, perhaps for lack of memory, so this one goes on alone.")
                self._processes = 0
                self.close()
                return
