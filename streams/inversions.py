"""Reads AERONET's own inversions of versions 2 and 3.

They are results to compare with, and no measurements, so they stand outside the list of formats.
"""

import re
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from processors.channels import nominal_nm
from processors.messages import Site
from streams.errors import BadInput
from streams.readers.files import Reader
from streams.readers.findings import Findings, Found, Source
from streams.readers.sources import entries
from streams.readers.text.cells import CellError, Row, column_key, delimiters, plain_number, row_under, split_cells
from streams.readers.text.cells import trimmed as without_empty_end
from streams.readers.text.dates import Order, clock_time, date_readings
from streams.readers.text.lines import Lines
from streams.text import as_text

_HEADER_WITHIN_LINES = 20
# Each property's columns in version 2 and in version 3, without case or punctuation. The group is the wavelength.
_COLUMNS = {
    "ssa": re.compile(r"ssa(\d+)t|singlescatteringalbedo(\d+)nm"),
    "asymmetry": re.compile(r"asym(\d+)t|asymmetryfactortotal(\d+)nm"),
    "surface_albedo": re.compile(r"albedo(\d+)|surfacealbedo(\d+)n?m"),
}
_SITE_COLUMNS = ("site", "aeronetsite")
_LOCATION = re.compile(r"\bLocations?=([^,;\t\"]+)")
_COORDINATE = re.compile(r"\b(lat|long)=(-?\d+(?:[.,]\d+)?)")
_AVERAGES = re.compile(r"(daily|monthly) averages", re.IGNORECASE)


class Inversion(NamedTuple):
    """One channel of one inversion. A file may hold only some of the properties."""

    site: Site | None  # None where the file names none
    time: datetime
    channel_nm: int
    ssa: float | None = None
    asymmetry: float | None = None
    surface_albedo: float | None = None


class _Header(NamedTuple):
    names: list[str]
    delimiter: str
    date: int
    time: int
    properties: dict[int, dict[str, int]]  # the columns of each channel

    def find(self, *keys: str) -> int | None:
        return next((place for place, name in enumerate(self.names) if column_key(name) in keys), None)


def holds_inversions(path: Path) -> bool:
    """Told by content. A file that cannot be opened is left for the other readers to report."""
    headers: list[_Header] = []

    def look(source: Source) -> Findings:
        headers.extend(filter(None, map(_header, islice(_lines(source), _HEADER_WITHIN_LINES))))
        yield Found([])

    _complaints(path, look)
    return bool(headers)


def read_inversions(path: Path) -> list[Inversion | BadInput]:
    """Each channel of each row, or what is wrong with the row."""
    items: list[Inversion | BadInput] = []

    def read(source: Source) -> Findings:
        items.extend(_table(source.name, _lines(source)))
        yield Found([])

    complaints = _complaints(path, read)
    return [*items, *complaints]


def _complaints(path: Path, read: Callable[[Source], Findings]) -> list[BadInput]:
    """Has `read` called for the file, or for each file that is packed in it."""
    findings = (finding for entry in entries(path) for finding in Reader().findings(entry, read))
    found = (finding for finding in findings if isinstance(finding, Found))
    return [item for finding in found for item in finding.items if isinstance(item, BadInput)]


def _lines(source: Source) -> Iterator[str]:
    lines = Lines(source)
    yield from map(as_text, chain.from_iterable(lines))
    yield as_text(lines.rest)


def _header(line: str) -> _Header | None:
    if "date" not in line.lower():
        return None
    delimiter = delimiters(line)[0]
    try:
        names = without_empty_end(split_cells(line, delimiter))
    except CellError:
        return None
    keys = list(map(column_key, names))
    date, time = (next((k for k, key in enumerate(keys) if key.startswith(word)), None) for word in ("date", "time"))
    properties: dict[int, dict[str, int]] = {}
    for place, key in enumerate(keys):
        for name, pattern in _COLUMNS.items():
            if found := pattern.fullmatch(key):
                properties.setdefault(nominal_nm(float(found[1] or found[2])), {})[name] = place
    is_inversion = any(columns.keys() & {"ssa", "asymmetry"} for columns in properties.values())
    if date is None or time is None or not is_inversion:
        return None
    return _Header(names, delimiter, date, time, properties)


def _table(name: str, lines: Iterator[str]) -> Iterator[Inversion | BadInput]:
    """Joined downloads are read too: each preamble and header holds for the rows after it."""
    header: _Header | None = None
    site: Site | None = None
    for number, line in enumerate(lines, 1):
        if _AVERAGES.search(line):
            yield BadInput(f"{name}:{number}", "averages cannot be matched to scans: download all points")
            return
        if new_header := _header(line):
            header = new_header
        elif stated := _site_of_preamble(line):
            site, header = stated, None
        elif line.startswith("AERONET Version"):
            site, header = None, None
        elif header and line.strip(' ,;\t"'):
            try:
                yield from _channels(row_under(header.names, line, header.delimiter), header, site)
            except CellError as error:
                yield error.at(f"{name}:{number}")


def _site_of_preamble(line: str) -> Site | None:
    name = _LOCATION.search(line)
    if name is None:
        return None
    coordinates = dict(_COORDINATE.findall(line))
    return Site(name[1], *(plain_number(coordinates.get(key, "")) for key in ("lat", "long")))


def _channels(row: Row, header: _Header, site: Site | None) -> list[Inversion]:
    if row.text(header.find("retrievalmeasurementscantype")).lower() == "hybrid":
        return []  # not from an almucantar
    dates, clock = date_readings(row.text(header.date)), clock_time(row.text(header.time))
    if Order.DAY_FIRST not in dates:
        raise CellError(f"{row.cells[header.date][:40]!r} is no date, with the day first", header.names[header.date])
    if clock is None:
        raise CellError(f"{row.cells[header.time][:40]!r} is no time", header.names[header.time])
    time = datetime.combine(dates[Order.DAY_FIRST], clock, UTC)
    if name := row.text(header.find(*_SITE_COLUMNS)):
        site = Site(name, *(row.coordinate(header.find(key)) for key in ("latitudedegrees", "longitudedegrees")))
    return [
        Inversion(site, time, channel_nm, *(row.number(columns.get(name)) for name in _COLUMNS))
        for channel_nm, columns in header.properties.items()
    ]
