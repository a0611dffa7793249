"""The aureole: its power law, and the pointing error that its asymmetry shows."""

from typing import NamedTuple

import numpy as np

from processors.arrays import Flags, Floats
from processors.findings import Finding
from processors.scans.grid import SIDES
from processors.scans.interpolation import largest, mean, median, or_zero
from processors.scans.settings import ScanSettings

AUREOLE_DEG = 6.0  # where the instrument changes gain
_MIN_PAIRS = 3
_OUTLIER_NOISES = 4.0
_REWEIGHTINGS = 3
_DEVIATIONS_PER_MEDIAN = 1.48  # a normal error's standard deviation over its median size
_LINEAR_DEG = 1.5  # half the first azimuth: up to here the asymmetry grows in step with the offset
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
    near = np.atleast_2d(inner | fitted).any(axis=0)
    inner, fitted = inner[..., near], fitted[..., near]
    known, known_error = log_radiance.compress(near, axis=1), error.compress(near, axis=1)
    law = power_law(scattering_deg.compress(near, axis=1), np.where(fitted, known, np.nan))
    law_error = np.hypot(law.uncertainty, largest(np.where(fitted, known_error, np.nan))[:, None])
    log_radiance, error = log_radiance.copy(), error.copy()
    log_radiance[:, near] = np.where(inner, law.log_radiance, known)
    error[:, near] = np.where(inner, law_error, known_error)
    return log_radiance, error


class Offset(NamedTuple):
    """Of each scan, along its own direction."""

    deg: Floats  # NaN where too few pairs were read
    doubt_deg: Floats  # its standard error
    scatter: Floats  # what it leaves of the aureole's asymmetry
    tilt: Floats

    def is_determined(self, arc_per_deg: Floats | float, limits: ScanSettings) -> Flags:
        """Whether the aureole is even and steep enough to show an offset, and one small enough for the linear fit."""
        is_even = self.scatter <= limits.max_aureole_scatter
        is_sure = self.doubt_deg * arc_per_deg <= limits.max_pointing_doubt_deg
        return is_even & is_sure & (np.abs(self.deg) <= _LINEAR_DEG)

    def known_deg(self, arc_per_deg: Floats | float, limits: ScanSettings) -> Floats:
        """NaN where it is not determined, or so large that the Sun would have left the field of view."""
        in_field = np.abs(self.deg) * arc_per_deg <= limits.max_pointing_error_deg
        return np.where(self.is_determined(arc_per_deg, limits) & in_field, self.deg, np.nan)

    def findings(self, arc_per_deg: Floats | float, limits: ScanSettings) -> list[Finding]:
        """An offset too large to correct is the instrument's only if it is determined; else cloud has faked it."""
        error_deg = np.abs(self.deg) * arc_per_deg
        too_far = error_deg > limits.max_pointing_error_deg
        determined = self.is_determined(arc_per_deg, limits)
        is_uneven = self.scatter > limits.max_aureole_scatter
        return [
            Finding("uneven_aureole", too_far & is_uneven, self.scatter, limits.max_aureole_scatter),
            Finding("doubtful_offset", too_far & ~determined & ~is_uneven, error_deg, limits.max_pointing_error_deg),
            Finding("pointing_too_far_off", too_far & determined, error_deg, limits.max_pointing_error_deg),
        ]


def fit_offset(
    asymmetry: Floats, response: Floats, tilt_shape: Floats, tilt_prior: Floats | float, limits: ScanSettings
) -> Offset:
    """Robust fit of `asymmetry = offset · response + tilt · tilt_shape`, with Cauchy's weights.

    `response` is the asymmetry that one degree causes. The tilt, a real slope across the sky, is held near zero
    with the standard deviation `tilt_prior`.
    """
    telling = np.where(response > _LEAST_RESPONSE, asymmetry, np.nan)
    offset = or_zero(median(telling / response))[:, None]
    tilt = np.zeros_like(offset)
    known = ~np.isnan(asymmetry + response + tilt_shape)
    y, a, b = (np.ascontiguousarray(np.where(known, values, 0.0)) for values in (asymmetry, response, tilt_shape))

    def total(values: Floats) -> Floats:
        return np.asarray(values.sum(axis=1, keepdims=True))

    for _ in range(_REWEIGHTINGS):
        weight = 1 / (1 + ((y - offset * a - tilt * b) / (_OUTLIER_NOISES * limits.noise)) ** 2)
        wa, wb = weight * a, weight * b
        # The normal equations of y = offset · a + tilt · b.
        aa = total(wa * a) + 1e-9
        ab = total(wa * b)
        bb = total(wb * b) + 2 * (limits.noise / tilt_prior) ** 2
        ay, by = total(wa * y), total(wb * y)
        determinant = aa * bb - ab * ab
        offset = (ay * bb - by * ab) / determinant
        tilt = (by * aa - ay * ab) / determinant
    scatter = _DEVIATIONS_PER_MEDIAN * median(np.abs(telling - offset * a - tilt * b))
    doubt_deg = np.fmax(scatter, np.sqrt(2) * limits.noise) * np.sqrt(bb / determinant)[:, 0]
    enough = (~np.isnan(telling)).sum(axis=1) >= _MIN_PAIRS
    return Offset(np.where(enough, offset[:, 0], np.nan), doubt_deg, scatter, tilt)


def repointed(angle_deg: Floats, sides: Floats, exponent: Floats, offset_deg: Floats) -> Floats:
    """Log radiance at the nominal angles, from readings taken at `angle − offset`, along the local power law."""
    share = np.clip(or_zero(offset_deg)[:, None] / angle_deg, -0.5, 0.5)
    return np.asarray(sides + np.where(np.isnan(exponent), 1.0, exponent) * np.log1p(-SIDES * share))
