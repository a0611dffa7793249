"""Tells what a person has changed in a file, from fingerprints of the rows of its former edition."""

import struct
import zlib
from base64 import b64decode, b64encode
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from hashlib import blake2b
from typing import NamedTuple

from processors.messages import Message
from streams.codec import Received, encode
from streams.readers.findings import Part

Measured = Received | Part

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_PACKED = struct.Struct("<IqQ?")
_RICH_VALUES = 24  # a status or a dark reading has fewer, and the same ones recur by chance
_LONGEST_RETYPED_US = 86_400_000_000  # a ring of rows that is overwritten in place takes longer to come round
_FEWEST_DIFFERENT_ROWS = 3  # that must all recur, in their order, before a whole file counts as shifted in time


class Fingerprint(NamedTuple):
    series: int  # a digest of the instrument, the kind and the wavelength
    time_us: int
    values: int  # a digest of all but the time
    is_rich: bool

    @property
    def measurement(self) -> tuple[int, int]:
        return self.series, self.time_us


def fingerprint(message: Message) -> Fingerprint:
    timeless = encode(message).replace(encode(message.time), b"")
    return Fingerprint(
        zlib.crc32(encode((message.instrument, message.kind, message.wavelength_nm))),
        (message.time - _EPOCH) // _MICROSECOND,
        int.from_bytes(blake2b(timeless, digest_size=8).digest()),
        timeless.count(b",") >= _RICH_VALUES,
    )


def packed(rows: Iterable[Fingerprint]) -> str:
    return b64encode(b"".join(_PACKED.pack(*row) for row in rows)).decode()


def unpacked(text: str) -> list[Fingerprint]:
    return list(map(Fingerprint._make, _PACKED.iter_unpack(b64decode(text))))


class Edition:
    """Takes a file's rows in turn, and marks those that correct the edition before."""

    def __init__(self, before: Sequence[Fingerprint], *, has_only_grown: bool) -> None:
        self.rows: list[Fingerprint] = []
        self._before, self._has_only_grown = before, has_only_grown
        self._rows_before = set(before)
        self._values_before = {row.values for row in before}
        self._latest = {row.measurement: row.values for row in before}
        self._held: dict[int, Measured] = {}

    def is_news(self, item: Measured) -> bool | None:
        """None holds the item back: it may correct a row at another time, and only the file's end tells."""
        alone = item.alone() if isinstance(item, Part) else item
        if not isinstance(alone, Received):
            return True
        self.rows.append(row := fingerprint(alone.message))
        if not self._before:
            return True
        latest = self._latest.get(row.measurement)
        if latest == row.values or (self._has_only_grown and row in self._rows_before):
            return False
        if latest is not None and not self._has_only_grown:
            self._latest[row.measurement] = row.values
            _marked(item).restated = True
        place = len(self.rows) - 1
        if _replaces(self._before, self.rows, place) or (
            row.values in self._values_before and row not in self._rows_before
        ):
            self._held[place] = item
            return None
        return True

    def release(self) -> list[Measured]:
        """The items that were held back, now that the whole file is known."""
        moved = _moved(self._before, self.rows) if self._held else {}
        moved = {place: self._before[place] for place in self._held if self._is_retyped(place)} | moved
        present = {row.measurement for row in self.rows} if moved else set()
        for place, item in self._held.items():
            if former := moved.get(place):
                _marked(item).restated = True
                if former.measurement not in present:
                    _marked(item).former_time = _EPOCH + former.time_us * _MICROSECOND
        return list(self._held.values())

    def _is_retyped(self, place: int) -> bool:
        """Whether its time and its values were both corrected: it stands for another, between unchanged rows."""
        below = place + 1
        next_is_unchanged = below < min(len(self._before), len(self.rows)) and self._before[below] == self.rows[below]
        return next_is_unchanged and _replaces(self._before, self.rows, place)


def _replaces(before: Sequence[Fingerprint], rows: Sequence[Fingerprint], place: int) -> bool:
    """Whether a row has taken the place of one of its series at a nearby time, with no change just above it."""
    if place >= len(before) or (place and before[place - 1] != rows[place - 1]):
        return False
    former, row = before[place], rows[place]
    return former.series == row.series and 0 < abs(row.time_us - former.time_us) < _LONGEST_RETYPED_US


def _marked(item: Measured) -> Message | Part:
    return item if isinstance(item, Part) else item.message


def _moved(before: Sequence[Fingerprint], rows: Sequence[Fingerprint]) -> dict[int, Fingerprint]:
    """The rows whose time was corrected, by their place in the file, each with what it was.

    A log that is rotated or cut also loses rows and gains others, and equal values must not make a correction of that.
    """
    moved = _unmistakable(before, rows)
    shifts_us = {rows[place].time_us - former.time_us for place, former in moved.items()}
    pairs = list(enumerate(zip(before, rows, strict=False)))
    last_unchanged = max((place for place, (former, row) in pairs if former == row), default=-1)
    in_place = {place: former for place, (former, row) in pairs if former != row and former.values == row.values}
    all_moved = len(in_place) == len(before) and len({row.values for row in before}) >= _FEWEST_DIFFERENT_ROWS
    for place, former in in_place.items():
        if all_moved or place < last_unchanged or rows[place].time_us - former.time_us in shifts_us:
            moved[place] = former
    return moved


def _unmistakable(before: Sequence[Fingerprint], rows: Sequence[Fingerprint]) -> dict[int, Fingerprint]:
    """Those with too many values to recur by chance. A stuck instrument repeats them, so each must stand once."""
    counts_before, counts_now = Counter(row.values for row in before), Counter(row.values for row in rows)
    lone = {
        row.values: row for row in before if row.is_rich and counts_before[row.values] == counts_now[row.values] == 1
    }
    moved = {place: lone[row.values] for place, row in enumerate(rows) if lone.get(row.values, row) != row}
    is_the_same_file = len(moved) > 1 or not set(before).isdisjoint(rows)
    return moved if is_the_same_file else {}
