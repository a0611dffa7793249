"""Where the sides disagree or one is missing: whether the other may serve alone. The method is this project's.

Arrays are (side, scan, angle), so `[::-1]` gives each reading's mirror.
"""

from typing import NamedTuple

import numpy as np

from processors.almucantar.settings import DefaultSettings
from processors.arrays import Flags, Floats, Ints
from processors.scans.grid import SIDES
from processors.scans.interpolation import fill, or_zero, predict, run_maximum, widened
from processors.scans.shape import roughness

# Roughness, in tolerances: the most that a side may have across a gap, that of a side beyond doubt, and the most
# that the curve may have once the gap is filled.
_ROUGHEST_SIDE = 2.0
_FLAWLESS_SIDE = 0.6
_ROUGHEST_FILLED = 1.25
_PLAINLY_FURTHER = 3.0  # the mirror must lie this many times as far off the curve
_PLAINLY_MORE = 2.0  # or be this many times as rough, or as bright
_VEIL_EDGE = 0.02  # the excess of log radiance at which a veil ends
_SHADOW = 0.2  # how far something solid lies under the sky, in log radiance


class Pairs(NamedTuple):
    """What the pairs of left and right readings have shown, as (scan, angle)."""

    x: Floats  # the stretched scattering angle
    curve: Floats  # log radiance of the pairs that agree and are smooth; NaN in the gaps
    rough: Flags  # pairs that agree but lie off the curve
    usual_asymmetry: Floats  # a column
    allowed_roughness: Floats

    def of(self, rows: Ints) -> "Pairs":
        return Pairs._make(values[rows] for values in self)


class OneSide(NamedTuple):
    serves: Flags  # (side, scan, angle); never both sides
    nearer: Flags  # (side, scan, angle): the reading of each pair that lies nearer the curve
    log_radiance: Floats  # (side, scan, angle): what each side would deliver
    departure: Floats  # (side, scan, angle): how far that lies off the curve


def one_side(sides: Floats, pairs: Pairs, limits: DefaultSettings) -> OneSide:
    """The single readings that may fill the gaps of the pairs' curve."""
    gap = np.isnan(pairs.curve)
    centred = _centred(sides, pairs)
    expected = predict(pairs.x, pairs.curve)
    departure = np.abs(centred - expected.value)

    fits_a_gap = gap & ~pairs.rough & (departure < expected.tolerance(pairs.allowed_roughness))
    candidate = fits_a_gap & _is_plainly_nearer(departure, limits)
    if len(rows := _rows_with(fits_a_gap & ~candidate)):
        candidate[:, rows] |= fits_a_gap[:, rows] & _is_smoother(sides[:, rows], pairs.of(rows), limits)
    serves = candidate & ~candidate[::-1] & ~_may_be_shaded(sides, pairs, limits)
    if len(rows := _rows_with(serves)):
        serves[:, rows] &= _fills_smoothly(centred[:, rows], serves[:, rows], pairs.of(rows))

    opposite_veil = _opposite_a_veil(sides, serves, gap, limits)
    serves = (serves | opposite_veil) & ~opposite_veil[::-1]
    nearer = ~np.isnan(departure) & ~(departure[::-1] <= departure)
    return OneSide(serves, nearer, np.where(opposite_veil, sides, centred), departure)


def of_side(chosen: Flags, values: Floats, otherwise: Floats | float = np.nan) -> Floats:
    """The value of the chosen side, as (scan, angle)."""
    return np.where(chosen[0], values[0], np.where(chosen[1], values[1], otherwise))


def _rows_with(flags: Flags) -> Ints:
    """The scans that have any, so that a costly test runs only where it can decide something."""
    return np.flatnonzero((flags[0] | flags[1]).any(axis=1))


def _centred(sides: Floats, pairs: Pairs) -> Floats:
    """A side lies off the mean by half the asymmetry around it. Without taking that out the curve would kink."""
    half_asymmetry = np.where(np.isnan(pairs.curve), np.nan, sides[0] - sides[1]) / 2
    around = or_zero(fill(pairs.x, half_asymmetry))
    return np.asarray(sides - SIDES * np.clip(around, -pairs.usual_asymmetry, pairs.usual_asymmetry))


def _is_plainly_nearer(departure: Floats, limits: DefaultSettings) -> Flags:
    """Near the curve, while the mirror is far off it or missing."""
    mirror_is_near = departure[::-1] < np.maximum(limits.plain_contrast, _PLAINLY_FURTHER * departure)
    return np.asarray((departure < limits.max_lone_departure) & ~mirror_is_near)


def _is_smoother(sides: Floats, pairs: Pairs, limits: DefaultSettings) -> Flags:
    """Across a whole gap, the side that is much the smoother; or, as thin cloud only adds light, the darker."""
    around_gap = widened(np.isnan(pairs.curve))
    own = run_maximum(np.stack([roughness(pairs.x, side, pairs.allowed_roughness) for side in sides]), around_gap)
    mirror = own[::-1]
    excess = run_maximum(sides - sides[::-1], around_gap)
    much_smoother = mirror > np.maximum(1, _PLAINLY_MORE * own)
    mirror_is_veiled = (excess < excess[::-1] / _PLAINLY_MORE) & (excess[::-1] < limits.max_veil)
    no_rougher = own < np.maximum(_FLAWLESS_SIDE, mirror)
    return np.asarray((own < _ROUGHEST_SIDE) & (much_smoother | (mirror_is_veiled & no_rougher)))


def _may_be_shaded(sides: Floats, pairs: Pairs, limits: DefaultSettings) -> Flags:
    """Opposite a far brighter reading, nothing says that it is this side which sees the open sky.

    Unless the mirror is the glint of something solid: then it also lies in shadow somewhere in the same gap.
    """
    around_gap = widened(np.isnan(pairs.curve))
    under_sky_and_mirror = np.minimum(fill(pairs.x, pairs.curve), sides[::-1]) - sides
    shadow = run_maximum(under_sky_and_mirror, around_gap)
    mirror_is_solid = (shadow[::-1] >= _SHADOW) & ~(shadow >= _SHADOW)
    return np.asarray((sides[::-1] - sides > limits.max_veil) & ~mirror_is_solid)


def _fills_smoothly(centred: Floats, serves: Flags, pairs: Pairs) -> Flags:
    """A wide gap says little of its middle, so the readings that fill it must also be smooth among themselves."""
    filled = of_side(serves, centred, pairs.curve)
    return ~(roughness(pairs.x, filled, pairs.allowed_roughness) > _ROUGHEST_FILLED)


def _opposite_a_veil(sides: Floats, serves: Flags, gap: Flags, limits: DefaultSettings) -> Flags:
    """A veil has no edge, so the side that serves opposite one does so until the two sides meet again."""
    opposite = np.zeros_like(serves)
    for side, mirror_excess in enumerate(sides[::-1] - sides):
        mirror_is_brighter = mirror_excess > _VEIL_EDGE
        peak = run_maximum(np.where(serves[side], mirror_excess, np.nan), mirror_is_brighter)
        is_veil = mirror_is_brighter & (peak < limits.max_veil)
        opposite[side] = is_veil & (serves[side] | ~gap)
    return opposite
