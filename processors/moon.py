"""Solar eclipses."""

import math
from datetime import date, datetime
from functools import lru_cache

from processors.messages import Site

_J2000 = date(2000, 1, 1)  # at noon
# The Moon's mean elongation from the Sun, and its mean angle from its ascending node: at J2000, and for each day.
_ELONGATION_DEG = (297.8502, 12.19074912)
_FROM_NODE_DEG = (93.2721, 13.22935024)
# An eclipse needs a new Moon near a node. These leave room for the true Moon's swings, and for half a day.
_NEW_WITHIN_DEG, _NODE_WITHIN_DEG = 18.0, 37.0
_NEAR_DEG = 2.5  # both radii, the Moon's parallax, and its motion in an hour


def eclipse_magnitude(time: datetime, site: Site) -> float:
    """The share of the Sun's diameter that the Moon covers. It is 0 at a site with no coordinates."""
    day = time.date()
    is_possible = _eclipse_is_possible(day) and _moon_is_near(day, time.hour)
    if site.latitude is None or site.longitude is None or not is_possible:
        return 0.0
    import ephem

    observer = ephem.Observer()
    observer.lat, observer.lon = math.radians(site.latitude), math.radians(site.longitude)
    observer.elevation, observer.pressure = site.elevation_m or 0.0, 0.0
    observer.date = time.replace(tzinfo=None)
    sun, moon = ephem.Sun(observer), ephem.Moon(observer)
    overlap = sun.radius + moon.radius - ephem.separation(sun, moon)
    return min(max(float(overlap / (2 * sun.radius)), 0.0), 1.0)


@lru_cache(maxsize=1024)
def _moon_is_near(day: date, hour: int) -> bool:
    """Whether it can touch the Sun within this hour, anywhere on Earth."""
    import ephem

    moment = ephem.Date((day.year, day.month, day.day, hour))
    return math.degrees(ephem.separation(ephem.Sun(moment), ephem.Moon(moment))) < _NEAR_DEG


@lru_cache(maxsize=1024)
def _eclipse_is_possible(day: date) -> bool:
    """True on about eight days a year, which spares the ephemeris on all others."""
    days = (day - _J2000).days
    from_new_deg = math.remainder(_ELONGATION_DEG[0] + _ELONGATION_DEG[1] * days, 360)
    from_node_deg = math.remainder(_FROM_NODE_DEG[0] + _FROM_NODE_DEG[1] * days, 180)
    return abs(from_new_deg) < _NEW_WITHIN_DEG and abs(from_node_deg) < _NODE_WITHIN_DEG
