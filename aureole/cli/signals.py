"""Ending a long-running command cleanly."""

import signal
from threading import Event, Thread


def stop_on_signals() -> Event:
    """An event that Ctrl-C and SIGTERM set. A second one acts as it usually does."""
    stop = Event()

    def handle(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        # Setting it here could deadlock: the signal may have interrupted a `wait` that holds the event's lock.
        Thread(target=stop.set).start()

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handle)
    return stop
