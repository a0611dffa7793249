"""When two sites are one place."""

import math

from processors.messages import MAX_NAME_LENGTH, Site, east_deg

_EARTH_RADIUS_KM = 6371.0
SAME_PLACE_KM = 1.0  # coordinates rounded to 0.01° stay within it
NEARBY_KM = 5.0  # two names, or two instruments at work at once, that lie further apart are two sites
DISTANT_KM = 50.0  # a K7 header has what the operator typed, which is 25 km off at one real site
_SAME_COORDINATE_DEG = 0.02  # a K7 header gives minutes of arc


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


def is_near(one: Site, other: Site, within_km: float) -> bool:
    """Also if a sign is wrong, as when west is typed as east, and where either lacks coordinates."""
    if one.latitude is None or one.longitude is None:
        return True
    images = (Site(one.name, north * one.latitude, east * one.longitude) for north in (1, -1) for east in (1, -1))
    return any((distance_km(image, other) or 0.0) <= within_km for image in images)


def lies_elsewhere(one: Site, other: Site) -> bool:
    """For two places under one name. A wrong digit or byte changes one coordinate, and a move changes both."""
    if one.latitude is None or one.longitude is None or other.latitude is None or other.longitude is None:
        return False
    differences_deg = (one.latitude - other.latitude, east_deg(one.longitude - other.longitude))
    return min(map(abs, differences_deg)) > _SAME_COORDINATE_DEG and not is_near(one, other, DISTANT_KM)


def named_by_place(name: str, place: Site) -> str:
    """For a site whose name a distant one has already, such as `ftp 39.1N 117.2E`."""
    north, east = place.latitude or 0.0, east_deg(place.longitude)
    ending = f" {abs(north):.1f}{'S' if north < 0 else 'N'} {abs(east):.1f}{'W' if east < 0 else 'E'}"
    return name.removesuffix(ending)[: MAX_NAME_LENGTH - len(ending)] + ending


def numbered_at(number: str, site_name: str) -> str:
    """For an instrument whose number another states too."""
    return f"{number} at {site_name}"[:MAX_NAME_LENGTH]
