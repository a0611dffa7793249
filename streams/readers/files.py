"""Files, folders and pipes to batches of messages, in input order and in bounded memory."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from threading import Event

from streams.codec import Batch
from streams.readers import limits
from streams.readers.chunks import Pause, Piece, Source
from streams.readers.content import read_text
from streams.readers.lines import narrowed
from streams.readers.packing import Pieces, TextReader, found_nothing, unpack
from streams.readers.sources import Entry, Progress, entries, read_entry

_ESCAPED_LETTER = re.compile(rb"\\u00[5-7]")
_DEPTH_COLUMN = re.compile(rb"ao[dt][\W_]{0,8}\d")


def read_batches(
    paths: Sequence[Path], on_progress: Callable[[float], None] | None = None, stop: Event | None = None
) -> Iterator[Batch]:
    """Files, folders or `-`. `on_progress` gets the share read, 0 to 1. `stop` ends the wait on a pipe."""
    return batched(_read(paths, on_progress), stop)


def read_source(source: Source) -> Pieces:
    return unpack(source, read_text)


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


def may_hold_direct_sun(paths: Sequence[Path]) -> bool:
    """A cheap look ahead that never misses a reading in a regular file. It leaves pipes unread."""
    regular = (entry for path in paths for entry in entries(path) if entry.size is not None)
    pieces = (piece for entry in regular for piece in read_entry(entry, _through(_find_direct_sun), Progress(0, None)))
    return any(isinstance(piece, Piece) and not piece.items for piece in pieces)


def _through(reader: TextReader) -> Callable[[Source], Pieces]:
    return lambda source: unpack(source, reader)


def _find_direct_sun(source: Source) -> Pieces:
    """Yields an empty piece at the first sign of one."""
    seam = b""
    for chunk in narrowed(source.chunks):
        if isinstance(chunk, bytes):
            text, seam = seam + chunk, (seam + chunk[-16:])[-16:]
            in_json = b"direct_sun" in text or (b"\\" in text and _ESCAPED_LETTER.search(text))
            if in_json or (b"(" in text and _DEPTH_COLUMN.search(text.lower())):
                yield Piece([])
                return


def _read(paths: Sequence[Path], on_progress: Callable[[float], None] | None) -> Pieces:
    listing: list[list[Entry]] = [list(entries(path)) for path in paths]
    progress = Progress(sum(entry.size or 0 for found in listing for entry in found), on_progress)
    for path, found in zip(paths, listing, strict=True):
        empty = True
        for entry in found:
            for piece in read_entry(entry, read_source, progress):
                empty = False
                yield piece
        if empty:
            yield found_nothing(Entry(path).name)
    progress.finish()
