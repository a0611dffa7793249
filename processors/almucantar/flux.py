"""The flux asymmetry of Matyushchenko, Oshlakov and Pavlov."""

import numpy as np

from processors.arrays import Floats
from processors.scans.interpolation import fill, largest

_STEEPEST_CORE = 1.5  # a power law's flux diverges at q = 2, whereas a real aureole levels off


def flux_asymmetry(scattering_deg: Floats, radiance: Floats, exponent: Floats, reach_deg: float) -> Floats:
    """Γ = Δ₁/Δ₂, with Δ = 2π ∫ f sin φ dφ over 0–90° and 90–180°. NaN where the scan ends before `reach_deg`.

    f = B / (E₀ m e^(−τm)), whose divisor cancels. It follows the power law inside the first angle, and stays
    level past the last. Between angles it is a power law too, summed by the midpoint rule.
    """
    angle = np.radians(scattering_deg)
    log_radiance = fill(np.log(angle), np.log(radiance))
    inner, outer = angle[:, :-1], angle[:, 1:]
    slope = np.diff(log_radiance, axis=1) / np.log(outer / inner)

    def flux(start: Floats, end: Floats) -> Floats:
        middle = np.sqrt(start * end)
        inside = np.exp(log_radiance[:, :-1] + slope * np.log(middle / inner)) * np.sin(middle)
        return np.asarray(np.where(end > start, inside * middle * np.log(end / start), 0.0).sum(axis=1))

    core = np.exp(log_radiance[:, 0]) * angle[:, 0] ** 2 / (2 - np.minimum(exponent, _STEEPEST_CORE))
    tail = np.exp(log_radiance[:, -1]) * (1 + np.cos(angle[:, -1]))
    ratio = (core + flux(inner, np.minimum(outer, np.pi / 2))) / (flux(np.maximum(inner, np.pi / 2), outer) + tail)
    return np.where(largest(scattering_deg + 0 * radiance) >= reach_deg, ratio, np.nan)
