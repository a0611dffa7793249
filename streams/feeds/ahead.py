"""Reads large files in a process of its own, which is at work while the command still loads its database library."""

import multiprocessing
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import accumulate
from multiprocessing.connection import Connection
from pathlib import Path

from streams.codec import PackedBatch
from streams.cores import PROCESS_WAS_ENDED, become_child, can_fork, core_count
from streams.errors import AureoleError
from streams.readers.sources import entries

Progress = Callable[[float], None]
Reading = Callable[[Progress], Iterator[PackedBatch]]  # call it once

_FEWEST_BYTES = 1_000_000  # less is read before another process would help
_BATCHES_AHEAD = 8


@contextmanager
def reading_ahead(paths: Sequence[Path]) -> Iterator[Reading]:
    """The batches of `read_batches`. Pipes and small inputs are read by this process, when they are asked for."""
    if not (core_count() > 1 and can_fork() and _are_large_files(paths)):
        yield partial(_read, paths)
        return
    context = multiprocessing.get_context("fork")
    inlet, outlet = context.Pipe(duplex=False)
    reader = context.Process(target=_send, args=(paths, outlet), daemon=True)
    with outlet:  # or the reader's end would go unnoticed
        reader.start()
    try:
        yield partial(_received, inlet)
    finally:
        reader.terminate()
        reader.join()
        inlet.close()


def _are_large_files(paths: Sequence[Path]) -> bool:
    if not all(path.is_file() or path.is_dir() for path in paths):
        return False
    sizes = (entry.size or 0 for path in paths for entry in entries(path))
    return any(total >= _FEWEST_BYTES for total in accumulate(sizes))


def _read(paths: Sequence[Path], advance: Progress) -> Iterator[PackedBatch]:
    from streams.readers.files import read_batches  # only the process that reads needs it

    return map(PackedBatch.of, read_batches(paths, advance))


def _send(paths: Sequence[Path], outlet: Connection) -> None:
    """Each batch with the share read, and then None or the error that ended the reading."""
    become_child()
    share = 0.0

    def advance(read: float) -> None:
        nonlocal share
        share = read

    sending: deque[Future[None]] = deque()
    with ThreadPoolExecutor(1) as sender:  # a pipe holds less than one batch
        try:
            for batch in _read(paths, advance):
                sending.append(sender.submit(outlet.send, (batch, share)))
                if len(sending) > _BATCHES_AHEAD:
                    sending.popleft().result()
        except (AureoleError, OSError) as error:
            sender.submit(outlet.send, error)
        else:
            sender.submit(outlet.send, None)


def _received(inlet: Connection, advance: Progress) -> Iterator[PackedBatch]:
    while True:
        try:
            sent = inlet.recv()
        except (EOFError, OSError):
            raise AureoleError(PROCESS_WAS_ENDED) from None
        if sent is None:
            return
        if isinstance(sent, Exception):
            raise sent
        batch, share = sent
        advance(share)
        yield batch
