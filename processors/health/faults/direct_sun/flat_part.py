"""The loss of light that one day shows in all channels alike.

It is the slope against 1 / m of the spectrum's flat part. Dust and thin cloud are flat too, but a loss also has a
ceiling: no channel's m τ can ever be less than its excess.
"""

import math

import numpy as np
from msgspec import Struct

from processors.arrays import Floats, column_means, middle, span
from processors.health.faults.direct_sun.odd_channels import day_excesses
from processors.health.faults.direct_sun.trend import SMALLEST_SPREAD, Depths, mode_split
from processors.observations import collimator

_ODD_SIGNIFICANCE = 4.0  # a channel whose excess is so many standard errors is left out
_FEWEST_READINGS = 7  # fewer can lie on a line by chance, under thin cloud
_MOST_READINGS = 60  # the robust slope looks at every pair
# What each adds to the slope's standard error; the most likely sizes for the real days, rounded up.
_NOISE, _PER_COARSE_AOD, _PER_SCATTER, _PER_FINE_CHANGE = 0.01, 0.15, 0.8, 0.05
_HALF_DAY = 2.0  # times as much of the dust can pass for a loss


class FlatDay(Struct, frozen=True, array_like=True, gc=False):
    began_s: int  # the Unix time of the first reading
    excess: float  # the slope, or the ceiling where that is lower
    uncertainty: float
    ceiling: float  # the largest excess that the day allows; a negative one proves that the constants are too low
    by_neighbour: bool = False  # `excess` is the difference from an instrument beside it


def flat_day(depths: Depths) -> FlatDay | None:
    """None where the readings are too few, or the Sun's height changed too little."""
    day = _sound_silicon_channels(depths)
    if day is None or depths.trend is None or len(day.air_mass) < _FEWEST_READINGS:
        return None
    height = 1 / day.air_mass
    flat = day.aod @ mode_split(day.wavelengths_nm)[1]
    slope = _robust_slope(height, flat)
    ceiling = _ceiling(day)
    coarse = flat - slope * height
    typical = middle(coarse)
    scatter = float(column_means(np.abs(coarse - typical))) / day.spread
    coarse_aod = typical + max(slope, 0.0) * float(height.min())
    per_coarse_aod = _PER_COARSE_AOD * (1 if _rises_and_falls(height) else _HALF_DAY)
    parts = per_coarse_aod * coarse_aod, _PER_SCATTER * scatter, _PER_FINE_CHANGE * depths.trend.fine_change
    uncertainty = math.hypot(_NOISE, *parts)
    return FlatDay(depths.trend.began_s, round(min(slope, ceiling), 4), round(uncertainty, 4), round(ceiling, 4))


def _sound_silicon_channels(depths: Depths) -> Depths | None:
    """Without the infrared tube, whose window is its own, and without one channel that is plainly at fault."""
    if depths.trend is None:
        return None
    day, found = depths.complete, day_excesses(depths.trend, ())
    significance = {nm: abs(excess) / error for nm, (excess, error) in found.items()}
    worst_nm = max(significance, key=significance.__getitem__)
    odd_nm = worst_nm if significance[worst_nm] > _ODD_SIGNIFICANCE else None
    kept = [collimator(nm) == "visible" and nm != odd_nm for nm in day.wavelengths_nm]
    if sum(kept) < 2:
        return None
    return day if all(kept) else day.select(channels=np.array(kept))


def _rises_and_falls(height: Floats) -> bool:
    """Whether the readings lie on both sides of noon, so that dust which only builds or clears leaves scatter."""
    return bool(height.max() - max(height[0], height[-1]) >= span(height) / 3)


def _ceiling(day: Depths) -> float:
    """The lowest m τ of any channel. Neither one negative channel nor one stray reading sets it."""
    lowest, next_lowest = np.sort(day.aod, axis=1)[:, :2].T
    return float(np.sort(np.where(lowest < 0, next_lowest, lowest) * day.air_mass)[1])


def _robust_slope(height: Floats, values: Floats) -> float:
    """The median slope of the pairs that lie well apart (Theil and Sen), which a few thin clouds do not move."""
    if len(height) > _MOST_READINGS:
        chosen = np.argsort(height)[np.linspace(0, len(height) - 1, _MOST_READINGS).astype(int)]
        height, values = height[chosen], values[chosen]
    run, rise = height[:, None] - height, values[:, None] - values
    apart = run >= max(SMALLEST_SPREAD, span(height) / 3)
    return middle(rise[apart] / run[apart])
