"""What the stages of reading hand to each other: bytes, then lines, then messages."""

from collections.abc import Generator, Iterator
from enum import Enum, auto
from itertools import chain
from typing import BinaryIO, NamedTuple

from streams.codec import Batch


class Pause(Enum):
    """Stands in for data that have not come yet. Every stage passes it on, so none blocks."""

    IDLE = auto()
    SETTLED = auto()  # idle for so long that the writer has probably finished


Chunks = Iterator[bytes | Pause]


class Source(NamedTuple):
    name: str
    chunks: Chunks
    listed: bool = False  # found in a folder or an archive, not named by the user
    file: BinaryIO | None = None  # the same bytes, where they can be read in any order


class Piece(NamedTuple):
    items: Batch
    size: int = 0  # bytes of input behind them


class UnusableError(Exception):
    """The rest of this file cannot be read."""


class ForeignError(UnusableError):
    """The file holds no measurements, which is no fault in a folder or an archive."""


def peek(chunks: Chunks, size: int) -> Generator[Pause, None, tuple[bytes, Chunks]]:
    """At least the first `size` bytes, if there are so many, and the whole stream again."""
    head = b""
    for chunk in chunks:
        if isinstance(chunk, Pause):
            yield chunk
        elif len(head := head + chunk) >= size:
            break
    return head, chain([head], chunks)
