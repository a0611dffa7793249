"""The azimuth offset, from the asymmetry of the aureole, and its removal."""

from typing import NamedTuple

import numpy as np

from processors.almucantar.settings import AlmucantarSettings
from processors.arrays import Floats
from processors.scans.aureole import Offset, fit_offset, repointed
from processors.scans.interpolation import local_exponent, median, or_zero

_FITTED_DEG = 20.0  # further out, the sky's own unevenness swamps any offset
_CORRECTED_DEG = 30.0  # further out, a wrong exponent cannot move a reading by more than its noise
_GRADIENT_DEG = (30.0, 150.0)  # the azimuths that show a slope across the sky
_TILT_PRIOR = 0.03  # one standard deviation of that slope


class Pointed(NamedTuple):
    offset: Offset
    sides: Floats  # log radiance at the nominal azimuths, as (side, scan, angle)
    uneven: Floats  # the part of ln(right / left) that neither pointing nor a weak gradient explains


def point(azimuth_deg: Floats, sides: Floats, limits: AlmucantarSettings) -> Pointed:
    """Fit ln(right / left) = 2δ q / Ψ + g sin Ψ, q being the local exponent, and move each reading back by δ."""
    sky = (sides[0] + sides[1]) / 2
    pointed = _point(azimuth_deg, sides, sky, limits)
    # A patch near the Sun bends the exponent, so those scans are fitted again without it.
    patch = np.abs(pointed.uneven) > limits.default.max_asymmetry
    rows = np.flatnonzero(patch[:, azimuth_deg <= _CORRECTED_DEG].any(axis=1))
    if len(rows):
        again = _point(azimuth_deg, sides[:, rows], np.where(patch[rows], np.nan, sky[rows]), limits)
        pointed.sides[:, rows], pointed.uneven[rows] = again.sides, again.uneven
        for first, second in zip(pointed.offset, again.offset, strict=True):
            first[rows] = second
    return pointed


def _point(azimuth_deg: Floats, sides: Floats, sky: Floats, limits: AlmucantarSettings) -> Pointed:
    exponent = local_exponent(np.log(azimuth_deg), sky)
    across = np.sin(np.radians(azimuth_deg))
    near = slice(np.searchsorted(azimuth_deg, _FITTED_DEG, side="right"))
    response = 2 * exponent[:, near] / azimuth_deg[near]
    offset = fit_offset(sides[0, :, near] - sides[1, :, near], response, across[near], _TILT_PRIOR, limits)
    pointed = repointed(azimuth_deg, sides, exponent, offset.deg)
    asymmetry = pointed[0] - pointed[1]
    wide = (azimuth_deg >= _GRADIENT_DEG[0]) & (azimuth_deg <= _GRADIENT_DEG[1])
    gradient = or_zero(median(asymmetry[:, wide] / across[wide]))[:, None]
    steepest = limits.default.max_gradient
    return Pointed(offset, pointed, asymmetry - np.clip(gradient, -steepest, steepest) * across)
