"""The azimuth offset, from the asymmetry of the aureole, and its removal."""

from typing import NamedTuple

import numpy as np

from processors.almucantar.settings import AlmucantarSettings
from processors.arrays import Floats
from processors.scans.aureole import Offset, fit_offset
from processors.scans.curves import local_exponent

SIDES = np.array([1.0, -1.0])[:, None, None]  # right, left
_TILT_PRIOR = 0.03


class Pointed(NamedTuple):
    offset: Offset
    sides: Floats  # log radiance at the nominal azimuths
    uneven: Floats  # ln(right / left) that neither pointing nor a weak gradient explains


def point(azimuth_deg: Floats, sides: Floats, limits: AlmucantarSettings) -> Pointed:
    """Fit ln(right / left) = 2δ q / Ψ + g sin Ψ, q being the local exponent, and move each reading back by δ."""
    exponent = local_exponent(np.log(azimuth_deg), (sides[0] + sides[1]) / 2)
    across = np.sin(np.radians(azimuth_deg))
    offset = fit_offset(sides[0] - sides[1], 2 * exponent / azimuth_deg, across, _TILT_PRIOR, limits)
    share = np.clip(np.nan_to_num(offset.deg)[:, None] / azimuth_deg, -0.5, 0.5)
    pointed = sides + np.nan_to_num(exponent) * np.log1p(-SIDES * share)
    gradient = np.clip(offset.tilt, -limits.default.max_gradient, limits.default.max_gradient) * across
    return Pointed(offset, pointed, pointed[0] - pointed[1] - gradient)
