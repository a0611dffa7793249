"""The columns of direct-Sun readings."""

import re
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

from processors.channels import same_channel
from processors.direct_sun.message import Channel, DirectSun
from processors.messages import LONGEST_NM, MAX_GROUPS, SHORTEST_NM, Site
from streams.codec import Received
from streams.readers.aeronet.header import Header
from streams.readers.aeronet.products import ZENITH_KEY
from streams.readers.aeronet.sky import in_nanometres
from streams.readers.findings import UnusableError
from streams.readers.text.cells import CellError, Row, plain_number, split_cells, trimmed

_DEPTH = re.compile(r"ao[dt](\d{3,4})(?:nm)?")
_EXACT_WAVELENGTH = re.compile(r"exactwavelengthsof.*")
_OWN_EXPORT = "made by Aureole"
_LEVELS = {"lev10": 1.0, "lev15": 1.5, "lev20": 2.0}
_UNSCREENED_LEVEL = 1.0
# No photometer measures a depth beyond these, nor one of exactly -1. People write such numbers for "missing".
_LEAST_DEPTH, _GREATEST_DEPTH, _ROUND_FILL_VALUE = -5.0, 9.99, -1.0
_DOWNLOADED_GAPS = ("-999.000000", "-999.", "N/A")
_MOST_GAPS = 20
# Each field's column, and the bounds outside which its value is left out and the reading is kept.
_EXTRAS = {
    "head_temperature_c": (r"sensortemperature(?:degrees)?c?", -273.0, 1000.0),
    "pressure_hpa": (r"pressure(?:hpa)?", 1.0, 1200.0),
    "ozone_du": (r"ozone(?:dobson)?", 0.0, 1000.0),
    "no2_du": (r"no2(?:dobson)?", 0.0, 1000.0),
    "precipitable_water_cm": (r"(?:precipitable)?water(?:cm)?", 0.0, 20.0),
}


class _Channel(NamedTuple):
    wavelength_nm: float
    depth: int
    range: int | None  # version 3: in optical depth
    percent: int | None  # version 2: see `_range_from_percent`
    exact_wavelength: int | None


def depth_columns(header: Header) -> list[_Channel]:
    places = {key: place for place, key in enumerate(header.keys)}
    depths = [(found[1], place) for place, key in enumerate(header.keys) if (found := _DEPTH.fullmatch(key))]
    exact_keys = ("exactwavelengthsofaodum{}nm", "exactwavelengthsofaodum{}", "aot{}exactwavelengthnm")
    channels = [
        _Channel(
            wavelength_nm=float(nm),
            depth=place,
            range=places.get(f"tripletvariability{nm}"),
            percent=places.get(f"tripletvar{nm}"),
            exact_wavelength=next((places[key.format(nm)] for key in exact_keys if key.format(nm) in places), None),
        )
        for nm, place in depths
    ]
    if len({channel.wavelength_nm for channel in channels}) < len(channels):
        raise UnusableError("the header names one wavelength's optical depth twice")
    return sorted(channels)


class DepthColumns:
    """Years of these rows are read at once, so a message is built directly and its values are checked here."""

    def __init__(
        self, header: Header, channels: list[_Channel], level: float | None, investigators: tuple[str, ...]
    ) -> None:
        """`level` is the whole table's. A column may give each row's."""
        self._header, self._channels, self._level = header, channels, level
        self._zenith, self._level_column = header.column(ZENITH_KEY), header.column("dataqualitylevel")
        if any(_OWN_EXPORT in line for line in header.preamble):
            self._level = self._level_column = None  # its depths are corrected, and must not outrank the download
        self._investigators = investigators
        self._wavelength_count = header.column("numberofwavelengths")
        extras = ((field, header.column(key), least, most) for field, (key, least, most) in _EXTRAS.items())
        self._extras = [(field, column, least, most) for field, column, least, most in extras if column is not None]
        self._gaps = set(_DOWNLOADED_GAPS)  # how this table writes a missing value

    @property
    def ignores_triplets(self) -> bool:
        return self._level is None and any(channel.percent is not None for channel in self._channels)

    def filled(self, text: str) -> Row | None:
        """A short row of version 3, with its exact wavelengths moved to their columns. None for any other row.

        Such a row ends with only as many wavelengths as it says that it has.
        """
        names, count_at = self._header.names, self._wavelength_count
        cells = trimmed(split_cells(text, self._header.delimiter))
        if count_at is None or not count_at < len(cells) < len(names):
            return None
        listed = cells[count_at + 1 :]
        only_wavelengths_follow = all(map(_EXACT_WAVELENGTH.fullmatch, self._header.keys[count_at + 1 :]))
        if not only_wavelengths_follow or plain_number(cells[count_at]) != len(listed):
            return None
        row = Row(names, cells[: count_at + 1] + [""] * (len(names) - count_at - 1))
        measured = [channel for channel in self._channels if self._depth(row, channel.depth) is not None]
        for channel, cell in zip(sorted(measured, key=lambda one: one.depth), listed, strict=False):
            if channel.exact_wavelength is not None:
                row.cells[channel.exact_wavelength] = cell
        return row

    def message(self, row: Row, origin: str, instrument: str, site: Site, time: datetime) -> Received:
        level = self._level or _LEVELS.get(row.text(self._level_column).lower())
        cells, gaps = row.cells, self._gaps
        # Most of the columns are for filters that the instrument lacks.
        channels = [
            _channel(row, channel, aod, level, gaps)
            for channel in self._channels
            if cells[channel.depth] not in gaps and (aod := self._depth(row, channel.depth)) is not None
        ]
        if len(channels) > MAX_GROUPS:
            raise CellError(f"the row has {len(channels)} depths; the limit is {MAX_GROUPS}")
        reading = DirectSun(schema=1, instrument=instrument, site=site, time=time, level=level, channels=channels)
        reading.investigators = self._investigators
        reading.solar_zenith_deg = self._zenith_deg(row)
        for field, column, least, most in self._extras:
            if cells[column] not in gaps and (value := row.number(column)) is not None and least <= value <= most:
                setattr(reading, field, value)
        return Received(origin, reading)

    def _depth(self, row: Row, column: int) -> float | None:
        """A number that no depth can be is the table's own fill value, in its other columns too."""
        aod = row.number(column)
        if aod is not None and _LEAST_DEPTH < aod < _GREATEST_DEPTH and aod != _ROUND_FILL_VALUE:
            return aod
        if len(self._gaps) < _MOST_GAPS:
            self._gaps.add(row.cells[column])
        return None

    def _zenith_deg(self, row: Row) -> float | None:
        if self._zenith is None or row.cells[self._zenith] in self._gaps:
            return None
        zenith_deg = row.number(self._zenith)
        if zenith_deg is not None and not 0 <= zenith_deg <= 180:
            raise CellError("expected an angle from 0 to 180", row.names[self._zenith])
        return zenith_deg


def _channel(row: Row, channel: _Channel, aod: float, level: float | None, gaps: set[str]) -> Channel:
    wavelength_nm, depth, range_column, percent_column, exact_column = channel
    if not SHORTEST_NM <= wavelength_nm <= LONGEST_NM:
        raise CellError(f"the wavelength must lie from {SHORTEST_NM} to {LONGEST_NM} nm", row.names[depth])
    if percent_column is None or level is None or row.cells[percent_column] in gaps:
        spread = row.number(range_column)
    else:
        spread = _range_from_percent(row.number(percent_column), aod, level)
    if spread is not None and not 0 <= spread < _GREATEST_DEPTH:
        spread = None
    exact_nm = None if exact_column is None else _exact_nm(row.cells[exact_column], wavelength_nm)
    return Channel(wavelength_nm, aod, spread, exact_wavelength_nm=exact_nm)


@lru_cache(maxsize=256)
def _exact_nm(cell: str, nominal_nm: float) -> float | None:
    """None unless the cell gives a wavelength of that channel."""
    exact_nm = in_nanometres(plain_number(cell) or 0.0)
    return exact_nm if same_channel(exact_nm, nominal_nm) and SHORTEST_NM <= exact_nm <= LONGEST_NM else None


def _range_from_percent(percent: float | None, aod: float, level: float) -> float | None:
    """`%TripletVar` is a percentage of the optical depth at level 1.0, and 100 times the range itself above it."""
    if percent is None or percent < 0 <= aod:
        return None
    whole = aod if level == _UNSCREENED_LEVEL else 1.0
    return round(abs(percent * whole) / 100, 6)
