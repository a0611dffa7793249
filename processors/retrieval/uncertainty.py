"""How far the retrieved albedo may be off, by first-order propagation through a simple model of the sky."""

import numpy as np

from processors.arrays import Floats
from processors.geometry import scattering_angle
from processors.retrieval.angles import GRID_DEG, to_moments
from processors.retrieval.inversion import Skies, mean_order
from processors.retrieval.settings import RetrievalSettings

_EXTRAPOLATION_ERROR = 0.12  # of the light scattered inside the first angle, and of that past the last


def ssa_uncertainty(skies: Skies, scattering: Floats, noise: Floats, settings: RetrievalSettings) -> Floats:
    """One standard deviation. `scattering` is ω τ_a P_a on the grid; `noise` is the relative error of the scan's level.

    The terms, added in squares, are calibration and noise, optical depth, surface albedo, and both extrapolations.
    """
    aerosol, forward = (scattering @ to_moments()[:, :2]).T
    secant = 1 / np.cos(np.radians(skies.zenith_deg))
    scattered = np.minimum(aerosol, skies.aod) + skies.rayleigh_depth
    per_radiance = scattered / mean_order(secant * scattered)  # the change of ω τ_a for each unit of ln B

    # Light from the ground is turned back by about the share (1 − g) / 2 of what scatters it.
    turned = np.maximum(aerosol - forward, 0) / 2 + skies.rayleigh_depth / 2
    per_albedo = 4 * turned / secant

    first_deg, last_deg = scattering_angle(skies.zenith_deg, skies.azimuth_deg[:, [0, -1]].T)[..., None]
    unseen = [(scattering * part) @ to_moments()[:, 0] for part in (first_deg > GRID_DEG, last_deg < GRID_DEG)]
    terms = [
        per_radiance * np.hypot(settings.calibration_uncertainty, noise),
        (secant * per_radiance - aerosol / skies.aod) * settings.aod_uncertainty,
        per_albedo * settings.surface_albedo_uncertainty,
        _EXTRAPOLATION_ERROR * np.hypot(*unseen),
    ]
    return np.asarray(np.linalg.norm(terms, axis=0) / skies.aod)
