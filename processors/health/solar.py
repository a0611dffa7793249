"""The Sun's zenith angle by the Astronomical Almanac's short formulas (Michalsky, 1988).

They are good to 0.02° in our time. The diagnosis uses them where the full algorithm would cost a hundred times more.
"""

import math
from datetime import UTC, date, datetime, time
from types import SimpleNamespace
from typing import Any

import numpy as np

from processors.arrays import Floats

_J2000_S = 946_728_000
_DAY_S = 86_400
_LOWEST_REFRACTED_DEG = -1.0
_FOR_FLOATS = SimpleNamespace(**vars(math), minimum=min, maximum=max)  # under NumPy's names


def zenith_deg(unix_s: Floats | float, latitude_deg: Floats | float, longitude_deg: Floats | float) -> Floats:
    """The apparent zenith angle. The arguments broadcast."""
    return np.asarray(_zenith_deg(np, unix_s, latitude_deg, longitude_deg))


def one_zenith_deg(unix_s: float, latitude_deg: float, longitude_deg: float) -> float:
    """The same for one moment, where NumPy would take ten times as long."""
    return float(_zenith_deg(_FOR_FLOATS, unix_s, latitude_deg, longitude_deg))


def noon_elevation_deg(day: date, latitude_deg: float) -> float:
    """How high the Sun gets on that day, without refraction."""
    declination, _ = _sun(_FOR_FLOATS, datetime.combine(day, time(12), UTC).timestamp())
    return 90 - abs(latitude_deg - math.degrees(declination))


def _zenith_deg(maths: Any, unix_s: Any, latitude_deg: Any, longitude_deg: Any) -> Any:
    declination, greenwich_hour_angle = _sun(maths, unix_s)
    latitude = maths.radians(latitude_deg)
    hour_angle = greenwich_hour_angle + maths.radians(longitude_deg)
    sin, cos = maths.sin, maths.cos
    sine = sin(latitude) * sin(declination) + cos(latitude) * cos(declination) * cos(hour_angle)
    elevation_deg = maths.degrees(maths.asin(maths.minimum(maths.maximum(sine, -1), 1)))
    return 90 - elevation_deg - _refraction_deg(maths, elevation_deg)


def _sun(maths: Any, unix_s: Any) -> tuple[Any, Any]:
    """Its declination, and its hour angle at Greenwich, in radians."""
    sin, cos, radians = maths.sin, maths.cos, maths.radians
    days = (unix_s - _J2000_S) / _DAY_S
    anomaly = radians(357.528 + 0.9856003 * days)
    longitude = radians(280.460 + 0.9856474 * days + 1.915 * sin(anomaly) + 0.020 * sin(2 * anomaly))
    obliquity = radians(23.439 - 4e-7 * days)
    right_ascension = maths.atan2(cos(obliquity) * sin(longitude), cos(longitude))
    sidereal_time = radians(280.46062 + 360.98564737 * days)
    return maths.asin(sin(obliquity) * sin(longitude)), sidereal_time - right_ascension


def _refraction_deg(maths: Any, elevation_deg: Any) -> Any:
    """Sæmundsson's formula."""
    held_deg = maths.maximum(elevation_deg, _LOWEST_REFRACTED_DEG)
    return 1.02 / 60 / maths.tan(maths.radians(held_deg + 10.3 / (held_deg + 5.11)))
