"""A live monitor's slow work, in processes of low priority, so that it never delays a verdict."""

import logging
import multiprocessing
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from multiprocessing.process import BaseProcess

from streams.cores import become_child, give_way
from streams.errors import UnavailableError
from streams.monitor.monitor import Monitor
from streams.settings import Settings
from streams.store import pending
from streams.store.database import Store

LARGE_BACKLOG_DAYS = 200  # from here on, more processes repay their start

_SMALL_BACKLOG_DAYS = 20
_SLICE_S = 0.5
_IDLE_S = 0.5
_RETRY_S = 5.0
_REST_AFTER_CRASH_S = 60.0

_LOG = logging.getLogger(__name__)

Step = Callable[[Monitor], bool]  # False if there was nothing to do


@contextmanager
def retrieving(settings: Settings, *, publishes: bool = False) -> Iterator[None]:
    """Keeps a process at the retrievals during the block, if any instrument's settings ask for them."""
    is_wanted = any(rules.retrieval.enabled for rules in settings.rules.all())
    processes = [_started(settings, publishes, Monitor.retrieve)] if is_wanted else []
    try:
        yield
    finally:
        _end(processes)


class Backlog:
    """While many days wait, all of `Monitor.work` passes to processes that share the instruments among them."""

    def __init__(self, monitor: Monitor, processes: int) -> None:
        self._monitor, self._count = monitor, processes
        self._processes: list[BaseProcess] = []
        self._rests_until_s = 0.0

    def is_handed_over(self, *, may_begin: bool = True) -> bool:
        """Begins or ends that as the backlog grows and shrinks. Where it gives False, the work is the caller's."""
        waiting = pending.waiting_days_up_to(self._monitor.store, LARGE_BACKLOG_DAYS)
        if not all(process.is_alive() for process in self._processes):
            _LOG.warning("A process that diagnosed the backlog has ended, so this one goes on alone for a while.")
            self._rests_until_s = time.monotonic() + _REST_AFTER_CRASH_S
            self.close()
        elif waiting < _SMALL_BACKLOG_DAYS:
            self.close()
        elif waiting >= LARGE_BACKLOG_DAYS and may_begin and not self._processes:
            self._begin()
        return bool(self._processes)

    def close(self) -> None:
        processes, self._processes = self._processes, []
        _end(processes)

    def _begin(self) -> None:
        if self._count > 1 and time.monotonic() >= self._rests_until_s:
            _LOG.info("Many days wait, so %d processes diagnose them.", self._count)
            steps = [partial(Monitor.work, budget_s=_SLICE_S, share=(own, self._count)) for own in range(self._count)]
            self._processes = [_started(self._monitor.settings, self._monitor.publishes, step) for step in steps]


def _started(settings: Settings, publishes: bool, step: Step) -> BaseProcess:
    context = multiprocessing.get_context("spawn")
    process = context.Process(target=_repeat, args=(settings, publishes, step), daemon=True)
    process.start()
    return process


def _end(processes: list[BaseProcess]) -> None:
    """What they had in hand is rolled back, and stays pending."""
    for process in processes:
        process.terminate()
    for process in processes:
        process.join()


def _repeat(settings: Settings, publishes: bool, step: Step) -> None:
    become_child()
    give_way()
    while True:
        try:
            with Store(settings.store.database) as store:
                monitor = Monitor(store, settings, publishes=publishes)
                while True:
                    if not step(monitor):
                        time.sleep(_IDLE_S)
        except UnavailableError as error:
            _LOG.warning("The work in the background waits: %s", error)
            time.sleep(_RETRY_S)
