"""An instrument beside this one sees the same aerosol, so their difference is free of it."""

from collections import defaultdict
from statistics import median

import numpy as np

from processors.health.fault import Context
from processors.health.faults.direct_sun.observations import SunDay
from processors.health.faults.direct_sun.trend import FEWEST_READINGS, Depths

_PAIRED_WITHIN_S = 180


def excess_over_neighbours(own: Depths, context: Context) -> dict[int, float]:
    """For each channel, the median of m (τ − τ_neighbour) over the readings that coincide. Empty with no neighbour."""
    found = defaultdict(list)
    for observations in context.neighbours().values():
        days = [one.depths for one in observations if isinstance(one, SunDay) and one.depths.is_calibrated]
        if days:
            for wavelength_nm, excess in _excess_over(own, days[-1]).items():
                found[wavelength_nm].append(excess)
    return {wavelength_nm: round(median(excesses), 4) for wavelength_nm, excesses in found.items()}


def _excess_over(own: Depths, other: Depths) -> dict[int, float]:
    gaps_s = np.abs(own.unix_s[:, None] - other.unix_s)
    paired = gaps_s.min(axis=1) <= _PAIRED_WITHIN_S
    theirs = other.aod[gaps_s.argmin(axis=1)]
    found = {}
    for column, wavelength_nm in enumerate(own.wavelengths_nm):
        if wavelength_nm in other.wavelengths_nm:
            difference = own.aod[:, column] - theirs[:, other.wavelengths_nm.index(wavelength_nm)]
            usable = paired & np.isfinite(difference)
            if usable.sum() >= FEWEST_READINGS:
                found[wavelength_nm] = float(np.median((difference * own.air_mass)[usable]))
    return found
