"""The stated zenith angle against the one that the time and place give."""

from collections.abc import Sequence

import numpy as np

from processors.arrays import Floats
from processors.messages import Almucantar, PrincipalPlane
from processors.sun import sun_position


def check_clock(messages: Sequence[Almucantar | PrincipalPlane]) -> tuple[Floats, Floats]:
    """How far the stated zenith angle is off, and the Sun's bearing. Degrees; NaN without coordinates."""
    sites = [message.site for message in messages]
    sun = sun_position(
        np.array([message.time.timestamp() for message in messages]),
        np.array([site.latitude for site in sites], dtype=np.float64),
        np.array([site.longitude for site in sites], dtype=np.float64),
        np.array([site.elevation_m or 0.0 for site in sites]),
    )
    return np.abs(np.array([message.solar_zenith_deg for message in messages]) - sun.zenith_deg), sun.azimuth_deg
