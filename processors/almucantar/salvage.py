"""Angle by angle: which pairs agree, which lie on a smooth curve, and where one side may stand alone."""

from typing import NamedTuple

import numpy as np

from processors.almucantar.pointing import SIDES, Pointed
from processors.almucantar.settings import AlmucantarSettings, DefaultSettings
from processors.arrays import Flags, Floats, Ints
from processors.scans.curves import fill, median, predict, widened
from processors.scans.readings import ASYMMETRIC, BRIGHT, DARK, ROUGH, UNCONFIRMED
from processors.scans.shape import rough_cells, roughness


class Sky(NamedTuple):
    log_radiance: Floats  # merged; NaN where nothing is sound
    uncertainty: Floats  # relative
    agreed: Flags  # delivered from both sides
    roughness: Floats  # what masking could not remove, as a share of the tolerance
    mask: Ints  # (side, scan, angle)
    dark: Flags  # (side, scan, angle)


def salvage(x: Floats, azimuth_deg: Floats, pointed: Pointed, limits: AlmucantarSettings) -> Sky:
    sides = pointed.sides
    typical = np.nan_to_num(median(np.abs(pointed.uneven)))[:, None]
    apart = _disagreeing(pointed.uneven, typical, limits.default)
    merged = np.where(apart, np.nan, (sides[0] + sides[1]) / 2)
    # Straight behind, the two sides are one patch of sky, so one reading is as good as a pair.
    behind = azimuth_deg == 180
    single = np.isnan(pointed.uneven[:, behind]) & ~widened(np.isnan(merged) & ~behind)[:, behind]
    merged[:, behind] = np.where(single, np.fmax(*sides[:, :, behind]), merged[:, behind])

    allowed = limits.max_roughness + typical / 2
    rough, left = rough_cells(x, merged, allowed)
    merged[rough] = np.nan
    agreed = ~np.isnan(merged)
    half_gap = np.where(agreed, np.nan_to_num(sides[0] - sides[1]) / 2, np.nan)
    uncertainty = np.hypot(limits.noise, half_gap / np.sqrt(3))
    mask, dark = np.zeros(sides.shape, dtype=np.intp), np.zeros(sides.shape, dtype=np.bool_)

    rows = np.flatnonzero((~agreed & ~np.isnan(np.fmax(*sides))).any(axis=1))
    if len(rows):
        half_gap = fill(x[rows], half_gap[rows])
        alone = sides[:, rows] - SIDES * half_gap
        stands, off = _standing(x[rows], alone, merged[rows], allowed[rows], limits.default)
        stands &= ~rough[rows]
        dark[:, rows] = _dark(x[rows], sides[:, rows], merged[rows], limits.default)
        lone = stands[0] | stands[1]
        merged[rows] = np.where(lone, np.where(stands[0], *alone), merged[rows])
        doubt = np.sqrt(2 * limits.noise**2 + half_gap**2 + np.where(stands[0], *off) ** 2 / 3 + typical[rows] ** 2)
        uncertainty[rows] = np.where(lone, doubt, uncertainty[rows])
        why = np.where(rough[rows], ROUGH, np.where(apart[rows], ASYMMETRIC, UNCONFIRMED))
        why = np.where(lone | dark[:, rows], np.where(off > 0, BRIGHT, DARK), why)
        mask[:, rows] = np.where(agreed[rows] | stands, 0, why)
    return Sky(merged, uncertainty, agreed, left, mask, dark)


def _disagreeing(uneven: Floats, typical: Floats, limits: DefaultSettings) -> Flags:
    """Pairs that stand out from the scan's own asymmetry, with the fringes of each such patch."""
    size = np.abs(uneven)
    limit = np.minimum(np.maximum(limits.asymmetry_factor * typical, limits.min_asymmetry), limits.max_asymmetry)
    apart = size > limit
    return np.asarray(apart | (widened(apart) & (size > 0.75 * limit)))


def _standing(
    x: Floats, alone: Floats, merged: Floats, allowed: Floats, limits: DefaultSettings
) -> tuple[Flags, Floats]:
    """The sides that may stand alone, and how far each side lies off the curve of the agreeing pairs."""
    curve = predict(x, merged)
    off = alone - curve.value
    size = np.abs(off)
    near = size < np.minimum(curve.tolerance(allowed), limits.max_lone_departure)
    mirror_is_out = ~(size[::-1] < np.maximum(limits.plain_contrast, 3 * size))
    stands = near & mirror_is_out & np.isnan(merged)
    stands &= ~stands[::-1]
    # A wide gap says little of its middle, so those that fill it must also be smooth among themselves.
    whole = np.where(stands[0], alone[0], np.where(stands[1], alone[1], merged))
    return stands & ~widened(roughness(x, whole, allowed) > 1), off


def _dark(x: Floats, sides: Floats, merged: Floats, limits: DefaultSettings) -> Flags:
    """Plainly under both the sky around and the mirror; or so far under the sky that no mirror is needed."""
    limit = np.log(limits.dark_share)
    depth = sides - fill(x, merged)
    return np.asarray((depth < limit) & ((sides - sides[::-1] < limit) | (depth < 2 * limit)) & np.isnan(merged))
