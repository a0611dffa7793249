"""The columns of direct-Sun readings."""

import re
from functools import lru_cache

from msgspec import Struct

from processors.channels import same_channel
from processors.direct_sun.message import Channel
from processors.messages import LONGEST_NM, SHORTEST_NM
from streams.readers.aeronet.header import Header
from streams.readers.aeronet.products import ZENITH_KEY
from streams.readers.aeronet.sky import in_nanometres
from streams.readers.chunks import UnusableError
from streams.readers.text.cells import DOWNLOADED_GAPS, CellError, Row, plain_number

_DEPTH = re.compile(r"ao[dt](\d{3,4})(?:nm)?")
_LEVELS = {"lev10": 1.0, "lev15": 1.5, "lev20": 2.0}
_UNSCREENED_LEVEL = 1.0
# Each field's column, and the bounds outside which its value is left out and the reading is kept.
_EXTRAS = {
    "head_temperature_c": (r"sensortemperature(?:degrees)?c?", -273.0, 1000.0),
    "pressure_hpa": (r"pressure(?:hpa)?", 1.0, 1200.0),
    "ozone_du": (r"ozone(?:dobson)?", 0.0, 1000.0),
    "no2_du": (r"no2(?:dobson)?", 0.0, 1000.0),
}


class _Channel(Struct, frozen=True, order=True):
    wavelength_nm: float
    depth: int
    range: int | None  # version 3: in optical depth
    percent: int | None  # version 2: see `_range_from_percent`
    exact_wavelength: int | None


def depth_columns(header: Header) -> list[_Channel]:
    places = {key: place for place, key in enumerate(header.keys)}
    depths = [(found[1], place) for place, key in enumerate(header.keys) if (found := _DEPTH.fullmatch(key))]
    channels = [
        _Channel(
            wavelength_nm=float(nm),
            depth=place,
            range=places.get(f"tripletvariability{nm}"),
            percent=places.get(f"tripletvar{nm}"),
            exact_wavelength=places.get(f"exactwavelengthsofaodum{nm}nm", places.get(f"aot{nm}exactwavelengthnm")),
        )
        for nm, place in depths
    ]
    if len({channel.wavelength_nm for channel in channels}) < len(channels):
        raise UnusableError("the header names one wavelength's optical depth twice")
    return sorted(channels)


class DepthColumns:
    def __init__(self, header: Header, channels: list[_Channel], level: float | None) -> None:
        """`level` is the whole table's. A column may give each row's."""
        self._channels, self._level = channels, level
        self._zenith, self._level_column = header.column(ZENITH_KEY), header.column("dataqualitylevel")
        self._extras = {field: (header.column(key), least, most) for field, (key, least, most) in _EXTRAS.items()}

    @property
    def ignores_triplets(self) -> bool:
        return self._level is None and any(channel.percent is not None for channel in self._channels)

    def fields(self, row: Row) -> dict[str, object]:
        level, cells = self._level or _LEVELS.get(row.text(self._level_column).lower()), row.cells
        # Most of the columns are for filters that the instrument lacks.
        channels = [
            _channel(row, channel, aod, level)
            for channel in self._channels
            if cells[channel.depth] not in DOWNLOADED_GAPS and (aod := row.number(channel.depth)) is not None
        ]
        fields: dict[str, object] = {"kind": "direct_sun", "level": level, "channels": channels}
        for field, (column, least, most) in self._extras.items():
            value = row.number(column)
            if value is not None and least <= value <= most:
                fields[field] = value
        fields["solar_zenith_deg"] = row.number(self._zenith)
        return fields


def _channel(row: Row, channel: _Channel, aod: float, level: float | None) -> Channel:
    """`build_message` takes it as it is, so its wavelengths are checked here."""
    if not SHORTEST_NM <= channel.wavelength_nm <= LONGEST_NM:
        raise CellError(f"the wavelength must lie from {SHORTEST_NM} to {LONGEST_NM} nm", row.names[channel.depth])
    spread = row.number(channel.range)
    if channel.percent is not None and level is not None and (percent := row.number(channel.percent)) is not None:
        spread = _range_from_percent(percent, aod, level)
    exact = "" if channel.exact_wavelength is None else row.cells[channel.exact_wavelength]
    return Channel(channel.wavelength_nm, aod, spread, exact_wavelength_nm=_exact_nm(exact, channel.wavelength_nm))


@lru_cache(maxsize=256)
def _exact_nm(cell: str, nominal_nm: float) -> float | None:
    """None unless the cell gives a wavelength of that channel."""
    exact_nm = in_nanometres(plain_number(cell) or 0.0)
    return exact_nm if same_channel(exact_nm, nominal_nm) and SHORTEST_NM <= exact_nm <= LONGEST_NM else None


def _range_from_percent(percent: float, aod: float, level: float) -> float:
    """`%TripletVar` is a percentage of the optical depth at level 1.0, and 100 times the range itself above it."""
    whole = aod if level == _UNSCREENED_LEVEL else 1.0
    return round(abs(percent * whole) / 100, 6)
