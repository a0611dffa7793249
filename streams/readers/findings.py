"""What the stages of reading hand to each other: a file's bytes, and what a format finds in them."""

from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Any, BinaryIO, ClassVar, NamedTuple, Protocol

from msgspec import Struct

from streams.codec import Batch, Received
from streams.errors import BadInput
from streams.readers.notes import Note
from streams.readers.places import Places


class Source(NamedTuple):
    name: str
    chunks: Iterator[bytes]
    places: Places  # what the other files say of sites and stations
    listed: bool = False  # found in a folder or an archive, not named by the user
    file: BinaryIO | None = None  # the same bytes, where they can be read in any order
    head: bytes = b""  # the first bytes, once they have been looked at
    lines_before: int = 0  # of messages, where the chunks go on with a file that has grown


class Joiner(Protocol):
    """Holds one type of part for as long as the input lasts."""

    def take(self, part: Any) -> Batch:
        """The message that this part completes or changes, if any."""

    def release(self, waited_s: float) -> Iterator[Batch]:
        """A message for each part that has waited so long in vain."""

    def waiting_files(self) -> set[str]:
        """The files with a part that has given no message yet."""

    def close(self) -> None: ...


class Part(Struct, kw_only=True):
    """A record that makes a message only with another, which may lie in another file."""

    joiner: ClassVar[Callable[[], Joiner]]
    is_repeat: bool = False  # it was dealt with before, and makes a message only with a part that was not
    # As in a message.
    restated: bool = False
    former_time: datetime | None = None

    def alone(self) -> Received | BadInput:
        """The message that it makes if the other never comes."""
        raise NotImplementedError


Item = Received | BadInput | Part | Note


class Found(NamedTuple):
    """What a format made of some bytes. A file of a known format gives at least one, even with no items."""

    items: list[Item]
    size: int = 0  # bytes of input behind them
    is_cut: bool = False  # whether its complaints may only mean that the file is still being written


# A note on its own concerns a whole file that gave nothing.
Findings = Iterator[Found | Note]


class UnusableError(Exception):
    """The rest of this file cannot be read."""

    def __init__(self, problem: str, *, is_cut: bool = False) -> None:
        super().__init__(problem)
        self.is_cut = is_cut


class ForeignError(UnusableError):
    """The file holds no measurements, which is no fault in a folder or an archive."""
