"""How a day's optical depths follow the Sun's height.

A channel that has lost the share L of its light reads too high by k / m, with k = −ln(1 − L). So the slope of its
depth against 1 / m is k, plus whatever the aerosol did that day. Here k is called the channel's excess.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import compress

import numpy as np
from msgspec import Struct

from processors.arrays import Flags, Floats, column_means
from processors.observations import collimator

FEWEST_READINGS = 5
SMALLEST_SPREAD = 0.04  # of 1 / m, as a standard deviation: a morning's air mass 7 to 3.5
_FEWEST_CHANNELS = 3
_MOSTLY_PRESENT = 0.7  # the share of the readings in which a channel must have a depth
_SPIKE = 5.0  # times the day's median departure from a smooth spectrum
_SMALLEST_SPIKE = 0.01
_FINE_EXPONENT, _FINE_CURVATURE = 1.7, 0.6
# The share of the aerosol that follows the Sun's height so closely that it leaves no scatter about the line.
_UNSEEN_SHARE = 0.3


class Trend(Struct, frozen=True, array_like=True, gc=False):
    """One day's slopes, and how much of them the aerosol may have made."""

    began_s: int  # the Unix time of the first reading
    wavelengths_nm: tuple[int, ...]
    slopes: tuple[float, ...]
    spread: float  # the standard deviation of 1 / m
    fine_aod: float  # of the small particles, at 500 nm
    fine_change: float  # the scale of their slope
    flat_change: float  # the same for large particles and cloud
    uncorrected_k: float = 0.0  # how far the head was from 25 °C, where the counts are not corrected for that

    @property
    def flat_slope(self) -> float:
        """The part of the slopes that all channels of the visible tube share."""
        return float(flat_weights(self.wavelengths_nm) @ self.slopes)


@dataclass(frozen=True, eq=False)
class Depths:
    """A day's cloudless readings so far. Channels that the screening dropped for their depth are kept."""

    wavelengths_nm: tuple[int, ...]
    unix_s: Floats
    air_mass: Floats
    aod: Floats  # a row for each reading, with NaN for a gap
    is_calibrated: bool = True  # if not, `aod` is what a constant of 1 would give
    uncorrected_k: float = 0.0

    @cached_property
    def complete(self) -> "Depths":
        """The channels that most readings have, in the readings that have them all and hold no spike."""
        known = np.isfinite(self.aod)
        if known.all():
            depths = self
        else:
            channels = known.sum(axis=0) / len(known) >= _MOSTLY_PRESENT
            depths = self.select(np.asarray(known[:, channels].all(axis=1)), channels)
        if not depths.is_enough:
            return depths
        roughness = np.abs(depths.line[1] @ _roughness_matrix(depths.wavelengths_nm)).max(axis=1)
        ordered = sorted(roughness.tolist())
        limit = max(_SPIKE * ordered[len(ordered) // 2], _SMALLEST_SPIKE)
        return depths if ordered[-1] <= limit else depths.select(roughness <= limit)

    @cached_property
    def is_enough(self) -> bool:
        """Whether the readings give a slope."""
        readings, channels = self.aod.shape
        return readings >= FEWEST_READINGS and channels >= _FEWEST_CHANNELS and self.spread >= SMALLEST_SPREAD

    @cached_property
    def spread(self) -> float:
        """The standard deviation of 1 / m."""
        return math.sqrt(self._height.dot(self._height) / len(self.air_mass))

    @cached_property
    def _height(self) -> Floats:
        """1 / m, less its mean."""
        height = 1 / self.air_mass
        return height - column_means(height)

    @cached_property
    def line(self) -> tuple[Floats, Floats]:
        """Each channel's least-squares slope against 1 / m, and the residuals."""
        height, change = self._height, self.aod - column_means(self.aod)
        slopes = height.dot(change) / height.dot(height)
        return slopes, change - height[:, None] * slopes

    @cached_property
    def trend(self) -> Trend | None:
        """None where the readings are too few, or the Sun's height changed too little."""
        day = self.complete
        if not day.is_enough:
            return None
        slopes, residuals = day.line
        mean_aod = column_means(day.aod)
        split = mode_split(day.wavelengths_nm)
        if self.is_calibrated:
            amounts, seen = np.abs(split @ mean_aod), split @ slopes
        else:  # the slopes hold the unknown constants, and only the line's foot tells the depth
            amounts, seen = np.abs(split @ (mean_aod - slopes * np.mean(1 / day.air_mass))), np.zeros(2)
        scatter = np.sqrt(column_means((residuals @ split.T) ** 2)) / day.spread
        fine_change, flat_change = np.sqrt(seen**2 + scatter**2 + (_UNSEEN_SHARE * amounts) ** 2).tolist()
        return Trend(
            began_s=int(self.unix_s[0]),
            wavelengths_nm=day.wavelengths_nm,
            slopes=tuple(slopes.round(4).tolist()),
            spread=round(day.spread, 3),
            fine_aod=round(float(amounts[0]), 3),
            fine_change=round(fine_change, 3),
            flat_change=round(flat_change, 3),
            uncorrected_k=self.uncorrected_k,
        )

    def first(self, count: int) -> "Depths":
        """The day up to that many readings."""
        return self.select(slice(count))

    def select(self, readings: Flags | slice = slice(None), channels: Flags | None = None) -> "Depths":
        wavelengths_nm, aod = self.wavelengths_nm, self.aod[readings]
        if channels is not None:
            wavelengths_nm, aod = tuple(compress(wavelengths_nm, channels)), aod[:, channels]
        unix_s, air_mass = self.unix_s[readings], self.air_mass[readings]
        return Depths(wavelengths_nm, unix_s, air_mass, aod, self.is_calibrated, self.uncorrected_k)


def share_lost(excess: float) -> float:
    """L of k = −ln(1 − L). It is negative for a channel that reads too much light."""
    return round(-math.expm1(min(-excess, 10.0)), 4)


def excess_of(share: float) -> float:
    """k = −ln(1 − L)."""
    return -math.log1p(-min(share, 0.9999))


def log_wavelength(wavelengths_nm: tuple[int, ...]) -> Floats:
    return np.asarray(np.log(np.array(wavelengths_nm) / 500))


def fine_spectrum(wavelengths_nm: tuple[int, ...]) -> Floats:
    """The optical depth of typical smoke or haze, as a share of that at 500 nm."""
    log_nm = log_wavelength(wavelengths_nm)
    return np.asarray(np.exp(-_FINE_EXPONENT * log_nm - _FINE_CURVATURE * log_nm**2))


@lru_cache(maxsize=256)
def mode_split(wavelengths_nm: tuple[int, ...]) -> Floats:
    """The two rows that take a spectrum to its fine part at 500 nm and its flat part, by least squares."""
    return np.linalg.pinv(np.column_stack((fine_spectrum(wavelengths_nm), np.ones(len(wavelengths_nm)))))


@lru_cache(maxsize=256)
def flat_weights(wavelengths_nm: tuple[int, ...]) -> Floats:
    """The row that takes a spectrum to its flat part, with no say for the infrared tube."""
    visible_nm = tuple(nm for nm in wavelengths_nm if collimator(nm) == "visible") or wavelengths_nm
    return np.pad(mode_split(visible_nm)[1], (0, len(wavelengths_nm) - len(visible_nm)))


@lru_cache(maxsize=256)
def _roughness_matrix(wavelengths_nm: tuple[int, ...]) -> Floats:
    """Takes a spectrum to what neither a flat part nor fine particles of any size explain."""
    fine = fine_spectrum(wavelengths_nm)
    smooth = np.column_stack((fine, fine * log_wavelength(wavelengths_nm), np.ones(len(fine))))
    return np.asarray(np.eye(len(fine)) - smooth @ np.linalg.pinv(smooth))
