"""What the field of view and the Sun's disc add to the aureole of a point source."""

import numpy as np

from processors.arrays import Floats

_FIELD_RADIUS_DEG = 0.6
_SUN_RADIUS_DEG = 0.27
_FITTED_ANGLES = 4
_STEEPEST_EXPONENT = 2.5


def log_blur(angle_deg: Floats, log_radiance: Floats) -> Floats:
    """ln of the radiance read over that at the field's centre, [scan, angle].

    Over a disc of radius r, the mean of B ∝ φ^−q exceeds its central value by the share (q r / φ)² / 8.
    That matters only at the first angles, so q is theirs.
    """
    last = _FITTED_ANGLES - 1
    fall = log_radiance[:, 0] - log_radiance[:, last]
    exponent = np.clip(fall / np.log(angle_deg[:, last] / angle_deg[:, 0]), 0, _STEEPEST_EXPONENT)
    radius_deg = np.hypot(_FIELD_RADIUS_DEG, _SUN_RADIUS_DEG)
    return np.asarray(np.log1p((exponent[:, None] * radius_deg / angle_deg) ** 2 / 8))
