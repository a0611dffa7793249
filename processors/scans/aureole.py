"""The aureole: its power law, and the pointing error that its asymmetry shows."""

from typing import NamedTuple

import numpy as np

from processors.arrays import Floats
from processors.scans.curves import mean, median
from processors.scans.settings import ScanSettings

AUREOLE_DEG = 6.0  # where the instrument changes gain
_MIN_PAIRS = 3
_OUTLIER_NOISES = 4.0
_LEAST_RESPONSE = 0.03  # per degree; a flatter aureole says nothing of pointing


class PowerLaw(NamedTuple):
    exponent: Floats
    log_radiance: Floats  # at every angle
    uncertainty: Floats  # relative, at every angle


def power_law(scattering_deg: Floats, log_radiance: Floats) -> PowerLaw:
    """Least squares for B = A φ^−q through each row's known values."""
    x = np.log(scattering_deg)
    dx = x - mean(x + 0 * log_radiance)[:, None]
    fitted_dx = dx + 0 * log_radiance
    level, spread = mean(log_radiance)[:, None], mean(fitted_dx**2)[:, None]
    slope = np.where(spread > 1e-6, mean(dx * (log_radiance - level))[:, None] / spread, np.nan)
    line = level + slope * dx
    # What the line misses is mostly curvature, and that grows with the square of the reach.
    misfit = np.sqrt(mean((log_radiance - line) ** 2))[:, None]
    return PowerLaw(-slope[:, 0], line, misfit * dx**2 / spread)


class Offset(NamedTuple):
    deg: Floats  # NaN where the aureole cannot tell
    scatter: Floats  # what it leaves of the aureole's asymmetry
    tilt: Floats


def fit_offset(
    asymmetry: Floats, response: Floats, tilt_shape: Floats, tilt_prior: float, limits: ScanSettings
) -> Offset:
    """Robust fit of `asymmetry = offset · response + tilt · tilt_shape`, with Cauchy's weights.

    `response` is the asymmetry that one degree causes. The tilt, a real slope across the sky, is held near zero
    with the standard deviation `tilt_prior`.
    """
    telling = np.where(response > _LEAST_RESPONSE, asymmetry, np.nan)
    offset = np.nan_to_num(median(telling / response))[:, None]
    tilt = np.zeros_like(offset)
    known = ~np.isnan(asymmetry + response + tilt_shape)
    y, a, b = (np.where(known, values, 0.0) for values in (asymmetry, response, tilt_shape))
    for _ in range(3):
        weight = 1 / (1 + ((y - offset * a - tilt * b) / (_OUTLIER_NOISES * limits.noise)) ** 2)
        wa, wb = weight * a, weight * b
        aa, ab, bb, ay, by = (p.sum(axis=1, keepdims=True) for p in (wa * a, wa * b, wb * b, wa * y, wb * y))
        aa, bb = aa + 1e-9, bb + 2 * (limits.noise / tilt_prior) ** 2
        offset, tilt = (ay * bb - by * ab) / (aa * bb - ab * ab), (by * aa - ay * ab) / (aa * bb - ab * ab)
    scatter = 1.48 * median(np.abs(telling - offset * a - tilt * b))
    enough = (~np.isnan(telling)).sum(axis=1) >= _MIN_PAIRS
    return Offset(np.where(enough, offset[:, 0], np.nan), scatter, tilt)
