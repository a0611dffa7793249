"""Angle by angle: which pairs agree and lie on a smooth curve, and what is left of the rest."""

from typing import NamedTuple

import numpy as np

from processors.almucantar.one_side import OneSide, Pairs, of_side, one_side
from processors.almucantar.pointing import Pointed
from processors.almucantar.settings import AlmucantarSettings, DefaultSettings
from processors.arrays import Flags, Floats, Ints
from processors.scans.interpolation import fill, largest, last_known, median, or_zero, shifted, widened
from processors.scans.reasons import MASK
from processors.scans.shape import rough_cells

_TOGETHER = 0.7  # the share of the limit that three pairs in a row may reach
_DEEPEST_BEHIND = 0.6  # in log radiance: far more than a clear sky darkens over its last step
_BRIGHTEST_BEHIND = 0.8  # and more than it brightens from the side to the back, even in pure air
_STARK = 0.3  # a log ratio of the sides that only a cloud or something solid makes


class Merged(NamedTuple):
    """Both sides as one curve. Arrays are (scan, angle) unless they say otherwise."""

    log_radiance: Floats  # NaN where nothing is sound
    uncertainty: Floats  # relative
    agreed: Flags  # both sides agree, on the smooth curve
    one_sided: Flags
    roughness: Floats  # of each scan: what masking could not remove, as a share of the tolerance
    mask: Ints  # (side, scan, angle)
    dark: Flags  # (side, scan, angle)
    doubtful: Floats  # (side, scan, angle): in each gap, the reading that another channel might yet confirm


def salvage(x: Floats, azimuth_deg: Floats, pointed: Pointed, resolution: Floats, limits: AlmucantarSettings) -> Merged:
    """The mean of each sound pair and, in the gaps between those, the single readings that can be trusted."""
    sides = pointed.sides
    usual = or_zero(median(np.abs(pointed.uneven)))[:, None]
    apart = _disagreeing(pointed.uneven, usual, resolution, limits.default)
    curve = _mean_of_pairs(azimuth_deg, pointed, apart)

    # The sides' own unevenness shows how rough this sky is without any cloud.
    allowed = limits.max_roughness + np.minimum(usual, limits.default.max_texture) + resolution
    rough, roughness_left = rough_cells(x, curve, allowed)
    curve[rough] = np.nan
    if azimuth_deg[-1] == 180:
        rough[:, -1] |= _glints_behind(curve)
        curve[rough[:, -1], -1] = np.nan
    agreed = ~np.isnan(curve)
    # The truth lies anywhere between the sides, and a uniform spread of width w has the variance w² / 12.
    variance = limits.noise**2 + (or_zero(sides[0] - sides[1]) ** 2 + resolution**2) / 12
    merged = Merged(
        log_radiance=curve,
        uncertainty=np.where(agreed, np.sqrt(variance), np.nan),
        agreed=agreed,
        one_sided=np.zeros_like(agreed),
        roughness=roughness_left,
        mask=np.zeros(sides.shape, dtype=np.intp),
        dark=np.zeros(sides.shape, dtype=np.bool_),
        doubtful=np.full(sides.shape, np.nan),
    )

    has_reading = ~np.isnan(np.fmax(*sides))
    rows = np.flatnonzero((has_reading & ~agreed).any(axis=1))
    if not len(rows):
        return merged
    sides, pairs = sides[:, rows], Pairs(x, curve, rough, usual, allowed).of(rows)
    dark = _dark(sides, pairs, limits.default)
    single = one_side(sides, pairs, limits.default)
    # Among many clouds some pairs agree by chance, so their curve can vouch for no single side.
    few_clouds = _patches(pointed.uneven[rows]) <= limits.default.max_patches
    serves = single.serves & few_clouds[:, None]
    one_sided = serves[0] | serves[1]

    departure = np.minimum(or_zero(of_side(serves, single.departure)), limits.default.max_lone_departure)
    variance = 2 * limits.noise**2 + usual[rows] ** 2 + departure**2 / 3 + resolution[rows] ** 2 / 12
    merged.log_radiance[rows] = of_side(serves, single.log_radiance, pairs.curve)
    merged.uncertainty[rows] = np.where(one_sided, np.sqrt(variance), merged.uncertainty[rows])
    merged.one_sided[rows] = one_sided
    merged.dark[:, rows] = dark
    merged.mask[:, rows] = _masks(sides, serves, dark, apart[rows], pairs)
    merged.doubtful[:, rows] = _doubtful(single, np.isnan(merged.log_radiance[rows]) & ~dark)
    return merged


def _disagreeing(uneven: Floats, usual: Floats, resolution: Floats, limits: DefaultSettings) -> Flags:
    """Pairs that stand out from the scan's own asymmetry. A faint veil does so only in three pairs together."""
    expected = np.maximum(limits.asymmetry_factor * usual, limits.min_asymmetry)
    limit = np.minimum(expected, limits.max_asymmetry)
    size = np.maximum(np.abs(uneven) - resolution, 0)  # rounding alone can part two readings by one count
    clipped = or_zero(np.sign(uneven) * np.minimum(size, limit))
    together = np.abs(shifted(clipped, -1, 0.0) + clipped + shifted(clipped, 1, 0.0)) / 3
    return np.asarray((size > limit) | (np.minimum(size, together) > _TOGETHER * expected))


def _mean_of_pairs(azimuth_deg: Floats, pointed: Pointed, apart: Flags) -> Floats:
    """Straight behind, the sides are one patch of sky: one reading will do, unless the pair before it failed.

    Nor do two readings there confirm each other, so after a gap they may not lie far under the sky beside them.
    """
    curve = np.where(apart, np.nan, (pointed.sides[0] + pointed.sides[1]) / 2)
    if azimuth_deg[-1] == 180:
        read_once = np.isnan(pointed.uneven[:, -1])
        after_gap = widened(np.isnan(curve) & (azimuth_deg < 180))[:, -1]
        taken = read_once & ~after_gap
        curve[taken, -1] = np.fmax(*pointed.sides[:, taken, -1])
        last_sound = last_known(curve[:, :-1])
        beside = largest(np.fmax(*pointed.sides)[:, -2:-1])  # the brighter reading of the pair before it
        open_sky = np.clip(np.fmin(last_sound, beside), last_sound - _DEEPEST_BEHIND, None)  # a wall may fill that too
        curve[after_gap & (curve[:, -1] < open_sky - _DEEPEST_BEHIND), -1] = np.nan
    return curve


def _glints_behind(curve: Floats) -> Flags:
    """Where a gap cuts 180° off from the curve, nothing but its level can tell a sunlit wall from the sky."""
    last_sound = last_known(curve[:, :-1])
    after_gap = np.isnan(curve[:, -2:-1]).any(axis=1)
    return np.asarray(after_gap & (curve[:, -1] > last_sound + _BRIGHTEST_BEHIND))


def _patches(uneven: Floats) -> Ints:
    """How many separate runs of angles each scan has in which one side is starkly the brighter."""
    starts = sum((sign * uneven > _STARK) & ~(shifted(sign * uneven, -1) > _STARK) for sign in (1, -1))
    return np.asarray(np.sum(starts, axis=1))


def _dark(sides: Floats, pairs: Pairs, limits: DefaultSettings) -> Flags:
    """Plainly under both the sky around and the mirror; or so far under the sky that no mirror is needed."""
    limit = np.log(limits.dark_share)
    depth = sides - fill(pairs.x, pairs.curve)
    under_mirror = sides - sides[::-1] < limit
    is_dark = ((depth < limit) & under_mirror) | (depth < 2 * limit)
    return np.asarray(is_dark & np.isnan(pairs.curve))


def _masks(sides: Floats, serves: Flags, dark: Flags, apart: Flags, pairs: Pairs) -> Ints:
    """Why each reading is left out, by the first of these that holds; 0 where it is used."""
    mirror_serves = serves[::-1]
    is_used = serves | (~np.isnan(pairs.curve) & ~mirror_serves)
    reasons = [
        (is_used, 0),
        (mirror_serves & (sides > sides[::-1]), MASK["bright_patch"]),
        (mirror_serves | dark, MASK["dark_patch"]),
        (pairs.rough, MASK["rough_sky"]),
        (apart, MASK["asymmetry"]),
    ]
    return np.select([holds for holds, _ in reasons], [code for _, code in reasons], MASK["unconfirmed_reading"])


def _doubtful(single: OneSide, eligible: Flags) -> Floats:
    return np.where(single.nearer & eligible, single.log_radiance, np.nan)
