"""Takes a finite input through a monitor."""

from collections.abc import Iterable
from contextlib import nullcontext
from typing import Self

from streams.codec import Batch
from streams.days import Complain
from streams.monitor.monitor import Monitor


class Archive(nullcontext[None]):
    def __init__(self, monitor: Monitor, processes: int) -> None:
        self._monitor = monitor

    def __enter__(self) -> Self:
        return self

    def ingest(self, batches: Iterable[Batch], complain: Complain) -> None:
        self._monitor.digest(batches, complain)

    def finish(self) -> None:
        self._monitor.finish()
