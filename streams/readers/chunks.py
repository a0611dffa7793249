"""What the stages of reading hand to each other: bytes, then what a format finds in them, then messages."""

from collections.abc import Callable, Generator, Iterator
from enum import Enum, auto
from itertools import chain
from typing import BinaryIO, NamedTuple

from streams.codec import Batch, Received
from streams.errors import BadInput
from streams.readers.notes import Note
from streams.readers.parts import Part
from streams.readers.places import Places


class Pause(Enum):
    """Stands in for data that have not come yet. Every stage passes it on, so none blocks."""

    IDLE = auto()
    QUIET = auto()  # idle for so long that the writer has probably finished


Chunks = Iterator[bytes | Pause]


class Source(NamedTuple):
    name: str
    chunks: Chunks
    listed: bool = False  # found in a folder or an archive, not named by the user
    file: BinaryIO | None = None  # the same bytes, where they can be read in any order
    places: Places | None = None  # the coordinates that the other files give


Item = Received | BadInput | Part | Note


class Found(NamedTuple):
    """What a format made of some bytes. A file of a known format gives at least one, even with no items."""

    items: list[Item]
    size: int = 0  # bytes of input behind them


# A note on its own concerns a whole file that gave nothing.
Findings = Iterator[Found | Note | Pause]


class Piece(NamedTuple):
    """The same once the parts are joined and the notes are said."""

    items: Batch
    size: int = 0


class UnusableError(Exception):
    """The rest of this file cannot be read."""


class ForeignError(UnusableError):
    """The file holds no measurements, which is no fault in a folder or an archive."""


def peek(
    chunks: Chunks, size: int, will_do: Callable[[bytes, Pause], bool] | None = None
) -> Generator[Pause, None, tuple[bytes, Chunks]]:
    """At least the first `size` bytes, if there are so many, and the whole stream again.

    When the input pauses before that, `will_do` tells whether the bytes so far are enough.
    """
    head = b""
    for chunk in chunks:
        if isinstance(chunk, bytes):
            head += chunk
            if len(head) >= size:
                break
        elif will_do and will_do(head, chunk):
            break
        else:
            yield chunk
    return head, chain([head], chunks)
