"""How a file format is declared. Each is one module or folder, and one line in `formats.py`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from streams.readers.findings import Findings, Item, Source, UnusableError
from streams.readers.stations import AmbiguousError, Sighting, Station
from streams.readers.text.cells import looks_like_row


class TableStart(NamedTuple):
    source: Source
    origin: str  # `file:line`
    header: Sequence[str] = ()  # its lines; none where the table begins with a row
    preamble: Sequence[str] = ()
    earlier_preamble: Sequence[str] = ()  # where the header only repeats that of the table before


class Table:
    """The rows under one header. Its constructor raises `UnusableError` to refuse them all."""

    def read(self, text: str, origin: str) -> Sequence[Item]:
        """What one row gives, and any rows before it that were held back for it."""
        raise NotImplementedError

    def is_row(self, text: str) -> bool:
        """Whether a line is a measurement, even a damaged one, rather than a title."""
        return looks_like_row(text)

    def release(self) -> Sequence[Item]:
        """What was held back, now that no more rows may follow."""
        return ()

    def is_cut_short(self, text: str) -> bool:
        """For a row with no line break, whether its last value is plainly unfinished."""
        return False


def station_by_folder(source: Source) -> Station:
    """For a file that names no site and gives no place."""
    try:
        return source.places.stations.of(source.name)
    except AmbiguousError as error:
        raise UnusableError(str(error)) from None


@dataclass(frozen=True, kw_only=True)
class Format:
    name: str
    # In lower case. The content decides how a file is read, but one so named that cannot be read is bad input.
    endings: tuple[str, ...] = ()
    # For a format that names no site: what a file's name and head say of its station, if the file is of this format.
    sighting: Callable[[Source], Sighting | None] | None = None


@dataclass(frozen=True, kw_only=True)
class BinaryFormat(Format):
    recognises: Callable[[bytes], bool]  # by the first `limits.HEAD_BYTES` or more, if the file has so many
    read: Callable[[Source], Findings]


@dataclass(frozen=True, kw_only=True)
class TextFormat(Format):
    """It is recognised line by line, so it may be joined to other texts, in any encoding, or shown in a web page."""

    is_header: Callable[[str], bool]
    table: Callable[[TableStart], Table]
    # Given the header and the next line, whether that belongs to the header.
    continues_header: Callable[[str, str], bool] | None = None
    # Given a line and the file's name, whether it is a row of a table that has no header.
    is_bare_row: Callable[[str, str], bool] | None = None
    # How many of the last of these lines are its preamble, where they follow another file's rows.
    preamble_length: Callable[[Sequence[str]], int] | None = None
    # Given the lines of a file in which no table was found, the refusal if they are this format's all the same.
    refusal: Callable[[Sequence[str]], UnusableError | None] | None = None
