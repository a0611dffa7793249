"""Files, folders and pipes to batches of messages, in input order and in bounded memory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from threading import Event

from streams.codec import Batch
from streams.readers import limits
from streams.readers.assembly import Assembly
from streams.readers.chunks import Findings, Found, Pause, Piece, Source
from streams.readers.look_ahead import sites_in
from streams.readers.packing.unpack import found_nothing, unpack
from streams.readers.places import Places
from streams.readers.sources import Entry, Progress, entries, read_entry


def read_batches(
    paths: Sequence[Path], on_progress: Callable[[float], None] | None = None, stop: Event | None = None
) -> Iterator[Batch]:
    """Files, folders or `-`. `on_progress` gets the share read, 0 to 1. `stop` ends the wait on a pipe."""
    sites_ahead = (sites_in(entry) for path in paths for entry in entries(path))
    places = Places(lambda: sites_ahead)
    return batched(_assembled(_findings(paths, places, on_progress), places), stop)


def read_source(source: Source) -> Iterator[Piece | Pause]:
    """What one stream of bytes holds."""
    places = Places()
    return _assembled(unpack(source._replace(places=places)), places)


def batched(pieces: Iterable[Piece | Pause], stop: Event | None = None) -> Iterator[Batch]:
    """Full batches, and a short one whenever the input pauses."""
    batch: Batch = []
    size = 0
    for piece in pieces:
        if isinstance(piece, Piece):
            batch += piece.items
            size += piece.size
        while len(batch) >= limits.BATCH_MESSAGES:
            yield batch[: limits.BATCH_MESSAGES]
            batch, size = batch[limits.BATCH_MESSAGES :], 0
        if batch and (isinstance(piece, Pause) or size >= limits.BATCH_BYTES):
            yield batch
            batch, size = [], 0
        if stop is not None and stop.is_set():
            break
    if batch:
        yield batch


def _assembled(findings: Findings, places: Places) -> Iterator[Piece | Pause]:
    with closing(Assembly(places)) as assembly:
        yield from assembly.pieces(findings)
        yield from assembly.release()


def _findings(paths: Sequence[Path], places: Places, on_progress: Callable[[float], None] | None) -> Findings:
    total_bytes = sum(entry.size or 0 for path in paths for entry in entries(path)) if on_progress else 0
    progress = Progress(total_bytes, on_progress)
    for path in paths:
        holds_input = False
        for entry in entries(path):
            for finding in read_entry(entry, lambda source: unpack(source._replace(places=places)), progress):
                holds_input |= isinstance(finding, Found)
                yield finding
        if not holds_input:
            yield found_nothing(Entry(path).name)
    progress.finish()
