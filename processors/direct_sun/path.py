"""The sunbeam's way to the instrument."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from processors import atmosphere
from processors.direct_sun.message import DirectSun
from processors.geometry import air_mass
from processors.health import solar
from processors.sun import sun_distance_au, sun_position

HORIZON_DEG = 90.0
_TRIPLET_S = 60.0


class SunPath(Struct, frozen=True, gc=False):
    zenith_deg: float  # as the message states it, or else as computed
    computed_zenith_deg: float  # from the time and place; NaN where the site has no coordinates
    air_mass: float
    ozone_path: float  # ozone's air mass over that of the air
    air_mass_change: float  # over a triplet
    distance_au: float  # computed only for readings with counts


def has_counts(message: DirectSun) -> bool:
    for channel in message.channels:  # noqa: SIM110 - `any` takes three times as long
        if channel.signal:
            return True
    return False


def sun_paths(messages: Sequence[DirectSun]) -> list[SunPath | None]:
    """Each reading's path. With neither a stated zenith angle nor coordinates it is None."""
    unix_s = np.array([message.time.timestamp() for message in messages])
    sites = [message.site for message in messages]
    places = np.array([(s.latitude, s.longitude, s.elevation_m or 0) for s in sites], dtype=np.float64).reshape(-1, 3)
    # The short formulas are good enough to check a stated angle, and for the Sun's motion over a triplet.
    computed_deg, later_deg = solar.zenith_deg(np.stack((unix_s, unix_s + _TRIPLET_S)), places[:, 0], places[:, 1])
    step_deg = np.nan_to_num(later_deg - computed_deg)
    zenith_deg = np.array([message.solar_zenith_deg for message in messages], dtype=np.float64)
    if (unstated := np.isnan(zenith_deg)).any():
        zenith_deg[unstated] = computed_deg[unstated] = sun_position(unix_s[unstated], *places[unstated].T).zenith_deg

    distance_au = np.ones(len(messages))
    if counted := [k for k, message in enumerate(messages) if has_counts(message)]:
        distance_au[counted] = sun_distance_au(unix_s[counted])

    mass = air_mass(zenith_deg)
    ozone_path = atmosphere.ozone_air_mass(zenith_deg) / mass
    mass_change = air_mass(zenith_deg + step_deg) - mass
    rows = np.column_stack((zenith_deg, computed_deg, mass, ozone_path, mass_change, distance_au))
    return [None if math.isnan(row[0]) else SunPath(*row) for row in rows.tolist()]
