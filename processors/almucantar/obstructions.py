"""Known obstructions: those in the settings, and those that the day's own scans show.

The edge of one dims a reading only a little, so no radiance may rest on the darker reading of a pair near one.
"""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from processors.almucantar.result import AlmucantarResult, MaskedReading
from processors.almucantar.revision import lack_of_angles, signed_deg, with_masks, with_radiances, without_angles
from processors.almucantar.screening import angles_needed
from processors.almucantar.settings import AlmucantarSettings, Obstruction
from processors.arrays import Flags, Floats
from processors.results import Reason

_SAME_BEARING_DEG = 8
_DARK_SHARE = 0.3  # of the scans low enough to see it; behind the Sun their readings lie 20° apart, and may miss it
_LASTING_S = 1200.0  # no cloud stays this long at one bearing in an otherwise even sky
_EXPLAINED = frozenset({"dark_patch", "bright_patch", "asymmetry", "rough_sky", "unconfirmed_reading"})


class _Look(NamedTuple):
    """One scan of an even sky."""

    unix_s: float
    elevation_deg: float
    sun_deg: float  # the Sun's bearing
    dark_deg: list[float]  # from the Sun


class _SkyMap(NamedTuple):
    """Blocked sectors, each from the ground up."""

    centre_deg: Floats
    half_width_deg: Floats
    top_deg: Floats

    def blocks(self, bearing_deg: Floats, elevation_deg: float, margin_deg: float) -> Flags:
        apart_deg = np.abs((bearing_deg[:, None] - self.centre_deg + 180) % 360 - 180)
        beside = apart_deg <= self.half_width_deg + margin_deg
        return np.asarray((beside & (elevation_deg <= self.top_deg + margin_deg)).any(axis=1))


def allow_for_obstructions(scans: Sequence[AlmucantarResult], limits: AlmucantarSettings) -> list[AlmucantarResult]:
    """A day's scans, with the readings aimed at an obstruction named so, and no radiance resting on those alone."""
    sectors = [*map(_as_sector, limits.obstructions), *_lasting_dark_sectors(scans)]
    if not sectors:
        return list(scans)
    sky_map = _SkyMap(*np.transpose(sectors))
    return [_allowing_for(scan, sky_map, limits) for scan in scans]


def _as_sector(obstruction: Obstruction) -> tuple[float, float, float]:
    width_deg = (obstruction.compass_to_deg - obstruction.compass_from_deg) % 360
    if not width_deg and obstruction.compass_to_deg != obstruction.compass_from_deg:
        width_deg = 360.0
    return obstruction.compass_from_deg + width_deg / 2, width_deg / 2, obstruction.below_elevation_deg


def _lasting_dark_sectors(scans: Sequence[AlmucantarResult]) -> list[tuple[float, float, float]]:
    """A narrow sector for each dark reading whose bearing is dark often, and at times far apart."""
    even = [
        _Look(scan.time.timestamp(), 90 - scan.solar_zenith_deg, scan.solar_azimuth_deg, scan.dark_azimuth_deg)
        for scan in scans
        if scan.dark_azimuth_deg is not None and scan.solar_azimuth_deg is not None and scan.solar_zenith_deg
    ]
    dark = [(row, round(look.sun_deg + one) % 360) for row, look in enumerate(even) for one in look.dark_deg]
    if not dark:
        return []
    rows, bearings_deg = np.transpose(dark)
    is_dark = np.zeros((len(even), 360), dtype=np.bool_)  # by scan and whole degree of bearing
    is_dark[rows[:, None], (bearings_deg[:, None] + np.arange(-_SAME_BEARING_DEG, _SAME_BEARING_DEG + 1)) % 360] = True

    unix_s = np.array([[look.unix_s] for look in even])
    elevation_deg = np.array([[look.elevation_deg] for look in even])
    span_s = np.where(is_dark, unix_s, -np.inf).max(axis=0) - np.where(is_dark, unix_s, np.inf).min(axis=0)
    low_enough = elevation_deg <= np.where(is_dark, elevation_deg, -np.inf).max(axis=0)
    lasts = (span_s >= _LASTING_S) & (is_dark.sum(axis=0) >= _DARK_SHARE * low_enough.sum(axis=0))
    return [(bearing, _SAME_BEARING_DEG / 2, even[row].elevation_deg) for row, bearing in dark if lasts[bearing]]


def _allowing_for(scan: AlmucantarResult, sky_map: _SkyMap, limits: AlmucantarSettings) -> AlmucantarResult:
    sun_deg, zenith_deg = scan.solar_azimuth_deg, scan.solar_zenith_deg
    if sun_deg is None or zenith_deg is None or not scan.masked or scan.dark_azimuth_deg is None:
        return scan

    def blocked(azimuths_deg: list[float], margin_deg: float) -> set[float]:
        inside = sky_map.blocks(sun_deg + np.array(azimuths_deg), 90 - zenith_deg, margin_deg)
        return set(compress(azimuths_deg, inside.tolist()))

    behind_deg = blocked(scan.masked_azimuth_deg, 0.0)
    alone_deg = _perhaps_dimmed_deg(scan)
    # Opposite a reading of the obstruction itself, the brighter mirror is a glint and calls for no margin.
    unexplained_deg = [azimuth_deg for azimuth_deg in alone_deg if -azimuth_deg not in behind_deg]
    unsafe_deg = blocked(alone_deg, 0.0) | blocked(unexplained_deg, limits.obstruction_margin_deg)
    masked = [_renamed(reading) if signed_deg(reading) in behind_deg else reading for reading in scan.masked]
    if masked != scan.masked:
        scan = with_masks(scan, masked)

    if not (unsafe_deg and scan.corrected):
        return scan
    corrected = without_angles(scan.corrected, {abs(azimuth_deg) for azimuth_deg in unsafe_deg})
    needed = angles_needed(np.array([scan.corrected.scattering_angle_deg]), np.array([zenith_deg]), limits)
    scan = replace(scan, reasons=[*scan.reasons, Reason("beside_obstruction", float(len(unsafe_deg)), 0.0)])
    lack = lack_of_angles(corrected, needed, limits)
    return scan.rejected(lack) if lack else with_radiances(scan, corrected, limits)


def _renamed(reading: MaskedReading) -> MaskedReading:
    return replace(reading, code="known_obstruction") if reading.code in _EXPLAINED else reading


def _perhaps_dimmed_deg(scan: AlmucantarResult) -> list[float]:
    """The signed azimuths of the readings that a radiance rests on alone, but for those with a darker mirror."""
    sizes_deg = scan.corrected.one_sided_azimuth_deg if scan.corrected else []
    darker_deg = {abs(signed_deg(reading)) for reading in scan.masked if reading.code == "dark_patch"}
    return [-size if size in scan.masked_azimuth_deg else size for size in sizes_deg if size not in darker_deg]
