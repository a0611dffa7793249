"""The ASCII exports of Cimel's software. Each row is a date, a time and one record's words.

A header row is optional and is not believed, since real ones give wrong wavelengths.
"""

import re
from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from functools import partial
from typing import NamedTuple

from streams.readers.cimel import measurements
from streams.readers.cimel.halves import Half
from streams.readers.cimel.heads import ANY_HEAD_SKY_FILTERS_NM, POLARISED, head_with
from streams.readers.cimel.measurements import Stamp
from streams.readers.findings import ForeignError, Item, Source
from streams.readers.format import TableStart, TextFormat, station_by_folder
from streams.readers.stations import Sighting
from streams.readers.text.cells import CellError, Row, decimals, delimiters, split_cells, trimmed, whole_name
from streams.readers.text.dated import DatedTable
from streams.readers.text.dates import Order, date_readings

_FIRST_WORD = 2  # after the date and the time
_SATURATED = re.compile(r"!+")
_SEPARATOR = r'[ "]*+[,;\t|][ "]*+'
_HEADER = re.compile(rf'[ "#]*+date{_SEPARATOR}(?:time|heure){_SEPARATOR}(?!.*\bao[dt])', re.IGNORECASE)
_NAMES_SUN_CHANNELS = re.compile(r"\bSUNI?[ _]\d{3,4}", re.IGNORECASE)
_DATE_AND_TIME = re.compile(rf'[ "]*+(\d{{1,4}}[/.-]\w{{1,3}}[/.-]\d{{1,4}}){_SEPARATOR}\d\d?:\d\d')
_AS_EXPORTED = re.compile(r"\d\d/\d\d/\d{4}")
_ADDED_ENDINGS = r"(?:\.(?:csv|tsv|txt|gz|bz2|xz|zst)| \(\d+\)){0,3}"
_NO_SIDE = "a half of an almucantar, but only the file's name can tell which; end it in .ALR or .ALL"


class _Export(NamedTuple):
    cells: tuple[int, ...]  # how many a row may have
    read: Callable[["ExportTable", Row, Stamp], Item]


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
    are_counts = all(whole_name(word).isdigit() or _SATURATED.fullmatch(word) for word in words[:-1])
    return is_status or (are_counts and len(words) + _FIRST_WORD in _ENDING_BY_CELLS.keys() - {_STATUS_CELLS})


def _ending(file_name: str) -> str | None:
    found = re.search(rf"\.({'|'.join(ENDINGS + _UNREAD_ENDINGS)}){_ADDED_ENDINGS}$", file_name.lower())
    return found[1] if found else None


def _cells(text: str) -> list[str]:
    return trimmed(split_cells(text, delimiters(text)[0]))


def _sighting(source: Source) -> Sighting | None:
    return Sighting() if _ending(source.name) else None


class ExportTable(DatedTable):
    """Nothing in it names the site or the instrument, so its folder tells both."""

    def __init__(self, start: TableStart) -> None:
        super().__init__(date_column=0, time_column=1)
        self._file = start.source.name
        self._ending = _ending(self._file)
        if self._ending in _UNREAD_ENDINGS:
            raise ForeignError(f"it is a Cimel .{self._ending.upper()} export, whose layout is not known")
        station = station_by_folder(start.source)
        self._name, self._site = station.instrument, start.source.places.site_fields(station.site)
        self._fewest_decimals: int | None = None  # in the last cell of the rows so far

    def is_row(self, text: str) -> bool:
        return _DATE_AND_TIME.match(text) is not None or super().is_row(text)

    def row(self, text: str) -> Row:
        written = decimals(text)
        self._fewest_decimals = written if self._fewest_decimals is None else min(written, self._fewest_decimals)
        cells = _cells(text)
        if self._lacks_last_value(text, len(cells)):
            cells.append("")
        self._export(len(cells))
        return Row(_NAMES, cells)

    def item(self, row: Row, origin: str, time: datetime) -> Item:
        is_status = len(row.cells) == _STATUS_CELLS
        temperature_c = row.number(len(row.cells) - (2 if is_status else 1))
        stamp = Stamp(origin, self._name, self._site, time, temperature_c)
        return self._export(len(row.cells)).read(self, row, stamp)

    def likeliest_order(self, rows: Sequence[str]) -> Order | None:
        """An instrument measures on days that follow each other, not on one day of each month.

        One date alone is day first if it is written as Cimel's software does. A spreadsheet's may be either.
        """
        dates = {found[1] for found in map(_DATE_AND_TIME.match, rows) if found}
        readings = [both for both in map(date_readings, dates) if len(both) == len(Order)]
        if len(readings) > 1:
            return min(Order, key=lambda order: _span([both[order] for both in readings]))
        return Order.DAY_FIRST if all(map(_AS_EXPORTED.fullmatch, dates)) else None

    def is_cut_short(self, text: str) -> bool:
        return self._fewest_decimals is not None and decimals(text) < self._fewest_decimals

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

    def _sun(self, row: Row, stamp: Stamp, readings: int = measurements.TRIPLET_READINGS) -> Item:
        counts = _counts(row, _FIRST_WORD)
        return measurements.direct_sun(stamp, head_with(len(counts) // readings) or POLARISED, counts, readings)

    def _half(self, row: Row, stamp: Stamp) -> Item:
        if self._ending is None:
            raise CellError(_NO_SIDE)
        return Half(self._file, stamp, _sky_filter_nm(row), self._ending == "alr", _counts(row, _FIRST_WORD + 1))

    def _principal_plane(self, row: Row, stamp: Stamp) -> Item:
        return measurements.principal_plane(stamp, _sky_filter_nm(row), _counts(row, _FIRST_WORD + 1))

    def _status(self, row: Row, stamp: Stamp) -> Item:
        letter, _, battery = range(_FIRST_WORD, _STATUS_CELLS)
        return stamp.message("status", code=row.text(letter) or None, battery_v=row.number(battery))


def _span(days: list[date]) -> timedelta:
    return max(days) - min(days)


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
_NAMES = ["date", "time", *(f"column {place + 1}" for place in range(_FIRST_WORD, max(_ENDING_BY_CELLS)))]
ENDINGS = tuple(_EXPORTS)

CIMEL_EXPORT = TextFormat(
    name="Cimel ASCII export",
    endings=ENDINGS,
    is_header=is_header,
    is_bare_row=is_bare_row,
    table=ExportTable,
    sighting=_sighting,
)
