"""Where the sides disagree or one is missing: whether the other may stand alone."""

from typing import NamedTuple

import numpy as np

from processors.almucantar.settings import AlmucantarSettings, DefaultSettings
from processors.arrays import Flags, Floats
from processors.scans.curves import fill, predict, run_maximum, widened
from processors.scans.grid import SIDES
from processors.scans.shape import roughness

# Roughness, in tolerances: of a side across a gap, of one that is beyond doubt, and of the mended curve.
_ROUGHEST_SIDE, _FLAWLESS_SIDE, _ROUGHEST_MEND = 2.0, 0.6, 1.25
_VEIL_EDGE = 0.02  # the excess of log radiance at which a veil ends
_SHADOW = 0.2  # a mirror that is this much darker somewhere in the gap is something solid, which may also glint


class Lone(NamedTuple):
    stands: Flags  # (side, scan, angle); never both sides
    log_radiance: Floats
    uncertainty: Floats


def stand_alone(
    x: Floats, sides: Floats, merged: Floats, rough: Flags, typical: Floats, allowed: Floats, limits: AlmucantarSettings
) -> Lone:
    """Fill the gaps of `merged`, the curve of the agreeing pairs, but not those where both sides were `rough`."""
    gap = np.isnan(merged)
    # A side lies off the mean by half the asymmetry around it. Without that the curve would have a kink.
    half_gap = np.clip(np.nan_to_num(fill(x, np.where(gap, np.nan, sides[0] - sides[1]) / 2)), -typical, typical)
    alone = sides - SIDES * half_gap
    curve = predict(x, merged)
    off = np.abs(alone - curve.value)
    bridged = (off < limits.default.max_lone_departure) & ~(
        off[::-1] < np.maximum(limits.default.plain_contrast, 3 * off)
    )
    excess = np.stack([run_maximum(side - mirror, widened(gap)) for side, mirror in (sides, sides[::-1])])
    # Opposite a far brighter reading, nothing says that it is this side which sees the open sky.
    outshone = (sides[::-1] - sides > limits.default.max_veil) & (excess < _SHADOW)

    stands = (bridged | _smoother(x, sides, gap, excess, allowed, limits.default)) & (off < curve.tolerance(allowed))
    stands &= gap & ~rough & ~stands[::-1] & ~outshone
    # A wide gap says little of its middle, so those that fill it must also be smooth among themselves.
    mended = np.where(stands[0], alone[0], np.where(stands[1], alone[1], merged))
    stands &= ~(roughness(x, mended, allowed) > _ROUGHEST_MEND)
    veiled = _opposite_a_veil(sides, stands, gap, limits.default)
    stands = (stands | veiled) & ~veiled[::-1]

    departure = np.minimum(np.nan_to_num(np.where(stands[0], *off)), limits.default.max_lone_departure)
    uncertainty = np.sqrt(2 * limits.noise**2 + typical**2 + departure**2 / 3)
    right, left = np.where(veiled, sides, alone)
    return Lone(stands, np.where(stands[0], right, left), uncertainty)


def _smoother(x: Floats, sides: Floats, gap: Flags, excess: Floats, allowed: Floats, limits: DefaultSettings) -> Flags:
    """Across a whole gap, the side that is much the smoother; or, as thin cloud only adds light, the darker."""
    rough = np.stack([run_maximum(roughness(x, side, allowed), widened(gap)) for side in sides])
    smoother = rough[::-1] > np.maximum(1, 2 * rough)
    darker = (excess < excess[::-1] / 2) & (excess[::-1] < limits.max_veil)
    return np.asarray(
        (rough < _ROUGHEST_SIDE) & (smoother | (darker & (rough < np.maximum(_FLAWLESS_SIDE, rough[::-1]))))
    )


def _opposite_a_veil(sides: Floats, stands: Flags, gap: Flags, limits: DefaultSettings) -> Flags:
    """A veil has no edge, so the side that stands opposite one does so until the two sides meet again."""
    veiled = np.zeros_like(stands)
    for side, excess in enumerate((sides[1] - sides[0], sides[0] - sides[1])):
        brighter = excess > _VEIL_EDGE
        peak = run_maximum(np.where(stands[side], excess, np.nan), brighter)
        veiled[side] = brighter & (peak < limits.max_veil) & (stands[side] | ~gap)
    return veiled
