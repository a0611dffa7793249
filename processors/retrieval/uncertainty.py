"""How far the retrieved properties may be off, by first-order propagation through a simple model of the sky."""

from typing import NamedTuple

import numpy as np

from processors.arrays import Flags, Floats
from processors.geometry import scattering_angle
from processors.retrieval.angles import GRID_DEG, to_moments
from processors.retrieval.inversion import Skies, mean_order
from processors.retrieval.settings import RetrievalSettings

_EXTRAPOLATION_ERROR = 0.15  # of the light scattered inside the first angle, and of that past the last
_LAYERING_ERROR = 0.03  # of the molecules' light, since the model has one layer and no polarisation


class Uncertainty(NamedTuple):
    """One standard deviation of each."""

    ssa: Floats
    asymmetry: Floats


class _Error(NamedTuple):
    """What one source of error adds to the aerosol's scattering."""

    depth: Floats  # to ω τ_a
    cosine: Floats | float  # the mean cosine of that light's scattering angle


def uncertainty_of(skies: Skies, scattering: Floats, level: Floats, settings: RetrievalSettings) -> Uncertainty:
    """`scattering` is ω τ_a P_a on the grid, and `level` is the relative error of all radiances.

    The sources, added in squares, are calibration and noise, surface albedo, the molecules, both extrapolations and
    the optical depth.
    """
    aerosol, forward = (scattering @ to_moments()[:, :2]).T
    secant = 1 / np.cos(np.radians(skies.zenith_deg))
    scattered = np.minimum(aerosol, skies.aod) + skies.rayleigh_depth
    per_radiance = scattered / mean_order(secant * scattered)  # the change of ω τ_a for each unit of ln B
    sky_cosine = forward / (aerosol + skies.rayleigh_depth)

    # Light from the ground is turned back by about the share (1 − g) / 2 of what scatters it.
    turned = np.maximum(aerosol - forward, 0) / 2 + skies.rayleigh_depth / 2
    per_albedo = 4 * turned / secant

    first_deg, last_deg = scattering_angle(skies.zenith_deg, skies.azimuth_deg[:, [0, -1]].T)[..., None]
    errors = [
        _Error(per_radiance * level, sky_cosine),
        _Error(per_albedo * settings.surface_albedo_uncertainty, 0.0),
        _Error(_LAYERING_ERROR * per_radiance * skies.rayleigh_depth / scattered, 0.0),
        _extrapolation(scattering, first_deg > GRID_DEG),
        _extrapolation(scattering, last_deg < GRID_DEG),
    ]
    # A deeper sky dims the radiance, which the retrieval makes up for; but it also divides ω.
    dimming = _Error(secant * per_radiance * settings.aod_uncertainty, sky_cosine)
    of_depth = dimming.depth - aerosol / skies.aod * settings.aod_uncertainty

    ssa = np.linalg.norm([of_depth, *(error.depth for error in errors)], axis=0) / skies.aod
    pulls = [error.depth * (error.cosine - forward / aerosol) for error in (dimming, *errors)]
    return Uncertainty(ssa, np.linalg.norm(pulls, axis=0) / aerosol)


def _extrapolation(scattering: Floats, unseen: Flags) -> _Error:
    depth, forward = ((scattering * unseen) @ to_moments()[:, :2]).T
    return _Error(_EXTRAPOLATION_ERROR * depth, forward / np.where(depth == 0, 1.0, depth))
