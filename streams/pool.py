"""The one pool of processes. Its tasks are split by instrument."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager

from streams import logs
from streams.errors import AureoleError

_MOST_PROCESSES = 8  # more would only wait for the database
_NICENESS = 10


def core_count() -> int:
    """How many processes are worth starting here."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, _MOST_PROCESSES)


@contextmanager
def process_pool(processes: int) -> Iterator[ProcessPoolExecutor]:
    """Of low priority, so that it never delays a live verdict. A program that starts it needs a `__main__` guard."""
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), _become_child)
    try:
        yield pool
    except BrokenProcessPool:
        raise AureoleError("a working process was ended, perhaps for lack of memory") from None
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for child in multiprocessing.active_children():  # what it had in hand is rolled back
            child.terminate()
            child.join()


def _become_child() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends it
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    logs.start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
