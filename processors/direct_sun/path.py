"""The sunbeam's way to the instrument."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from processors import atmosphere, sun
from processors.direct_sun.message import DirectSun
from processors.geometry import air_mass

HORIZON_DEG = 90.0
TRIPLET_S = 60.0  # a Cimel stamps a triplet with its first reading


class SunPath(Struct, frozen=True, gc=False):
    """At the middle of the triplet, which is also what AERONET's stated angles refer to."""

    zenith_deg: float  # as the message states it, or else as computed
    computed_zenith_deg: float  # from the time and place; NaN where the site has no coordinates
    air_mass: float
    ozone_path: float  # ozone's air mass over that of the air
    air_mass_change: float  # over a triplet
    distance_au: float


def sun_paths(messages: Sequence[DirectSun], clock_ahead_s: float = 0.0) -> list[SunPath | None]:
    """Each reading's path. With neither a stated zenith angle nor coordinates it is None."""
    start_s = np.array([message.time.timestamp() for message in messages]) - clock_ahead_s
    span_s = np.array([0.0 if _is_single(message) else TRIPLET_S for message in messages])
    sites = [message.site for message in messages]
    places = np.array([(s.latitude, s.longitude, s.elevation_m or 0) for s in sites], dtype=np.float64).reshape(-1, 3)
    latitude_deg, _, elevation_m = places.T
    middle_s = start_s + span_s / 2
    computed_deg, later_deg = sun.zenith_deg(np.stack((middle_s, middle_s + TRIPLET_S)), *places.T)
    stated_deg = np.array([message.solar_zenith_deg for message in messages], dtype=np.float64)
    zenith_deg = np.where(np.isnan(stated_deg), computed_deg, stated_deg)

    mass = air_mass(zenith_deg)
    ozone_path = atmosphere.ozone_air_mass(zenith_deg, np.nan_to_num(latitude_deg, nan=45.0), elevation_m) / mass
    half_step_deg = np.nan_to_num(later_deg - computed_deg) / 2
    mass_change = air_mass(zenith_deg + half_step_deg) - air_mass(zenith_deg - half_step_deg)
    columns = zenith_deg, computed_deg, mass, ozone_path, mass_change, sun.sun_distance_au(middle_s)
    paths = map(SunPath, *(column.tolist() for column in columns))
    return [None if math.isnan(path.zenith_deg) else path for path in paths]


def _is_single(message: DirectSun) -> bool:
    """Whether it holds one count in each channel, and no triplet."""
    return bool(message.channels) and len(message.channels[0].signal or ()) == 1
