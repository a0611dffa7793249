"""When a photometer measures what, and where the Sun is then."""

import math
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple

import numpy as np

from processors.arrays import Floats
from processors.messages import Site, east_deg
from processors.sun import sun_distance_au, sun_position
from streams.errors import AureoleError

TRACK_STEP_S = 110.0

# Each kind at these solar zenith angles in degrees; negative is before noon. The first readings make a Langley plot.
_ROUTINE = {
    "direct_sun": (-78.5, -77, -75.3, -73.3, -71, -68.5, -66, -63.5, -60.5, 60.5, 66, 72),
    "almucantar": (-72, -61.7, 69),
    "principal_plane": (62,),
    "matrix": (64,),
}
_CROSSES_FROM_NOON_H = (-2.0, 2.2)
# What the full routine adds, to match the mix of kinds in a real week at Tianjin: the minutes from one to the next.
_FULL_ROUTINE_EVERY_MIN = {"direct_sun": 5.5, "status": 10, "principal_plane": 43}
_FULL_ROUTINE_ALMUCANTARS_DEG = (-76, -67, -56, -51, 52, 57, 65.5, 75)
_MATRIX_EVERY_DAYS = 7
_LOWEST_SUN_DEG = 80.0


class Timetable(NamedTuple):
    """One day's measurements, in time order."""

    kinds: list[str]
    unix_s: Floats
    tracks: Floats  # [measurement, zenith or azimuth, 3]: the Sun in degrees, at steps of TRACK_STEP_S
    sun_distance_au: float
    noon_s: float  # by mean solar time


def solar_midnight(site: Site, day: date) -> datetime:
    """When a day begins in the site's mean solar time."""
    return datetime.combine(day, time(), UTC) - timedelta(seconds=round(240 * east_deg(site.longitude)))


def _routine(site: Site, start: date, day_number: int, is_full: bool) -> list[tuple[float, str]]:
    """Unix times and kinds, less what the Sun's height rules out. A few Fourier terms place it well enough here."""
    day = start + timedelta(days=day_number)
    drift_deg = math.sin(2.4 * day_number)  # so that the sky scans do not meet the same bearings every day
    year = 2 * math.pi * (day.timetuple().tm_yday - 1) / 365
    declination = 0.006918 - 0.399912 * math.cos(year) + 0.070257 * math.sin(year) - 0.006758 * math.cos(2 * year)
    lead = 0.001868 * math.cos(year) - 0.032077 * math.sin(year) - 0.014615 * math.cos(2 * year)
    lead -= 0.040849 * math.sin(2 * year)
    latitude = math.radians(site.latitude or 0.0)
    level, swing = math.sin(latitude) * math.sin(declination), math.cos(latitude) * math.cos(declination)

    hours = [(hour, "cross") for hour in _CROSSES_FROM_NOON_H]
    at_zeniths_deg = list(_ROUTINE.items())
    if is_full:
        at_zeniths_deg.append(("almucantar", _FULL_ROUTINE_ALMUCANTARS_DEG))
        for kind, every_min in _FULL_ROUTINE_EVERY_MIN.items():
            hours += [(hour, kind) for hour in np.arange(-12, 12, every_min / 60).tolist()]
    lowest = math.cos(math.radians(_LOWEST_SUN_DEG))
    hours = [(hour, kind) for hour, kind in hours if level + swing * math.cos(hour * math.pi / 12) > lowest]
    for kind, zeniths_deg in at_zeniths_deg:
        if kind == "matrix" and day_number % _MATRIX_EVERY_DAYS:
            continue
        for zenith_deg in zeniths_deg:
            rise = math.cos(math.radians(abs(zenith_deg) + (0 if kind == "direct_sun" else drift_deg))) - level
            if abs(rise) < swing:
                hours.append((math.copysign(math.acos(rise / swing), zenith_deg) * 12 / math.pi, kind))
    noon_s = solar_midnight(site, day).timestamp() + 3600 * (12 - lead * 12 / math.pi)
    return sorted((round(noon_s + 3600 * hour), kind) for hour, kind in hours)


def timetables(site: Site, start: date, days: list[int], is_full: bool = False) -> list[Timetable]:
    """One for each of these days after `start`."""
    if site.latitude is None or site.longitude is None:
        raise AureoleError(f"cannot simulate {site.name}: give the site a latitude and a longitude")
    if not days:
        return []
    routines = [_routine(site, start, day, is_full) for day in days]
    unix_s = np.array([moment for routine in routines for moment, _ in routine], dtype=np.float64)
    steps_s = (unix_s[:, None] + TRACK_STEP_S * np.arange(3)).ravel()
    sun = np.array(sun_position(steps_s, site.latitude, site.longitude, site.elevation_m or 0.0))
    noons_s = solar_midnight(site, start).timestamp() + 86_400 * (np.array(days) + 0.5)
    ends = np.cumsum([len(routine) for routine in routines])[:-1]
    kinds = ([kind for _, kind in routine] for routine in routines)
    tracks = np.split(sun.reshape(2, -1, 3).swapaxes(0, 1), ends)
    return list(map(Timetable, kinds, np.split(unix_s, ends), tracks, sun_distance_au(noons_s).tolist(), noons_s))
