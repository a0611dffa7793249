"""Angle by angle: which pairs agree and lie on a smooth curve, and what is left of the rest."""

from typing import NamedTuple

import numpy as np

from processors.almucantar.lone import stand_alone
from processors.almucantar.pointing import Pointed
from processors.almucantar.settings import AlmucantarSettings, DefaultSettings
from processors.arrays import Flags, Floats, Ints
from processors.scans.curves import fill, median, shifted, widened
from processors.scans.readings import ASYMMETRIC, BRIGHT, DARK, ROUGH, UNCONFIRMED
from processors.scans.shape import rough_cells

_TOGETHER = 0.7  # the share of the limit that three pairs in a row may reach
_STARK = 0.3  # a log ratio of the sides that only a cloud or something solid makes


class Sky(NamedTuple):
    log_radiance: Floats  # merged; NaN where nothing is sound
    uncertainty: Floats  # relative
    agreed: Flags  # both sides agree, on the smooth curve
    roughness: Floats  # what masking could not remove, as a share of the tolerance
    mask: Ints  # (side, scan, angle)
    dark: Flags  # (side, scan, angle)


def salvage(x: Floats, azimuth_deg: Floats, pointed: Pointed, limits: AlmucantarSettings) -> Sky:
    sides = pointed.sides
    typical = np.nan_to_num(median(np.abs(pointed.uneven)))[:, None]
    apart = _disagreeing(pointed.uneven, typical, limits.default)
    merged = np.where(apart, np.nan, (sides[0] + sides[1]) / 2)
    if azimuth_deg[-1] == 180:
        # Straight behind, the sides are one patch of sky: one reading will do, unless the pair before it failed.
        single = np.isnan(pointed.uneven[:, -1]) & ~widened(np.isnan(merged) & (azimuth_deg < 180))[:, -1]
        merged[single, -1] = np.fmax(*sides[:, single, -1])

    # The sides' own unevenness shows how rough this sky is without any cloud.
    allowed = limits.max_roughness + np.minimum(typical, limits.default.max_texture)
    rough, left = rough_cells(x, merged, allowed)
    merged[rough] = np.nan
    agreed = ~np.isnan(merged)
    # The truth lies anywhere between the sides, and a uniform spread of ±h has the deviation h / √3.
    uncertainty = np.where(agreed, np.sqrt(limits.noise**2 + np.nan_to_num(sides[0] - sides[1]) ** 2 / 12), np.nan)
    mask, dark = np.zeros(sides.shape, dtype=np.intp), np.zeros(sides.shape, dtype=np.bool_)

    rows = np.flatnonzero((~agreed & ~np.isnan(np.fmax(*sides))).any(axis=1))
    if len(rows):
        x, sides = x[rows], sides[:, rows]
        dark[:, rows] = _dark(x, sides, merged[rows], limits.default)
        lone = stand_alone(x, sides, merged[rows], rough[rows], typical[rows], allowed[rows], limits)
        # Among many clouds some pairs agree by chance, so their curve can vouch for no single side.
        stands = lone.stands & (_patches(pointed.uneven[rows]) <= limits.default.max_patches)[:, None]
        alone = stands[0] | stands[1]
        merged[rows] = np.where(alone, lone.log_radiance, merged[rows])
        uncertainty[rows] = np.where(alone, lone.uncertainty, uncertainty[rows])
        why = np.where(rough[rows], ROUGH, np.where(apart[rows], ASYMMETRIC, UNCONFIRMED))
        why = np.where(alone, np.where(sides > sides[::-1], BRIGHT, DARK), np.where(dark[:, rows], DARK, why))
        mask[:, rows] = np.where(stands | (agreed[rows] & ~alone), 0, why)
    return Sky(merged, uncertainty, agreed, left, mask, dark)


def _disagreeing(uneven: Floats, typical: Floats, limits: DefaultSettings) -> Flags:
    """Pairs that stand out from the scan's own asymmetry. A faint veil does so only in three pairs together."""
    usual = np.maximum(limits.asymmetry_factor * typical, limits.min_asymmetry)
    size, limit = np.abs(uneven), np.minimum(usual, limits.max_asymmetry)
    clipped = np.where(np.isnan(uneven), 0.0, np.clip(uneven, -limit, limit))
    together = np.abs(shifted(clipped, -1, 0.0) + clipped + shifted(clipped, 1, 0.0)) / 3
    return np.asarray((size > limit) | (np.minimum(size, together) > _TOGETHER * usual))


def _patches(uneven: Floats) -> Ints:
    """The separate runs of angles at which one side is starkly the brighter."""
    starts = sum((sign * uneven > _STARK) & ~(shifted(sign * uneven, -1) > _STARK) for sign in (1, -1))
    return np.asarray(np.sum(starts, axis=1))


def _dark(x: Floats, sides: Floats, merged: Floats, limits: DefaultSettings) -> Flags:
    """Plainly under both the sky around and the mirror; or so far under the sky that no mirror is needed."""
    limit = np.log(limits.dark_share)
    depth = sides - fill(x, merged)
    return np.asarray((depth < limit) & ((sides - sides[::-1] < limit) | (depth < 2 * limit)) & np.isnan(merged))
