"""Dates and times as AERONET and spreadsheets write them."""

import re
from collections.abc import Mapping
from datetime import date, time
from enum import StrEnum
from functools import lru_cache

from processors.messages import EARLIEST_YEAR, LATEST_YEAR

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MIDNIGHT = r"(?:[ T]0?0:00(?::00)?Z?)?"
_YEAR_FIRST = re.compile(r"(\d{4})[-/:.](\d\d?)[-/:.](\d\d?)" + _MIDNIGHT, re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/:. ])(\d\d?|[a-z]{3})\2(\d{4}|\d\d)" + _MIDNIGHT, re.ASCII | re.IGNORECASE)
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,6}))?)? ?([ap]m|z|utc)?", re.ASCII | re.IGNORECASE)
_PLAIN_CLOCK = re.compile(r"(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d", re.ASCII)
_FIRST_TWO_DIGIT_YEAR = 90  # the network began in 1993


class Order(StrEnum):
    DAY_FIRST = "day first"
    MONTH_FIRST = "month first"


def _valid(year: int, month: int, day: int) -> date | None:
    try:
        return date(year, month, day) if EARLIEST_YEAR <= year <= LATEST_YEAR else None
    except ValueError:
        return None


@lru_cache(maxsize=256)
def date_readings(cell: str) -> Mapping[Order, date]:
    """The date under each order that can read it. Only slashes and hyphens leave the order in doubt."""
    if iso := _YEAR_FIRST.fullmatch(cell):
        day_first = month_first = _valid(*map(int, iso.groups()))
    elif parts := _YEAR_LAST.fullmatch(cell):
        first, middle, year = int(parts[1]), parts[3].lower(), int(parts[4])
        if len(parts[4]) == 2:
            year += 1900 if year >= _FIRST_TWO_DIGIT_YEAR else 2000
        second = int(middle) if middle.isdigit() else _MONTHS.index(middle) + 1 if middle in _MONTHS else 0
        day_first = _valid(year, second, first)
        month_first = _valid(year, first, second) if parts[2] in "/-" and middle.isdigit() else day_first
    else:
        return {}
    return {order: day for order, day in zip(Order, (day_first, month_first), strict=True) if day}


def clock_time(cell: str) -> time | None:
    if _PLAIN_CLOCK.fullmatch(cell):
        return time.fromisoformat(cell)
    parts = _CLOCK.fullmatch(cell)
    if parts is None:
        return None
    hour, half = int(parts[1]), (parts[5] or "").lower()
    if half in ("am", "pm"):
        hour = hour % 12 + 12 * (half == "pm") if hour <= 12 else 99
    try:
        return time(hour, int(parts[2]), int(parts[3] or 0), int((parts[4] or "").ljust(6, "0")))
    except ValueError:
        return None
