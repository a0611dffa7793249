"""Known obstructions: those in the settings, and those that the day's own scans show.

The edge of one dims a reading only a little, so no radiance may rest on the darker reading of a pair near one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from processors.almucantar.result import AlmucantarResult, MaskedReading
from processors.almucantar.revision import lack_of_angles, signed_deg, with_masks, with_radiances, without_angles
from processors.almucantar.screening import angles_needed
from processors.almucantar.settings import AlmucantarSettings, Obstruction
from processors.arrays import Flags, Floats
from processors.results import Reason

_COMPASS_DEG = np.arange(360)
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


class _Skylines(NamedTuple):
    """The elevation up to which each whole degree of bearing is blocked; −∞ where it is open."""

    plain: list[float]
    with_margin: list[float]


def allow_for_obstructions(scans: Sequence[AlmucantarResult], limits: AlmucantarSettings) -> list[AlmucantarResult]:
    """A day's scans, with the readings aimed at an obstruction named so, and no radiance resting on those alone."""
    top_deg = _skyline_of_the_day(scans)
    for known in limits.obstructions:
        inside = _covered_by(known)
        top_deg[inside] = np.maximum(top_deg[inside], known.below_elevation_deg)
    if top_deg.max() == -np.inf:
        return list(scans)
    margin_deg = limits.obstruction_margin_deg
    skylines = _Skylines(top_deg.tolist(), (_widened(top_deg, round(margin_deg)) + margin_deg).tolist())
    return [_allowing_for(scan, skylines, limits) for scan in scans]


def _covered_by(obstruction: Obstruction) -> Flags:
    from_deg, to_deg = obstruction.compass_from_deg, obstruction.compass_to_deg
    width_deg = to_deg - from_deg if to_deg >= from_deg else to_deg + 360 - from_deg
    return np.asarray((_COMPASS_DEG - from_deg + 0.5) % 360 <= width_deg + 1)


def _widened(top_deg: Floats, by_deg: int) -> Floats:
    """The highest value within so many degrees of each bearing."""
    return np.asarray(top_deg[(_COMPASS_DEG[:, None] + np.arange(-by_deg, by_deg + 1)) % 360].max(axis=1))


def _skyline_of_the_day(scans: Sequence[AlmucantarResult]) -> Floats:
    """From the dark readings whose bearing is dark often, and at times far apart."""
    top_deg = np.full(360, -np.inf)
    even = [
        _Look(scan.time.timestamp(), 90 - scan.solar_zenith_deg, scan.solar_azimuth_deg, scan.dark_azimuth_deg)
        for scan in scans
        if scan.dark_azimuth_deg is not None and scan.solar_azimuth_deg is not None and scan.solar_zenith_deg
    ]
    dark = [(row, round(look.sun_deg + one) % 360) for row, look in enumerate(even) for one in look.dark_deg]
    if not dark:
        return top_deg
    rows, bearings_deg = np.transpose(dark)
    is_dark = np.zeros((len(even), 360), dtype=np.bool_)  # by scan and bearing
    is_dark[rows[:, None], (bearings_deg[:, None] + np.arange(-_SAME_BEARING_DEG, _SAME_BEARING_DEG + 1)) % 360] = True

    unix_s = np.array([[look.unix_s] for look in even])
    elevation_deg = np.array([[look.elevation_deg] for look in even])
    span_s = np.where(is_dark, unix_s, -np.inf).max(axis=0) - np.where(is_dark, unix_s, np.inf).min(axis=0)
    low_enough = elevation_deg <= np.where(is_dark, elevation_deg, -np.inf).max(axis=0)
    lasts = (span_s >= _LASTING_S) & (is_dark.sum(axis=0) >= _DARK_SHARE * low_enough.sum(axis=0))
    np.maximum.at(top_deg, bearings_deg, elevation_deg[rows, 0])
    return _widened(np.where(lasts, top_deg, -np.inf), _SAME_BEARING_DEG // 2)


def _allowing_for(scan: AlmucantarResult, skylines: _Skylines, limits: AlmucantarSettings) -> AlmucantarResult:
    sun_deg, zenith_deg = scan.solar_azimuth_deg, scan.solar_zenith_deg
    if sun_deg is None or zenith_deg is None or not scan.masked or scan.dark_azimuth_deg is None:
        return scan

    def is_under(skyline: list[float], azimuth_deg: float) -> bool:
        return 90 - zenith_deg <= skyline[round(sun_deg + azimuth_deg) % 360]

    def is_unsafe(azimuth_deg: float) -> bool:
        """Opposite a reading of the obstruction itself, the brighter mirror is a glint and calls for no margin."""
        mirror_glints = is_under(skylines.plain, -azimuth_deg)
        return is_under(skylines.plain if mirror_glints else skylines.with_margin, azimuth_deg)

    unsafe_deg = {abs(azimuth_deg) for azimuth_deg in _perhaps_dimmed_deg(scan) if is_unsafe(azimuth_deg)}
    masked = [_renamed(one) if is_under(skylines.plain, one.azimuth_deg) else one for one in scan.masked]
    if masked != scan.masked:
        scan = with_masks(scan, masked)
    if not (unsafe_deg and scan.corrected):
        return scan

    corrected = without_angles(scan.corrected, unsafe_deg)
    needed = angles_needed(np.array([scan.corrected.scattering_angle_deg]), np.array([zenith_deg]), limits)
    scan = replace(scan, reasons=[*scan.reasons, Reason("beside_obstruction", float(len(unsafe_deg)), 0.0)])
    lack = lack_of_angles(corrected, needed, limits)
    return scan.rejected(lack) if lack else with_radiances(scan, corrected, limits)


def _renamed(reading: MaskedReading) -> MaskedReading:
    return replace(reading, code="known_obstruction") if reading.code in _EXPLAINED else reading


def _perhaps_dimmed_deg(scan: AlmucantarResult) -> list[float]:
    """The signed azimuths of the readings that a radiance rests on alone, but for those with a darker mirror."""
    sizes_deg = scan.corrected.one_sided_azimuth_deg if scan.corrected else []
    if not sizes_deg:
        return []
    darker_deg = {abs(signed_deg(reading)) for reading in scan.masked if reading.code == "dark_patch"}
    return [-size if size in scan.masked_azimuth_deg else size for size in sizes_deg if size not in darker_deg]
