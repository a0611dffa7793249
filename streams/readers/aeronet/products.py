"""Tells measurements from AERONET's other products, and refuses those by name."""

import re
from collections.abc import Sequence

from streams.readers import limits
from streams.readers.aeronet.header import Header, names_date_and_time
from streams.readers.findings import ForeignError, UnusableError
from streams.readers.text.cells import CellError

ZENITH_KEY = r"solarzenithangle(?:degrees)?"

_AVERAGES = re.compile(r"\b(daily|monthly) averages", re.IGNORECASE)
_MONTHLY_LINE = re.compile(r"\W*+month\b.*ao[dt]_\d|\W*+\d{4}-[a-z]{3}\b", re.IGNORECASE)
_OTHER_SCAN = re.compile(r"hybrid|polari[sz]ed", re.IGNORECASE)
_SCAN_TITLE = re.compile(r"\W*+(?:version \d: )?(?:raw )?(hybrid|polari[sz]ed)", re.IGNORECASE)
_MOON_TITLE = re.compile(r"direct moon|lunar aod", re.IGNORECASE)
_MOON = "readings of the Moon"
_MOON_ZENITH_KEY = r"(?:lunar|moon)zenith.*"
# By a column that only that product has. A column that a user added under a similar name refuses nothing.
_OTHER_PRODUCTS = {
    r"ssa\d.*|aotext.*|almtype|inversiondataqualitylevel|singlescatteringalbedo.*": "inversion products",
    r"aod\d+nmtotal": "total optical depths (use the .lev file of the same download)",
    r"(?:fine|coarse)modeaod\d.*": "fine and coarse modes of optical depth",
    r"degreeof(?:linear)?polarization.*": "polarized scans",
}


def refuse_other_products(header: Header) -> None:
    if len(header.names) > limits.MAX_COLUMNS:
        raise UnusableError(f"the header has {len(header.names):,} columns; the limit is {limits.MAX_COLUMNS:,}")
    for pattern, product in _OTHER_PRODUCTS.items():
        if header.column(pattern) is not None:
            raise _other_product(product)
    if header.column(_MOON_ZENITH_KEY) is not None and header.column(ZENITH_KEY) is None:
        raise _other_product(_MOON)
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


def refusal_without_header(lines: Sequence[str]) -> UnusableError | None:
    if averages := _averages(lines):
        return averages
    if any(map(_MONTHLY_LINE.match, lines)):
        return _not_measurements("monthly")
    if any(map(names_date_and_time, lines)):
        return UnusableError("its columns are not separated by commas, semicolons or tabs")
    return None


def _other_product(product: str) -> UnusableError:
    return ForeignError(f"holds {product}, not plain sky scans or direct-Sun readings")


def _other_scan(kind: str) -> str:
    return f"{kind.lower()} scans cannot be read, only almucantars and principal planes"


def _averages(lines: Sequence[str]) -> UnusableError | None:
    found = next(filter(None, map(_AVERAGES.search, lines)), None)
    return _not_measurements(found[1].lower()) if found else None


def _not_measurements(period: str) -> UnusableError:
    return UnusableError(f"holds {period} averages, which are not measurements; download `All Points` instead")
