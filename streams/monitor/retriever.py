"""Runs retrievals in a process of their own, at low priority, so that they never delay a verdict."""

import logging
import multiprocessing
import os
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager

from streams import logs
from streams.errors import UnavailableError
from streams.monitor.monitor import Monitor
from streams.settings import Settings
from streams.store.database import Store

_IDLE_S = 1.0
_RETRY_S = 5.0
_NICENESS = 10


@contextmanager
def retrieving(settings: Settings, *, publishes: bool = False) -> Iterator[None]:
    """Keeps the process running during the block, if any instrument's settings ask for retrievals."""
    if not any(rules.retrieval.enabled for rules in settings.rules.all()):
        yield
        return
    process = multiprocessing.get_context("spawn").Process(target=_work, args=(settings, publishes), daemon=True)
    process.start()
    try:
        yield
    finally:
        process.terminate()
        process.join()


def _work(settings: Settings, publishes: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends it
    logs.start()
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    parent = multiprocessing.parent_process()
    assert parent is not None
    while parent.is_alive():
        try:
            with Store(settings.store.database) as store:
                monitor = Monitor(store, settings, publishes=publishes)
                while parent.is_alive():
                    if not monitor.retrieve():
                        time.sleep(_IDLE_S)
        except UnavailableError as error:
            logging.getLogger(__name__).warning("retrievals wait: %s", error)
            time.sleep(_RETRY_S)
