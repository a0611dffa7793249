"""The aureole: its power law, and the pointing error that its asymmetry shows."""

from typing import NamedTuple

import numpy as np

from processors.arrays import Flags, Floats
from processors.scans.curves import largest, mean, median
from processors.scans.findings import Finding
from processors.scans.grid import SIDES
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


def extended(
    scattering_deg: Floats, log_radiance: Floats, error: Floats, inner: Flags, fitted: Flags
) -> tuple[Floats, Floats]:
    """Log radiance and its relative error, with the power law of the `fitted` angles in place of the `inner` ones."""
    near = inner | fitted
    law = power_law(
        scattering_deg.compress(near, axis=1), np.where(fitted, log_radiance, np.nan).compress(near, axis=1)
    )
    log_radiance, error = log_radiance.copy(), error.copy()
    log_radiance[:, inner] = law.log_radiance[:, inner[near]]
    error[:, inner] = np.hypot(law.uncertainty[:, inner[near]], largest(error[:, fitted])[:, None])
    return log_radiance, error


class Offset(NamedTuple):
    deg: Floats  # NaN where the aureole cannot tell
    scatter: Floats  # what it leaves of the aureole's asymmetry
    tilt: Floats

    def trusted_deg(self, limits: ScanSettings) -> Floats:
        return np.where(self.scatter <= limits.max_aureole_scatter, self.deg, np.nan)

    def findings(self, arc_per_deg: Floats | float, limits: ScanSettings) -> list[Finding]:
        """An offset too large to correct is the instrument's only if it fits; else cloud has faked it."""
        error_deg, even = np.abs(self.deg) * arc_per_deg, self.scatter <= limits.max_aureole_scatter
        too_far = error_deg > limits.max_pointing_error_deg
        return [
            Finding("uneven_aureole", too_far & ~even, self.scatter, limits.max_aureole_scatter),
            Finding("pointing_too_far_off", too_far & even, error_deg, limits.max_pointing_error_deg),
        ]


def fit_offset(
    asymmetry: Floats, response: Floats, tilt_shape: Floats, tilt_prior: Floats | float, limits: ScanSettings
) -> Offset:
    """Robust fit of `asymmetry = offset · response + tilt · tilt_shape`, with Cauchy's weights.

    `response` is the asymmetry that one degree causes. The tilt, a real slope across the sky, is held near zero
    with the standard deviation `tilt_prior`.
    """
    telling = np.where(response > _LEAST_RESPONSE, asymmetry, np.nan)
    offset = np.nan_to_num(median(telling / response))[:, None]
    tilt = np.zeros_like(offset)
    known = ~np.isnan(asymmetry + response + tilt_shape)
    y, a, b = (np.ascontiguousarray(np.where(known, values, 0.0)) for values in (asymmetry, response, tilt_shape))
    for _ in range(3):
        weight = 1 / (1 + ((y - offset * a - tilt * b) / (_OUTLIER_NOISES * limits.noise)) ** 2)
        wa, wb = weight * a, weight * b
        aa, ab, bb, ay, by = (p.sum(axis=1, keepdims=True) for p in (wa * a, wa * b, wb * b, wa * y, wb * y))
        aa, bb = aa + 1e-9, bb + 2 * (limits.noise / tilt_prior) ** 2
        offset, tilt = (ay * bb - by * ab) / (aa * bb - ab * ab), (by * aa - ay * ab) / (aa * bb - ab * ab)
    scatter = 1.48 * median(np.abs(telling - offset * a - tilt * b))
    enough = (~np.isnan(telling)).sum(axis=1) >= _MIN_PAIRS
    return Offset(np.where(enough, offset[:, 0], np.nan), scatter, tilt)


def repointed(angle_deg: Floats, sides: Floats, exponent: Floats, offset_deg: Floats) -> Floats:
    """Log radiance at the nominal angles, from readings taken at `angle − offset`, along the local power law."""
    share = np.clip(np.nan_to_num(offset_deg)[:, None] / angle_deg, -0.5, 0.5)
    return np.asarray(sides + np.where(np.isnan(exponent), 1.0, exponent) * np.log1p(-SIDES * share))
