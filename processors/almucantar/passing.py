"""A cloud that covers the Sun for part of a scan scales a run of readings by one factor.

Where the run covers both sides, they agree and are both wrong. It shows as a plateau in ln(right / left) or, if
its two ends fall at nearly the same angle, as a step in each side.
"""

import numpy as np

from processors.almucantar.settings import AlmucantarSettings
from processors.arrays import Flags, Floats
from processors.scans.curves import largest, median, shifted
from processors.scans.findings import Finding, above
from processors.scans.shape import DEEPEST_STEP, steps, unrest_allowed

_ALIKE = 0.35  # the relative difference between the two ends of one run
_SHORT, _LONG = 3, 6  # level intervals: the most that a flat-topped cloud has, and the least that leave no doubt
_TEXTURES = 6  # a step must be this many times the scan's usual change from pair to pair
_NEAR_DEG = 30.0


def passing_cloud(x: Floats, azimuth_deg: Floats, sides: Floats, limits: AlmucantarSettings) -> Finding:
    # Straight behind, both sides read the same sky, so their ratio drops to one whatever it was.
    log_ratio = np.where(azimuth_deg < 180, sides[0] - sides[1], np.nan)
    jump = np.abs(shifted(log_ratio, 1) - log_ratio)
    limit = np.fmax(limits.max_step, _TEXTURES * median(jump))
    height = _shared_step(x, sides, limits.noise)
    rows = np.flatnonzero(largest(jump) > limit)
    if len(rows):
        plateau = _plateau(np.abs(log_ratio[rows]), jump[rows], azimuth_deg, limits.noise)
        height[rows] = np.fmax(height[rows], plateau)
    return above("passing_cloud", height, limit)


def _shared_step(x: Floats, sides: Floats, noise: float) -> Floats:
    right, left = np.abs(steps(x, sides, noise))
    left = np.maximum.reduce([left, *(shifted(left, way * n, 0.0) for way in (-1, 1) for n in range(1, _SHORT + 1))])
    return largest(np.minimum(right, left) * (np.abs(right - left) < _ALIKE * np.maximum(right, left)))


def _plateau(size: Floats, jump: Floats, azimuth_deg: Floats, noise: float) -> Floats:
    """The height of a sharp edge onto level values, if they are many, or end at a like edge or with the scan."""
    allowed = np.where(jump < DEEPEST_STEP, unrest_allowed(jump, noise), 0.0)

    def level(way: int, intervals: int) -> Flags:
        beside = [np.nan_to_num(shifted(jump, -way)), *(shifted(jump, way * n) for n in range(1, intervals + 1))]
        return np.asarray(np.maximum.reduce(beside) < allowed)

    rises, level_inward, level_outward = shifted(size, 1) > size, level(-1, _SHORT), level(1, _SHORT)
    height = largest(jump * np.where(rises, level_outward, level_inward))[:, None]
    ends = np.concatenate((jump, size[:, azimuth_deg < 180][:, -1:]), axis=1)
    closed = (np.abs(ends - height) < _ALIKE * height).sum(axis=1) > 1
    long = np.where(rises, level(1, _LONG), level(-1, _LONG))
    # A plateau that takes in one whole side of the aureole passes for a pointing error, and only its edge is left.
    first = (azimuth_deg <= _NEAR_DEG) & (shifted(np.fmax.accumulate(jump, axis=1), -1) < jump / 2)
    return np.asarray(np.fmax(height[:, 0] * closed, largest(jump * (long | (first & level_inward & level_outward)))))
