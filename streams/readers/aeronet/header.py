"""Finds the header by its `Date(` and `Time(` columns, and tells measurements from AERONET's other products."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from streams.readers import limits
from streams.readers.aeronet.cells import DOWNLOADED_DATE, CellError, plain_number, split_cells
from streams.readers.chunks import ForeignError, UnusableError

_DATE = re.compile(r"date[ _]?\(", re.IGNORECASE)
_TIME = re.compile(r"time[ _]?\(", re.IGNORECASE)
_AVERAGES = re.compile(r"\b(daily|monthly) averages", re.IGNORECASE)
_OTHER_SCAN = re.compile(r"hybrid|polari[sz]ed", re.IGNORECASE)
_SCAN_TITLE = re.compile(r"\W*+(?:version \d: )?(?:raw )?(hybrid|polari[sz]ed)", re.IGNORECASE)
_MOON_TITLE = re.compile(r"direct moon|lunar aod", re.IGNORECASE)
_MOON = "readings of the Moon"
_OTHER_PRODUCTS = {
    r"ssa\d.*|aotext.*|almtype|.*inversion.*|singlescatteringalbedo.*": "inversion products",
    r"aod\d+nmtotal": "total optical depths (use the .lev file of the same download)",
    r"(?:fine|coarse)(?:mode)?aod.*": "fine and coarse modes of optical depth",
    r".*(?:lunar|moon).*": _MOON,
    r".*polarization.*": "polarized scans",
}


class Header(NamedTuple):
    names: list[str]
    delimiter: str
    preamble: Sequence[str] = ()
    origin: str = ""

    @property
    def keys(self) -> list[str]:
        """The names without letter case or punctuation."""
        return [re.sub(r"[^a-z0-9]", "", name.lower().replace("µ", "u").replace("μ", "u")) for name in self.names]

    def column(self, *patterns: str) -> int | None:
        """The first column whose key matches, trying the patterns in turn."""
        keys = self.keys
        return next((k for pattern in patterns for k, key in enumerate(keys) if re.fullmatch(pattern, key)), None)

    def first(self, pattern: re.Pattern[str]) -> int:
        return next(k for k, name in enumerate(self.names) if pattern.match(name))

    @property
    def date_column(self) -> int:
        return self.first(_DATE)

    @property
    def time_column(self) -> int:
        return self.first(_TIME)

    def with_second_row(self, text: str) -> "Header | None":
        """A second row has no date, and gives the angles or the units under the labels of the first."""
        try:
            cells = _trimmed(split_cells(text, self.delimiter))
        except CellError:
            return None
        if not len(self.names) / 2 < len(cells) <= limits.MAX_COLUMNS or re.search(r"\d", "".join(cells[:4])):
            return None
        pairs = zip_longest(self.names, cells, fillvalue="")
        angled = [
            f"{top}_{low}" if plain_number(low) is not None and plain_number(top) is None else top for top, low in pairs
        ]
        return self._replace(names=angled)


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_header(text: str) -> Header | None:
    if "(" not in text or not (_DATE.search(text) and _TIME.search(text)):
        return None
    text = text.lstrip("#")
    for delimiter in sorted(";\t|,", key=lambda mark: (text.count(mark) < 3, mark == ",", -text.count(mark))):
        try:
            names = _trimmed(split_cells(text, delimiter))
        except CellError:
            continue
        if any(map(_DATE.match, names)) and any(map(_TIME.match, names)):
            return Header(names, delimiter)
    return None


def refuse_other_products(header: Header) -> None:
    if len(header.names) > limits.MAX_COLUMNS:
        raise UnusableError(f"the header has {len(header.names):,} columns; the limit is {limits.MAX_COLUMNS:,}")
    for pattern, product in _OTHER_PRODUCTS.items():
        if header.column(pattern) is not None:
            raise _other_product(product)
    if averages := _averages(header.preamble):
        raise averages
    if header.column(r"nao[dt]\d+(?:nm)?") is not None:  # counts of the readings behind each mean
        raise _not_measurements("daily")
    for line in header.preamble:
        if title := _SCAN_TITLE.match(line):
            raise UnusableError(_other_scan(title[1]))
        if _MOON_TITLE.search(line):
            raise _other_product(_MOON)


def refuse_other_scan(scan_type: str, column: str) -> None:
    if other := _OTHER_SCAN.search(scan_type):
        raise CellError(_other_scan(other[0]), column)


def refusal_without_header(lines: Sequence[str], about_rows: str | None) -> UnusableError:
    if not lines:
        return ForeignError("it is empty")
    if averages := _averages(lines):
        return averages
    if any(re.match(r"\W*+month\b.*ao[dt]_\d|\W*+\d{4}-[a-z]{3}\b", line, re.IGNORECASE) for line in lines):
        return _not_measurements("monthly")
    if any(_DATE.search(line) and _TIME.search(line) for line in lines):
        return UnusableError("its columns are not separated by commas, semicolons or tabs")
    if about_rows and any(map(DOWNLOADED_DATE.search, lines)):
        return UnusableError(f"holds {about_rows}")
    return ForeignError("it is neither JSON lines nor an AERONET table with `Date(` and `Time(` columns")


def _other_product(product: str) -> UnusableError:
    return ForeignError(f"holds {product}, not plain sky scans or direct-Sun readings")


def _other_scan(kind: str) -> str:
    return f"{kind.lower()} scans cannot be read, only almucantars and principal planes"


def _averages(lines: Sequence[str]) -> UnusableError | None:
    found = next(filter(None, map(_AVERAGES.search, lines)), None)
    return _not_measurements(found[1].lower()) if found else None


def _not_measurements(period: str) -> UnusableError:
    return UnusableError(f"holds {period} averages, which are not measurements; download `All Points` instead")
