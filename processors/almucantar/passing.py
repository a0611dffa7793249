"""A cloud that covers the Sun for part of a scan scales a run of readings by one factor.

Where the run covers both sides, they agree and are both wrong. It shows as a plateau in ln(right / left) or, if
its two ends fall at nearly the same angle, as a step in each side. The method is this project's.
"""

from functools import reduce

import numpy as np

from processors.almucantar.settings import AlmucantarSettings
from processors.arrays import Flags, Floats
from processors.findings import Finding, above
from processors.scans.interpolation import largest, median, or_zero, shifted
from processors.scans.shape import DEEPEST_STEP, steps, unrest_allowed

_ALIKE = 0.35  # the relative difference between the two ends of one run
_FLAT_CLOUD_INTERVALS = 3  # the most level intervals that a flat-topped cloud has
_SURE_INTERVALS = 6  # the fewest that leave no doubt of a plateau
_TEXTURES = 6  # a step must be this many times the scan's usual change from pair to pair
_AUREOLE_EDGE_DEG = 30.0
_INWARD, _OUTWARD = -1, 1


def passing_cloud(
    x: Floats, azimuth_deg: Floats, sides: Floats, resolution: Floats, limits: AlmucantarSettings
) -> Finding:
    """The height of each scan's largest step, in log radiance, against the limit that its texture sets."""
    # Straight behind, both sides read the same sky, so their ratio drops to one whatever it was.
    log_ratio = np.where(azimuth_deg < 180, sides[0] - sides[1], np.nan)
    jump = np.abs(shifted(log_ratio, 1) - log_ratio)
    limit = np.fmax(limits.max_step, _TEXTURES * median(jump))
    rounding = resolution + shifted(resolution, 1, 0.0)  # what it alone can add to a jump

    height = np.zeros(len(x))
    right = _step_heights(x, sides[0], rounding, limits.noise)
    rows = np.flatnonzero(largest(right) > limit)
    if len(rows):
        height[rows] = _in_both_sides(right[rows], _step_heights(x[rows], sides[1, rows], rounding[rows], limits.noise))

    rows = np.flatnonzero(largest(jump) > limit)
    if len(rows):
        true_jump = np.maximum(jump[rows] - rounding[rows], 0)
        plateau = _plateau(np.abs(log_ratio[rows]), true_jump, azimuth_deg, limits.noise)
        height[rows] = np.fmax(height[rows], plateau)
    return above("passing_cloud", height, limit)


def _step_heights(x: Floats, side: Floats, rounding: Floats, noise: float) -> Floats:
    return np.maximum(np.abs(steps(x, side, noise)) - rounding, 0)


def _in_both_sides(right: Floats, left: Floats) -> Floats:
    """The height of a step on the right that has a like step on the left, a few angles away at most."""
    reach = range(1, _FLAT_CLOUD_INTERVALS + 1)
    left_nearby = reduce(np.maximum, (shifted(left, way * n, 0.0) for way in (-1, 1) for n in reach), left)
    alike = np.abs(right - left_nearby) < _ALIKE * np.maximum(right, left_nearby)
    return largest(np.minimum(right, left_nearby) * alike)


def _plateau(asymmetry: Floats, jump: Floats, azimuth_deg: Floats, noise: float) -> Floats:
    """The height of a sharp edge onto level values of the asymmetry, in any of three shapes."""
    rises = shifted(asymmetry, 1) > asymmetry

    def leads_onto_level(intervals: int) -> Flags:
        outward, inward = (_is_level_beside(jump, way, intervals, noise) for way in (_OUTWARD, _INWARD))
        return np.where(rises, outward, inward)

    # A short plateau must end at a like edge, or with the scan.
    short = largest(jump * leads_onto_level(_FLAT_CLOUD_INTERVALS))[:, None]
    last_asymmetry = asymmetry[:, azimuth_deg < 180][:, -1:]
    ends = np.concatenate((jump, last_asymmetry), axis=1)
    has_two_ends = (np.abs(ends - short) < _ALIKE * short).sum(axis=1) > 1

    # A long one needs only one edge.
    is_long = leads_onto_level(_SURE_INTERVALS)

    # One that takes in a whole side of the aureole passes for a pointing error, and only its edge is left.
    largest_before = shifted(np.fmax.accumulate(jump, axis=1), -1)
    is_first_edge = (azimuth_deg <= _AUREOLE_EDGE_DEG) & (largest_before < jump / 2)
    level_inward, level_outward = (
        _is_level_beside(jump, way, _FLAT_CLOUD_INTERVALS, noise) for way in (_INWARD, _OUTWARD)
    )
    covers_aureole = is_first_edge & level_inward & level_outward
    return np.asarray(np.fmax(short[:, 0] * has_two_ends, largest(jump * (is_long | covers_aureole))))


def _is_level_beside(jump: Floats, way: int, intervals: int, noise: float) -> Flags:
    """Whether so many intervals on one side of each jump are level, and the first on the other side too."""
    allowed = np.where(jump < DEEPEST_STEP, unrest_allowed(jump, noise), 0.0)
    behind = or_zero(shifted(jump, -way))
    ahead = [shifted(jump, way * n) for n in range(1, intervals + 1)]
    return np.asarray(reduce(np.maximum, ahead, behind) < allowed)
