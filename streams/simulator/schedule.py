"""When a photometer measures what."""

import math
from datetime import UTC, date, datetime, time, timedelta

from processors.messages import Site

# Each kind at these solar zenith angles in degrees; negative is before noon. The first readings make a Langley plot.
_ROUTINE = {
    "direct_sun": (-78.5, -77, -75.3, -73.3, -71, -68.5, -66, -63.5, -60.5, 60.5, 66, 72),
    "almucantar": (-72, -61.7, 69),
    "principal_plane": (62,),
}
_CROSSES_FROM_NOON_H = (-2.0, 2.2)
_MATRIX_FROM_NOON_H = 1.8
_MATRIX_EVERY_DAYS = 7
_LOWEST_SUN_DEG = 80.0


def solar_midnight(site: Site, day: date) -> datetime:
    """When a day begins in the site's mean solar time."""
    east_deg = ((site.longitude or 0.0) + 180) % 360 - 180
    return datetime.combine(day, time(), UTC) - timedelta(seconds=round(240 * east_deg))


def routine(site: Site, day: date, day_number: int, drift_deg: float) -> list[tuple[datetime, str]]:
    """The day's measurements in time order, less those for which the Sun is too low.

    `drift_deg` shifts the sky scans, so that they do not meet the same bearings every day. An almanac's Sun
    (Spencer, 1971, first terms) is good enough for a timetable.
    """
    year = 2 * math.pi * (day.timetuple().tm_yday - 1) / 365
    declination = 0.006918 - 0.399912 * math.cos(year) + 0.070257 * math.sin(year) - 0.006758 * math.cos(2 * year)
    lead = 0.001868 * math.cos(year) - 0.032077 * math.sin(year) - 0.014615 * math.cos(2 * year)
    lead -= 0.040849 * math.sin(2 * year)
    latitude = math.radians(site.latitude or 0.0)
    level, swing = math.sin(latitude) * math.sin(declination), math.cos(latitude) * math.cos(declination)

    hours = [(hour, "cross") for hour in _CROSSES_FROM_NOON_H]
    if day_number % _MATRIX_EVERY_DAYS == 0:
        hours.append((_MATRIX_FROM_NOON_H, "matrix"))
    lowest = math.cos(math.radians(_LOWEST_SUN_DEG))
    hours = [(hour, kind) for hour, kind in hours if level + swing * math.cos(hour * math.pi / 12) > lowest]
    for kind, zeniths_deg in _ROUTINE.items():
        for zenith_deg in zeniths_deg:
            rise = math.cos(math.radians(abs(zenith_deg) + (0 if kind == "direct_sun" else drift_deg))) - level
            if abs(rise) < swing:
                hours.append((math.copysign(math.acos(rise / swing), zenith_deg) * 12 / math.pi, kind))
    noon = solar_midnight(site, day) + timedelta(hours=12)
    return sorted((noon + timedelta(seconds=round(3600 * (hour - lead * 12 / math.pi))), kind) for hour, kind in hours)
