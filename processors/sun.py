"""Where the Sun is, by Meeus's formulae with the pull of the Moon, Venus and Jupiter.

From 1950 to 2100 they lie within 0.005° of NREL's Solar Position Algorithm, and the Sun's motion over a scan
within 0.001°.
"""

import math
from datetime import UTC, date, datetime, time
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from processors.arrays import Floats

_J2000_S = 946_728_000
_DAY_S = 86_400
_CENTURY_DAYS = 36_525
_DELTA_T_S = 69.0  # by which the ephemeris's time is ahead of UTC
_ABERRATION_DEG = 0.00569
_PARALLAX_DEG = 0.00244
_LOWEST_REFRACTED_DEG = -1.0
_REFRACTS_AT_HPA = 1017.1  # Sæmundsson's 1010 hPa at 10 °C is this dense at 12 °C
# The formulae take NumPy for arrays, or this for one moment, where NumPy would take ten times as long.
_FOR_FLOATS = SimpleNamespace(**vars(math), minimum=min, maximum=max)


class SunPosition(NamedTuple):
    zenith_deg: Floats  # apparent
    azimuth_deg: Floats  # compass bearing


def standard_pressure_hpa(elevation_m: Floats | float) -> Floats:
    """Pressure of the standard atmosphere at a height."""
    return np.asarray(1013.25 * (1 - 2.25577e-5 * np.asarray(elevation_m)) ** 5.25588, dtype=np.float64)


def sun_position(
    unix_s: Floats, latitude_deg: Floats | float, longitude_deg: Floats | float, elevation_m: Floats | float
) -> SunPosition:
    """The Sun at each moment, from one place or from a place for each moment."""
    declination, greenwich_hour_angle = _among_stars(np, unix_s)
    latitude, hour_angle = np.radians(latitude_deg), greenwich_hour_angle + np.radians(longitude_deg)
    southward = np.cos(hour_angle) * np.sin(latitude) - np.tan(declination) * np.cos(latitude)
    return SunPosition(
        _apparent_zenith_deg(np, declination, latitude, hour_angle, standard_pressure_hpa(elevation_m)),
        (np.degrees(np.arctan2(np.sin(hour_angle), southward)) + 180) % 360,
    )


def zenith_deg(
    unix_s: Floats | float,
    latitude_deg: Floats | float,
    longitude_deg: Floats | float,
    elevation_m: Floats | float = 0.0,
) -> Floats:
    """The apparent zenith angle alone. The arguments broadcast."""
    return np.asarray(_zenith_deg(np, unix_s, latitude_deg, longitude_deg, standard_pressure_hpa(elevation_m)))


def one_zenith_deg(unix_s: float, latitude_deg: float, longitude_deg: float) -> float:
    """The same for one moment, at sea level."""
    return float(_zenith_deg(_FOR_FLOATS, unix_s, latitude_deg, longitude_deg, 1013.25))


def noon_elevation_deg(day: date, latitude_deg: float) -> float:
    """How high the Sun gets on that day, without refraction."""
    declination, _ = _among_stars(_FOR_FLOATS, datetime.combine(day, time(12), UTC).timestamp())
    return 90 - abs(latitude_deg - math.degrees(declination))


def sun_distance_au(unix_s: Floats) -> Floats:
    anomaly = np.radians(357.529 + 35_999.05 * (unix_s - _J2000_S) / _DAY_S / _CENTURY_DAYS)
    return np.asarray(1.00014 - 0.01671 * np.cos(anomaly) - 0.00014 * np.cos(2 * anomaly))


def _zenith_deg(maths: Any, unix_s: Any, latitude_deg: Any, longitude_deg: Any, pressure_hpa: Any) -> Any:
    declination, greenwich_hour_angle = _among_stars(maths, unix_s)
    hour_angle = greenwich_hour_angle + maths.radians(longitude_deg)
    return _apparent_zenith_deg(maths, declination, maths.radians(latitude_deg), hour_angle, pressure_hpa)


def _among_stars(maths: Any, unix_s: Any) -> tuple[Any, Any]:
    """The Sun's declination, and its hour angle at Greenwich, in radians."""
    sin, cos, radians = maths.sin, maths.cos, maths.radians
    days = (unix_s - _J2000_S) / _DAY_S
    centuries = (days + _DELTA_T_S / _DAY_S) / _CENTURY_DAYS
    anomaly = radians(357.52911 + 35_999.05029 * centuries)
    ellipse_deg = (1.914602 - 0.004817 * centuries) * sin(anomaly) + 0.019993 * sin(2 * anomaly)
    ellipse_deg += 0.000289 * sin(3 * anomaly)
    pull_deg = (
        0.00134 * cos(radians(351.98 + 22_518.7541 * centuries))  # Venus
        + 0.00154 * cos(radians(254.08 + 45_037.5082 * centuries))
        + 0.00200 * cos(radians(157.05 + 32_964.3577 * centuries))  # Jupiter
        + 0.00179 * sin(radians(297.85 + 445_267.1142 * centuries))  # the Moon
        + 0.00178 * sin(radians(251.39 + 20.20 * centuries))  # a term with a period of 1,800 years
    )
    lunar_node = radians(125.04 - 1934.136 * centuries)
    nutation_deg = -0.00478 * sin(lunar_node)
    mean_deg = 280.46592 + 36_000.76953 * centuries
    longitude = radians(mean_deg + ellipse_deg + pull_deg + nutation_deg - _ABERRATION_DEG)
    obliquity = radians(23.439291 - 0.0130042 * centuries + 0.00256 * cos(lunar_node))
    right_ascension = maths.atan2(cos(obliquity) * sin(longitude), cos(longitude))
    sidereal_time = radians((280.46061837 + 360.98564736629 * days + nutation_deg * cos(obliquity)) % 360)
    return maths.asin(sin(obliquity) * sin(longitude)), sidereal_time - right_ascension


def _apparent_zenith_deg(maths: Any, declination: Any, latitude: Any, hour_angle: Any, pressure_hpa: Any) -> Any:
    sin, cos = maths.sin, maths.cos
    sine = sin(latitude) * sin(declination) + cos(latitude) * cos(declination) * cos(hour_angle)
    elevation = maths.asin(maths.minimum(maths.maximum(sine, -1), 1))
    elevation_deg = maths.degrees(elevation) - _PARALLAX_DEG * cos(elevation)
    held_deg = maths.maximum(elevation_deg, _LOWEST_REFRACTED_DEG)
    refraction_deg = 1.02 / 60 / maths.tan(maths.radians(held_deg + 10.3 / (held_deg + 5.11)))  # Sæmundsson's
    return 90 - elevation_deg - refraction_deg * pressure_hpa / _REFRACTS_AT_HPA
