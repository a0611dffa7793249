"""Asks the broker for the lag without ever holding up a scrape."""

import threading
import time
from collections.abc import Callable

Lag = dict[str, int]

_FRESH_S = 120  # a slow broker's answer serves the next scrape


class LagProbe:
    """At most one question is under way, however long the broker takes."""

    def __init__(self, ask: Callable[[], Lag]) -> None:
        self._ask = ask
        self._lock = threading.Lock()
        self._done = threading.Event()
        self._done.set()
        self._answer: tuple[float, Lag | None] = (0.0, None)

    def start(self) -> None:
        with self._lock:
            if self._done.is_set():
                self._done.clear()
                threading.Thread(target=self._run, name="lag", daemon=True).start()

    def answer(self, patience_s: float) -> Lag | None:
        """By topic, or None if the broker cannot be reached."""
        self._done.wait(patience_s)
        answered_at, lag = self._answer
        return lag if time.monotonic() - answered_at < _FRESH_S else None

    def _run(self) -> None:
        try:
            lag = self._ask()
        except Exception:  # whatever the client raises, the metric says it
            lag = None
        self._answer = (time.monotonic(), lag)
        self._done.set()
