"""The Sun's zenith angle by the Astronomical Almanac's short formulas (Michalsky, 1988).

They are good to 0.02° in our time. The diagnosis uses them where the full algorithm would cost a hundred times more.
"""

from datetime import UTC, date, datetime, time

import numpy as np

from processors.arrays import Floats

_J2000_S = 946_728_000
_DAY_S = 86_400
_LOWEST_REFRACTED_DEG = -1.0


def zenith_deg(unix_s: Floats | float, latitude_deg: Floats | float, longitude_deg: Floats | float) -> Floats:
    """The apparent zenith angle. The arguments broadcast."""
    declination, greenwich_hour_angle = _sun(unix_s)
    latitude = np.radians(latitude_deg)
    hour_angle = greenwich_hour_angle + np.radians(longitude_deg)
    sine = np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
    elevation_deg = np.degrees(np.arcsin(np.minimum(np.maximum(sine, -1), 1)))
    return np.asarray(90 - elevation_deg - _refraction_deg(elevation_deg))


def noon_elevation_deg(day: date, latitude_deg: float) -> float:
    """How high the Sun gets on that day, without refraction."""
    declination, _ = _sun(datetime.combine(day, time(12), UTC).timestamp())
    return 90 - abs(latitude_deg - float(np.degrees(declination)))


def _sun(unix_s: Floats | float) -> tuple[Floats, Floats]:
    """Its declination, and its hour angle at Greenwich, in radians."""
    days = (unix_s - _J2000_S) / _DAY_S
    anomaly = np.radians(357.528 + 0.9856003 * days)
    longitude = np.radians(280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    obliquity = np.radians(23.439 - 4e-7 * days)
    right_ascension = np.arctan2(np.cos(obliquity) * np.sin(longitude), np.cos(longitude))
    sidereal_time = np.radians(280.46062 + 360.98564737 * days)
    return np.arcsin(np.sin(obliquity) * np.sin(longitude)), sidereal_time - right_ascension


def _refraction_deg(elevation_deg: Floats) -> Floats:
    """Sæmundsson's formula."""
    held_deg = np.maximum(elevation_deg, _LOWEST_REFRACTED_DEG)
    return np.asarray(1.02 / 60 / np.tan(np.radians(held_deg + 10.3 / (held_deg + 5.11))))
