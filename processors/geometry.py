"""Angles on the sky."""

import numpy as np

from processors.arrays import Floats


def scattering_angle(zenith_deg: Floats | float, azimuth_deg: Floats | float) -> Floats:
    """Degrees from the Sun along an almucantar: cos φ = cos²Z + sin²Z cos Ψ, in its half-angle form."""
    half_chord = np.sin(np.radians(zenith_deg)) * np.abs(np.sin(np.radians(azimuth_deg) / 2))
    return np.asarray(2 * np.degrees(np.arcsin(half_chord)), dtype=np.float64)


def air_mass(zenith_deg: Floats | float) -> Floats:
    """Relative optical air mass at an apparent zenith angle (Kasten and Young, 1989), up to the horizon."""
    zenith = np.minimum(zenith_deg, 90.0)
    inverse = np.cos(np.radians(zenith)) + 0.50572 * (96.07995 - zenith) ** -1.6364
    return np.asarray(1 / inverse, dtype=np.float64)
