"""Tells when a live input has paused."""

from collections.abc import Iterable, Iterator
from queue import Empty, Queue
from threading import Thread

from streams.codec import Batch

_PAUSE_S = 1.0


def with_pauses(batches: Iterable[Batch]) -> Iterator[Batch]:
    """The batches, and an empty one after any that nothing follows within a second."""
    queue: Queue[Batch | Exception | None] = Queue(maxsize=1)
    Thread(target=_fill, args=(queue, batches), daemon=True).start()  # a read of a pipe cannot be cancelled
    while True:
        try:
            batch = queue.get(timeout=_PAUSE_S)
        except Empty:
            yield []
            batch = queue.get()
        if batch is None:
            return
        if isinstance(batch, Exception):
            raise batch
        yield batch


def _fill(queue: Queue[Batch | Exception | None], batches: Iterable[Batch]) -> None:
    try:
        for batch in filter(None, batches):
            queue.put(batch)
    except Exception as error:
        queue.put(error)
    else:
        queue.put(None)
