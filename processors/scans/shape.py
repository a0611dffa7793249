"""Tests of shape, for what symmetry cannot see."""

import numpy as np

from processors.arrays import Flags, Floats
from processors.scans.interpolation import fill, largest, predict, run_maximum, shifted, widened

DEEPEST_STEP = 0.8  # in log radiance; a deeper one is the edge of something solid
_HALO_DEG = (19.9, 26.5)  # the ring is sharp inside 22° and fades outward
_BESIDE_HALO_DEG = (17.5, 29.0)
_MENDED = 0.6  # shares of the tolerance
_SUSPECT = 0.5


def roughness(x: Floats, log_radiance: Floats, allowed: Floats) -> Floats:
    """How far each value lies off its neighbours' curve, as a share of what is tolerated there."""
    prediction = predict(x, log_radiance)
    return np.asarray(np.abs(log_radiance - prediction.value) / prediction.tolerance(allowed))


def rough_cells(x: Floats, log_radiance: Floats, allowed: Floats) -> tuple[Flags, Floats]:
    """The values that break the smooth curve, and the greatest `roughness` that is left without them.

    One bad value makes its neighbours look bad too, so it goes alone if that mends the curve. The last value is
    tried as well, since a neighbour gets the blame for it. Else the whole run goes, since the top of a broad
    cloud is as smooth as the sky.
    """
    score = roughness(x, log_radiance, allowed)
    rough, left = np.zeros(score.shape, dtype=np.bool_), largest(score)
    rows = np.flatnonzero(left > 1)
    if not len(rows):
        return rough, left
    x, y, allowed, score = x[rows], log_radiance[rows], allowed[rows], score[rows]
    known = ~np.isnan(y)
    worst = score == left[rows, None]
    last = known & (np.cumsum(known, axis=1) == known.sum(axis=1, keepdims=True))
    suspect = ~widened(~widened(score > _SUSPECT))  # with gaps of one or two closed
    run = known & suspect & (run_maximum(score, suspect) > 1)

    unmended = np.arange(len(rows))
    for remedy in (worst, last, run):
        cells = remedy[unmended]
        remaining = largest(roughness(x[unmended], np.where(cells, np.nan, y[unmended]), allowed[unmended]))
        rough[rows[unmended]], left[rows[unmended]] = cells, remaining
        unmended = unmended[~(remaining < _MENDED)]
        if not len(unmended):
            break
    return rough, left


def unrest_allowed(jump: Floats, noise: float) -> Floats:
    """How much the readings beside a jump may vary, for it to count as a step."""
    return 2 * noise + jump / 4


def steps(x: Floats, log_radiance: Floats, noise: float) -> Floats:
    """The jump after each value, where the curve is smooth on both sides of it; elsewhere zero."""
    width = shifted(x, 1) - x
    slope = (shifted(log_radiance, 1) - log_radiance) / width
    before, after = shifted(width, -1), shifted(width, 1)
    lean = (before + width) / (before + 2 * width + after)
    kink = slope - (1 - lean) * shifted(slope, -1) - lean * shifted(slope, 1)
    # A single jump explains its neighbours' kinks too; a spike or a bump does not.
    inward = np.abs(shifted(kink, -1) + shifted(lean, -1) * kink) * before
    outward = np.abs(shifted(kink, 1) + (1 - shifted(lean, 1)) * kink) * after
    jump = kink * width
    return np.where(np.fmax(inward, outward) < unrest_allowed(np.abs(jump), noise), jump, 0.0)


def halo(scattering_deg: Floats, x: Floats, log_radiance: Floats, log_sky: Floats) -> Floats:
    """The excess of log radiance on the 22° ring over the sound sky to either side; NaN where none was read there."""
    beside = (scattering_deg < _BESIDE_HALO_DEG[0]) | (scattering_deg > _BESIDE_HALO_DEG[1])
    excess = log_radiance - fill(x, np.where(beside, log_sky, np.nan))
    return largest(np.where((scattering_deg > _HALO_DEG[0]) & (scattering_deg < _HALO_DEG[1]), excess, np.nan))
