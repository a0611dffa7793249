"""The columns of a table of crosses or matrices, found by their names, and one row's cells."""

import re
from datetime import UTC, datetime

from processors.messages import in_utc
from streams.readers.findings import UnusableError
from streams.readers.text.cells import CellError, Row, column_key, delimiters, row_under, split_cells, trimmed
from streams.readers.text.dates import clock_time, date_readings

_SIGNAL = re.compile("signal", re.IGNORECASE)
_OFFSETS = ("offset_deg", "azimuth_offset_deg", "zenith_offset_deg", "elevation_offset_deg")
_OTHERS = ("signal", "seconds", "wavelength_nm", "time", "tracked_at", "branch", "axis", "source")
_OWNER = ("instrument", "site", "latitude", "longitude", "elevation_m")
_BY_KEY = {column_key(name): name for name in (*_OFFSETS, *_OTHERS, *_OWNER)}
_CROSS_NEEDS = ("branch", "axis", "tracked_at", "seconds", "wavelength_nm")
_MATRIX_NEEDS = ("time", "azimuth_offset_deg", "seconds", "wavelength_nm")


def _names(text: str) -> list[str]:
    return trimmed(split_cells(text.lstrip("#"), delimiters(text)[0]))


def is_header(text: str) -> bool:
    if not _SIGNAL.search(text):
        return False
    try:
        known = {_BY_KEY.get(column_key(name)) for name in _names(text)}
    except CellError:
        return False
    return "signal" in known and not known.isdisjoint(_OFFSETS)


class Columns:
    def __init__(self, header: str) -> None:
        self._delimiter, self._names = delimiters(header)[0], _names(header)
        self._places: dict[str, int] = {}
        for place, written in enumerate(self._names):
            name = _BY_KEY.get(column_key(written))
            if name in self._places:
                raise UnusableError(f"the header names {name} twice")
            if name:
                self._places[name] = place
        self.holds_crosses = self.has("offset_deg")
        self._require(_CROSS_NEEDS if self.holds_crosses else _MATRIX_NEEDS)
        if not self.holds_crosses and self.has("zenith_offset_deg") == self.has("elevation_offset_deg"):
            raise UnusableError("a matrix needs one of zenith_offset_deg (positive down) or elevation_offset_deg (up)")

    def has(self, name: str) -> bool:
        return name in self._places

    def cells(self, text: str) -> "Cells":
        return Cells(row_under(self._names, text, self._delimiter), self._places)

    def _require(self, needed: tuple[str, ...]) -> None:
        if missing := [name for name in needed if not self.has(name)]:
            what = "crosses" if self.holds_crosses else "matrices"
            raise UnusableError(f"a table of {what} also needs these columns: {', '.join(missing)}")


class Cells:
    """One row, by the names of its columns. A column that the table lacks reads as empty."""

    def __init__(self, row: Row, places: dict[str, int]) -> None:
        self._row, self._places = row, places

    def text(self, name: str) -> str:
        return self._row.text(self._places.get(name))

    def number(self, name: str) -> float | None:
        return self._row.coordinate(self._places.get(name))

    def required(self, name: str) -> float:
        value = self.number(name)
        if value is None:
            raise CellError("missing", name)
        return value

    def time(self, name: str) -> datetime:
        """In UTC unless it names a zone."""
        cell = self.text(name)
        day, _, clock = cell.replace("T", " ", 1).partition(" ")
        days, time_of_day = set(date_readings(day).values()), clock_time(clock)
        if len(days) > 1:
            raise CellError(f"{day!r} may be day first or month first; write it like 2024-12-31", name)
        try:
            if days and time_of_day is not None:
                return datetime.combine(days.pop(), time_of_day, UTC)
            if clock:
                return in_utc(datetime.fromisoformat(cell))
        except ValueError:
            pass
        raise CellError(f"{cell[:40]!r} is no time like 2024-12-31T13:05:59Z", name)
