"""Cuts the bytes of a K7 file into headers and records, and finds the next good record after damage."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import NamedTuple

from streams.readers.cimel import k7_layout as layout

_FIRMWARE_NAME = re.compile(rb"SP[0-9A-F]{2}")
_PADDING = re.compile(rb"\xff+")
_TIME_DIGIT = rb"[\x00-\x59]"
# Where a record or a joined file's header may begin. It spares a look at every byte of the damage.
_MAY_BEGIN = re.compile(rb"(?=.{5}[\x01-\x12][\x01-\x31]" + _TIME_DIGIT * 3 + rb"|.{128}SP)", re.DOTALL)
_SHORTEST_FILLER = 2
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


def newest_time(raw: bytes, header_at: int) -> datetime | None:
    """That of the record which follows a header."""
    start = header_at + layout.HEADER_BYTES
    return record_time(raw[start : start + layout.FRAME_BYTES])


def frames(raw: bytes) -> Iterator[Header | Record | Damage]:
    if len(raw) < layout.HEADER_BYTES:
        yield Damage(0, None)
        return
    yield Header(0, raw[: layout.HEADER_BYTES])
    place = layout.HEADER_BYTES
    while place < len(raw):
        if raw[place] == layout.FILLER:
            length = _padding_length(raw, place) or _filler_length(raw, place)
        elif length := framed_length(raw, place):
            yield Record(place, raw[place : place + length])
        elif _is_joined_header(raw, place):
            length = layout.HEADER_BYTES
            yield Header(place, raw[place : place + length])
        if not length:
            resumes_at = _next_good(raw, place)
            yield Damage(place, resumes_at)
            length = (resumes_at or len(raw)) - place
        place += length


def _is_joined_header(raw: bytes, start: int) -> bool:
    return start + layout.HEADER_BYTES <= len(raw) and is_header(raw, start)


def _begins_a_frame(raw: bytes, start: int) -> bool:
    return raw[start] != layout.FILLER and (is_dated_record(raw, start) or _is_joined_header(raw, start))


def _padding_length(raw: bytes, start: int) -> int:
    """Of the run of 0xFF that begins here, less its last byte where that begins a filler."""
    padding = _PADDING.match(raw, start)
    assert padding is not None
    end = padding.end()
    if end == len(raw):
        return end - start
    begins_a_filler = raw[end] == _SHORTEST_FILLER or framed_length(raw, end - 1) is not None
    is_all_padding = end - start > 1 and not begins_a_filler and _begins_a_frame(raw, end)
    return end - start if is_all_padding else end - start - 1


def _filler_length(raw: bytes, start: int) -> int | None:
    """Filler goes by its length, as it can enclose a stale record."""
    length = raw[start + 1]
    if length == _SHORTEST_FILLER or framed_length(raw, start):
        return length
    ends_the_file = start + length == len(raw)
    leads_on = length > _SHORTEST_FILLER and framed_length(raw, start + length) is not None
    follows_padding = raw[start - 1] == layout.FILLER
    return length if (ends_the_file or leads_on) and not follows_padding else None


def _next_good(raw: bytes, start: int) -> int | None:
    candidates = (found.start() for found in _MAY_BEGIN.finditer(raw, start + 1))
    return next((place for place in candidates if _begins_a_frame(raw, place)), None)
