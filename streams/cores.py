"""Spreads pure work over the machine's cores, in order and in bounded memory."""

import atexit
import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from importlib import import_module
from typing import Self, TypeVar

from streams import logs
from streams.errors import AureoleError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

PROCESS_WAS_ENDED = "a working process was ended, perhaps for lack of memory"

_MOST_PROCESSES = 8  # one process reads the input for all, and cannot feed more
_TASKS_AHEAD = 2  # for each process, so that none waits for its next
_NICENESS = 10


def core_count() -> int:
    """How many processes are worth starting here."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, _MOST_PROCESSES)


def can_fork() -> bool:
    """A fork would copy other threads' locks, and only Linux's libraries all bear it."""
    return sys.platform == "linux" and threading.active_count() == 1


def tune_for_batches() -> None:
    """For batches of many short lists and small arrays, which are freed together."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # a pool would only compete with the other processes
    gc.set_threshold(100_000, 2, 2)  # or the collector walks each batch again and again
    atexit.register(gc.freeze)  # or it walks all that was imported, to free what the system takes back anyway
    bytes(24_000_000)  # once it has freed a block this large, glibc stops handing each batch's pages back


@contextmanager
def loading() -> Iterator[None]:
    """For a block of imports. What they make lasts, so the collector need never walk it, nor a fork copy it."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


class Cores:
    """Works in this process until `start` is called, so that a small input pays for no other.

    The processes import the main module, so a program that starts them needs the usual `__main__` guard.
    """

    def __init__(self, processes: int, *, gives_way: bool = False) -> None:
        """`gives_way` is for work that may run beside a live worker."""
        self._processes, self._gives_way = processes, gives_way
        self._pool: ProcessPoolExecutor | None = None
        self._is_started = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(wait=failure is None, cancel_futures=True)

    @property
    def has_processes(self) -> bool:
        return self._pool is not None

    def fork_early(self, module: str) -> None:
        """Where it is safe, make the processes now as copies of this one, which spares each a second of imports.

        They idle until `start`. No SQLite database that they will use may be open during this call.
        """
        if can_fork():
            self._make_pool("fork", module)

    def start(self, module: str) -> None:
        """Start the processes, which import `module` while this one goes on. A second call does nothing."""
        self._make_pool("spawn", module)
        self._is_started = True

    def _make_pool(self, method: str, module: str) -> None:
        if self._pool is None and self._processes > 1:
            context = multiprocessing.get_context(method)
            self._pool = ProcessPoolExecutor(self._processes, context, _prepare_for, (module, self._gives_way))
            for _ in range(self._processes):
                self._pool.submit(os.getpid)

    def submit(self, work: Callable[[Task], Outcome], task: Task) -> Future[Outcome]:
        """For processes that are started. Take what it gives with `outcome_of`."""
        assert self._pool is not None
        with _explained():
            return self._pool.submit(work, task)

    def map(self, work: Callable[[Task], Outcome], tasks: Iterable[Task]) -> Iterator[Outcome]:
        """The outcome of each task, in their order. All three must pickle."""
        running: deque[Future[Outcome]] = deque()
        for task in tasks:
            if self._pool is None or not self._is_started:
                yield work(task)
                continue
            running.append(self.submit(work, task))
            if len(running) > _TASKS_AHEAD * self._processes:
                yield outcome_of(running.popleft())
        while running:
            yield outcome_of(running.popleft())


def outcome_of(future: Future[Outcome]) -> Outcome:
    with _explained():
        return future.result()


def become_child() -> None:
    """The first step of a process that works for its parent, and ends with it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends it
    threading.Thread(target=_end_with_parent, daemon=True).start()
    tune_for_batches()
    logs.start()


def give_way() -> None:
    """From now on, this process gets the cores only after others of the usual priority."""
    if hasattr(os, "nice"):
        os.nice(_NICENESS)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except BrokenProcessPool:
        raise AureoleError(PROCESS_WAS_ENDED) from None


def _prepare_for(module: str, gives_way: bool) -> None:
    become_child()
    if gives_way:
        give_way()
    import_module(module)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
