"""The columns of direct-Sun readings."""

import re
from typing import NamedTuple

from streams.readers.aeronet.cells import Row
from streams.readers.aeronet.header import Header
from streams.readers.aeronet.sky import ZENITH_KEY
from streams.readers.chunks import UnusableError

_DEPTH = re.compile(r"ao[dt](\d{3,4})(?:nm)?")


class _Channel(NamedTuple):
    wavelength_nm: float
    depth: int
    range: int | None  # version 3: in optical depth
    percent: int | None  # version 2: of the signal


def depth_columns(header: Header) -> list[_Channel]:
    places = {key: place for place, key in enumerate(header.keys)}
    channels = [
        _Channel(float(nm), place, places.get(f"tripletvariability{nm}"), places.get(f"tripletvar{nm}"))
        for place, key in enumerate(header.keys)
        for nm in _DEPTH.findall(key)
        if _DEPTH.fullmatch(key)
    ]
    if len({channel.wavelength_nm for channel in channels}) < len(channels):
        raise UnusableError("the header names one wavelength's optical depth twice")
    return sorted(channels)


class DepthColumns:
    def __init__(self, header: Header, channels: list[_Channel]) -> None:
        self._channels, self._zenith = channels, header.column(ZENITH_KEY)
        self._in_percent = any(channel.percent is not None for channel in channels)

    def fields(self, row: Row) -> dict[str, object]:
        zenith_deg = row.number(self._zenith)
        depth_per_percent = _depth_per_percent(zenith_deg) if self._in_percent else None
        channels = []
        for channel in self._channels:
            aod, spread, percent = row.number(channel.depth), row.number(channel.range), row.number(channel.percent)
            if percent is not None and depth_per_percent is not None:
                spread = round(percent * depth_per_percent, 6)
            if aod is not None:
                channels.append({"wavelength_nm": channel.wavelength_nm, "aod": aod, "triplet_range": spread})
        return {"kind": "direct_sun", "channels": channels, "solar_zenith_deg": zenith_deg}


def _depth_per_percent(zenith_deg: float | None) -> float | None:
    """From V = V₀ exp(−τ m): Δτ = (ΔV / V) / m."""
    from processors.geometry import air_mass  # NumPy stays out of the other readers

    return None if zenith_deg is None or zenith_deg < 0 else 0.01 / float(air_mass(zenith_deg))
