"""The ASCII exports of Cimel's software. Each row is a date, a time and one record's words.

A header row is optional and is not believed, since real ones give wrong wavelengths.
"""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial
from typing import NamedTuple

from streams.errors import BadInput
from streams.readers.chunks import ForeignError, Item
from streams.readers.cimel import measurements
from streams.readers.cimel.halves import Half
from streams.readers.cimel.heads import ANY_HEAD_SKY_FILTERS_NM, POLARISED, head_with
from streams.readers.cimel.measurements import Stamp
from streams.readers.format import Table, TableStart
from streams.readers.names import site_by_folder
from streams.readers.places import site_fields
from streams.readers.text.cells import CellError, Row, decimals, delimiters, split_cells, trimmed
from streams.readers.text.dates import Order, clock_time, date_readings

_FIRST_WORD = 2  # after the date and the time
_SATURATED = re.compile(r"!+")
_SEPARATOR = r'[ "]*+[,;\t|][ "]*+'
_HEADER = re.compile(rf'[ "#]*+date{_SEPARATOR}(?:time|heure){_SEPARATOR}(?!.*\bao[dt])', re.IGNORECASE)
_NAMES_SUN_CHANNELS = re.compile(r"\bSUNI?[ _]\d{3,4}", re.IGNORECASE)
_DATE_AND_TIME = re.compile(rf'[ "]*+\d{{1,4}}[/.-]\w{{1,3}}[/.-]\d{{1,4}}{_SEPARATOR}\d\d?:\d\d')
_ADDED_ENDINGS = r"(?:\.(?:csv|tsv|txt|gz|bz2|xz)| \(\d+\)){0,3}"
_NO_SIDE = "a half of an almucantar, but only the file's name can tell which; end it in .ALR or .ALL"


class _Export(NamedTuple):
    cells: tuple[int, ...]  # how many a row may have
    read: Callable[["ExportTable", Row, str], Item]


def is_header(text: str) -> bool:
    """With no row to go by, a header counts only if it names the Sun's channels. Any other passes as a title."""
    return _HEADER.match(text) is not None and _NAMES_SUN_CHANNELS.search(text) is not None


def is_bare_row(text: str, file_name: str) -> bool:
    """Under an export's name, any dated row. Under another, one that has an export's length and whole counts."""
    if not _DATE_AND_TIME.match(text):
        return False
    if _ending(file_name):
        return True
    try:
        words = _cells(text)[_FIRST_WORD:]
    except CellError:
        return False
    is_status = len(words) == _STATUS_CELLS - _FIRST_WORD and len(words[0]) == 1 and words[0].isalpha()
    are_counts = all(word.isdigit() or _SATURATED.fullmatch(word) for word in words[:-1])
    return is_status or (are_counts and len(words) + _FIRST_WORD in _ENDING_BY_CELLS.keys() - {_STATUS_CELLS})


def _ending(file_name: str) -> str | None:
    found = re.search(rf"\.({'|'.join(ENDINGS + _UNREAD_ENDINGS)}){_ADDED_ENDINGS}$", file_name.lower())
    return found[1] if found else None


def _cells(text: str) -> list[str]:
    return trimmed(split_cells(text, delimiters(text)[0]))


class ExportTable(Table):
    """Nothing in it names the site or the instrument, so the folder stands for both."""

    def __init__(self, start: TableStart) -> None:
        self._file = start.source.name
        self._ending = _ending(self._file)
        if self._ending in _UNREAD_ENDINGS:
            raise ForeignError(f"it is a Cimel .{self._ending.upper()} export, whose layout is not known")
        self._name = site_by_folder(self._file)
        self._site = site_fields(self._name, start.source.places)
        self._fewest_decimals: int | None = None  # in the last cell of the rows so far

    def is_row(self, text: str) -> bool:
        return _DATE_AND_TIME.match(text) is not None or super().is_row(text)

    def read(self, text: str, origin: str) -> list[Item]:
        written = decimals(text)
        self._fewest_decimals = written if self._fewest_decimals is None else min(written, self._fewest_decimals)
        return self.read_alone(text, origin)

    def read_alone(self, text: str, origin: str) -> list[Item]:
        try:
            cells = _cells(text)
            if self._lacks_last_value(text, len(cells)):
                cells.append("")
            row = Row(["date", "time", *(f"column {k + 1}" for k in range(_FIRST_WORD, len(cells)))], cells)
            return [self._export(len(cells)).read(self, row, origin)]
        except CellError as error:
            return [error.at(origin)]

    def cut_short(self, text: str, origin: str) -> BadInput | None:
        if self._fewest_decimals is None or decimals(text) >= self._fewest_decimals:
            return None
        return BadInput(origin, "the file ends in the middle of this row")

    def _lacks_last_value(self, text: str, cells: int) -> bool:
        """An empty last cell is otherwise a trailing comma."""
        ends_in_empty_cell = text.rstrip(' "').endswith((",", ";", "\t"))
        return ends_in_empty_cell and self._ending is not None and cells + 1 in _EXPORTS[self._ending].cells

    def _export(self, cells: int) -> _Export:
        ending = self._ending or _ENDING_BY_CELLS.get(cells)
        if ending is None:
            raise CellError(f"the row has {cells} cells, which fits no Cimel export")
        export = _EXPORTS[ending]
        if cells not in export.cells:
            expected = " or ".join(map(str, export.cells))
            raise CellError(f"the row has {cells} cells, but one of a .{ending.upper()} export has {expected}")
        return export

    def _stamp(self, row: Row, origin: str, temperature_column: int | None = -1) -> Stamp:
        day, clock = date_readings(row.cells[0]).get(Order.DAY_FIRST), clock_time(row.cells[1])
        if day is None:
            raise CellError(f"{row.cells[0][:40]!r} is no date like 31/12/2024, with the day first", row.names[0])
        if clock is None:
            raise CellError(f"{row.cells[1][:40]!r} is no time like 13:05:59", row.names[1])
        moment = datetime.combine(day, clock, UTC)
        return Stamp(origin, self._name, self._site, moment, row.number(temperature_column))

    def _sun(self, row: Row, origin: str, readings: int = measurements.TRIPLET_READINGS) -> Item:
        counts = _counts(row, _FIRST_WORD)
        head = head_with(len(counts) // readings) or POLARISED
        return measurements.direct_sun(self._stamp(row, origin), head, counts, readings)

    def _half(self, row: Row, origin: str) -> Item:
        if self._ending is None:
            raise CellError(_NO_SIDE)
        counts = _counts(row, _FIRST_WORD + 1)
        return Half(self._file, self._stamp(row, origin), _sky_filter_nm(row), self._ending == "alr", counts)

    def _principal_plane(self, row: Row, origin: str) -> Item:
        counts = _counts(row, _FIRST_WORD + 1)
        return measurements.principal_plane(self._stamp(row, origin), _sky_filter_nm(row), counts)

    def _status(self, row: Row, origin: str) -> Item:
        letter, temperature, battery = range(_FIRST_WORD, _STATUS_CELLS)
        stamp = self._stamp(row, origin, temperature)
        return stamp.message("status", code=row.text(letter) or None, battery_v=row.number(battery))


def _counts(row: Row, first: int) -> list[float | None]:
    """From that column up to the last, which is the temperature."""
    counts = []
    for column in range(first, len(row.cells) - 1):
        count = None if _SATURATED.fullmatch(row.cells[column]) else row.number(column)
        if count is not None and not count.is_integer():
            raise CellError(f"{row.cells[column]!r} is no whole number of counts", row.names[column])
        counts.append(count)
    return counts


def _sky_filter_nm(row: Row) -> float:
    number = row.required(_FIRST_WORD)
    if not number.is_integer() or int(number) not in ANY_HEAD_SKY_FILTERS_NM:
        raise CellError(f"the wavelength of filter {number:g} is not known", row.names[_FIRST_WORD])
    return ANY_HEAD_SKY_FILTERS_NM[int(number)]


_STATUS_CELLS = 5
_EXPORTS = {
    "nsu": _Export((27, 33), ExportTable._sun),
    "ssk": _Export((48,), ExportTable._sun),
    "sun": _Export((11, 13), partial(ExportTable._sun, readings=1)),
    "alr": _Export((34,), ExportTable._half),
    "all": _Export((34,), ExportTable._half),
    "pp1": _Export((44,), ExportTable._principal_plane),
    "sta": _Export((_STATUS_CELLS,), ExportTable._status),
}
_UNREAD_ENDINGS = ("blk", "ppp")
_ENDING_BY_CELLS = {cells: ending for ending, export in _EXPORTS.items() for cells in export.cells}
ENDINGS = tuple(_EXPORTS)
