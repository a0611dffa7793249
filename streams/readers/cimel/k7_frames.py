"""Cuts the bytes of a K7 file into headers and records, and finds the next good record after damage."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import NamedTuple

from streams.readers.cimel import k7_layout as layout

_FIRMWARE_NAME = re.compile(rb"SP[0-9A-F]{2}")
_PADDING = re.compile(rb"\xff{2,}")
_TIME_DIGIT = rb"[\x00-\x59]"
# Where a record or a joined file's header may begin. It spares a look at every byte of the damage.
_MAY_BEGIN = re.compile(rb"(?=.{5}[\x01-\x12][\x01-\x31]" + _TIME_DIGIT * 3 + rb"|.{128}SP)", re.DOTALL)
_SHORTEST_FILLER = 2
_LONGEST_FRAME = layout.HEADER_BYTES
_FIRST_TWO_DIGIT_YEAR = 90


class Header(NamedTuple):
    offset: int
    raw: bytes


class Record(NamedTuple):
    offset: int
    raw: bytes


class Damage(NamedTuple):
    offset: int
    resumes_at: int | None  # None where no good record follows


def is_header(raw: bytes, start: int = 0) -> bool:
    names_firmware = _FIRMWARE_NAME.match(raw, start + layout.FIRMWARE.start) is not None
    return names_firmware and b"\0\0" in raw[start : start + layout.HEADER_BYTES]  # a text may hold those letters


def framed_length(raw: bytes, start: int) -> int | None:
    """The length of the record or filler that begins here, if it ends as it should."""
    length = raw[start + 1] if start + 1 < len(raw) else 0
    end = start + length
    return length if length >= 4 and raw[end - 2 : end] == bytes((layout.END_MARK, length)) else None


def record_time(record: bytes) -> datetime | None:
    digits = record[layout.TIME].hex()
    if len(record) < layout.FRAME_BYTES or not digits.isdigit():
        return None
    year, month, day, hour, minute, second = (int(digits[place : place + 2]) for place in range(0, 12, 2))
    century = 1900 if year >= _FIRST_TWO_DIGIT_YEAR else 2000
    try:
        return datetime(century + year, month, day, hour, minute, second, tzinfo=UTC)
    except ValueError:
        return None


def is_dated_record(raw: bytes, start: int) -> bool:
    """With no checksum, a frame and a valid time are what tells a record from chance."""
    length = framed_length(raw, start)
    return length is not None and record_time(raw[start : start + length]) is not None


class Frames:
    """Takes a file's bytes as they come. What cannot be told yet waits for more."""

    def __init__(self) -> None:
        self._raw = b""
        self._base = 0  # the offset of `_raw` in the file
        self._place = 0  # within `_raw`
        self._damaged_from: int | None = None
        self._in_padding = False

    def take(self, chunk: bytes, *, is_last: bool = False) -> Iterator[Header | Record | Damage]:
        self._base += self._place
        self._raw, self._place = self._raw[self._place :] + chunk, 0
        if self._offset == 0 and len(self._raw) >= layout.HEADER_BYTES:
            yield self._header()
        while self._offset > 0 and self._place < len(self._raw):
            if self._damaged_from is not None:
                if not self._find_next(is_last):
                    break
                yield Damage(self._damaged_from, self._offset)
                self._damaged_from = None
            elif frame := self._record_or_header():
                yield frame
            elif not self._skip_filler(is_last):
                if not is_last and self._left < _LONGEST_FRAME:
                    break
                self._damaged_from = self._offset
        if is_last and (self._damaged_from is not None or self._offset == 0):
            yield Damage(self._damaged_from or 0, None)

    @property
    def _offset(self) -> int:
        return self._base + self._place

    @property
    def _left(self) -> int:
        return len(self._raw) - self._place

    def _advance(self, length: int) -> bytes:
        self._in_padding = False
        self._place += length
        return self._raw[self._place - length : self._place]

    def _header(self) -> Header:
        return Header(self._offset, self._advance(layout.HEADER_BYTES))

    def _record_or_header(self) -> Header | Record | None:
        if self._raw[self._place] == layout.FILLER:
            return None
        if length := framed_length(self._raw, self._place):
            return Record(self._offset, self._advance(length))
        return self._header() if self._is_joined_header(self._place) else None

    def _is_joined_header(self, start: int) -> bool:
        return start + layout.HEADER_BYTES <= len(self._raw) and is_header(self._raw, start)

    def _skip_filler(self, is_last: bool) -> bool:
        """Whether filler or padding stood here. Filler goes by its length, as it can enclose a stale record."""
        if self._raw[self._place] != layout.FILLER:
            return False
        if padding := _PADDING.match(self._raw, self._place):
            self._advance(len(padding[0]) - 1)  # its last byte may begin a filler
            self._in_padding = True
        elif length := self._filler_length(is_last):
            self._advance(length)
        elif self._ends_padding(is_last):
            self._advance(1)
        else:
            return False
        return True

    def _filler_length(self, is_last: bool) -> int | None:
        if self._left < _SHORTEST_FILLER:
            return None
        length = self._raw[self._place + 1]
        if length == _SHORTEST_FILLER or framed_length(self._raw, self._place):
            return length
        ends_the_file = is_last and length == self._left
        leads_on = length > _SHORTEST_FILLER and framed_length(self._raw, self._place + length) is not None
        return length if (ends_the_file or leads_on) and not self._in_padding else None

    def _ends_padding(self, is_last: bool) -> bool:
        if self._left == 1:
            return is_last
        follows = self._place + 1
        return self._in_padding and (is_dated_record(self._raw, follows) or self._is_joined_header(follows))

    def _find_next(self, is_last: bool) -> bool:
        """Moves on to the next good record or header. Without one, it moves as far as the bytes so far can tell."""
        told_to = len(self._raw) if is_last else len(self._raw) - _LONGEST_FRAME
        for candidate in _MAY_BEGIN.finditer(self._raw, self._place):
            start = candidate.start()
            if start > told_to:
                break
            is_record = self._raw[start] != layout.FILLER and is_dated_record(self._raw, start)
            if is_record or (self._raw[start] != layout.FILLER and self._is_joined_header(start)):
                self._place = start
                return True
        self._place = max(self._place, told_to)
        return False
