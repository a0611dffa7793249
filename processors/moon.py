"""Solar eclipses."""

import math
from datetime import UTC, datetime

from processors.messages import Site

_J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)
# The Moon's mean elongation from the Sun, and its mean angle from its ascending node: at J2000, and for each day.
_ELONGATION_DEG = (297.8502, 12.19074912)
_FROM_NODE_DEG = (93.2721, 13.22935024)
# An eclipse needs a new Moon near a node. These leave room for the true Moon's swings about the mean one.
_NEW_WITHIN_DEG, _NODE_WITHIN_DEG = 12.0, 30.0


def eclipse_magnitude(time: datetime, site: Site) -> float:
    """The share of the Sun's diameter that the Moon covers. It is 0 at a site with no coordinates."""
    if site.latitude is None or site.longitude is None or not _eclipse_is_possible(time):
        return 0.0
    import ephem

    observer = ephem.Observer()
    observer.lat, observer.lon = math.radians(site.latitude), math.radians(site.longitude)
    observer.elevation, observer.pressure = site.elevation_m or 0.0, 0.0
    observer.date = time.replace(tzinfo=None)
    sun, moon = ephem.Sun(observer), ephem.Moon(observer)
    overlap = sun.radius + moon.radius - ephem.separation(sun, moon)
    return min(max(float(overlap / (2 * sun.radius)), 0.0), 1.0)


def _eclipse_is_possible(time: datetime) -> bool:
    """True on about six days a year, which spares the ephemeris on all others."""
    days = (time - _J2000).total_seconds() / 86_400
    from_new_deg = math.remainder(_ELONGATION_DEG[0] + _ELONGATION_DEG[1] * days, 360)
    from_node_deg = math.remainder(_FROM_NODE_DEG[0] + _FROM_NODE_DEG[1] * days, 180)
    return abs(from_new_deg) < _NEW_WITHIN_DEG and abs(from_node_deg) < _NODE_WITHIN_DEG
