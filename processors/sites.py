"""When two sites are one place."""

import math

from processors.messages import Site

_EARTH_RADIUS_KM = 6371.0
SAME_PLACE_KM = 1.0  # coordinates rounded to 0.01° stay within it


def distance_km(one: Site, other: Site) -> float | None:
    """Along the ground. None where either lacks coordinates."""
    if one.latitude is None or one.longitude is None or other.latitude is None or other.longitude is None:
        return None
    north = math.radians(other.latitude - one.latitude)
    east = math.radians(other.longitude - one.longitude)
    narrowing = math.cos(math.radians(one.latitude)) * math.cos(math.radians(other.latitude))
    haversine = math.sin(north / 2) ** 2 + narrowing * math.sin(east / 2) ** 2
    return 2 * _EARTH_RADIUS_KM * math.asin(min(math.sqrt(haversine), 1.0))


def same_site(one: Site, other: Site) -> bool:
    """A new name at the same coordinates is no move. Nor are corrected coordinates under the same name."""
    if one.name == other.name:
        return True
    apart_km = distance_km(one, other)
    return apart_km is not None and apart_km <= SAME_PLACE_KM
