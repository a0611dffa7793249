"""Messages to arrays: which readings are usable, and how the two gains compare."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from processors.arrays import Flags, Floats, Ints
from processors.scans.counts import Calibration, count_step
from processors.scans.grid import Grid
from processors.scans.interpolation import largest, mean, or_zero
from processors.scans.message import SkyScan
from processors.scans.reasons import MASK
from processors.scans.settings import ScanSettings

_FAINTEST = 1e-100  # zero, to any instrument; it keeps later powers finite
_CHANCE_TIES = 2  # so many readings may share the highest value without being clipped


class Readings(NamedTuple):
    """Arrays are (scan, reading)."""

    grid: Grid
    value: Floats  # radiance, or counts where there is no calibration
    log: Floats  # of the value; NaN where it is unusable
    resolution: Floats  # one count over the value; 0 where no steps show, or the reading is unusable
    mask: Ints
    calibration: Calibration


class GainRatio(NamedTuple):
    """ln(sky gain / aureole gain) of each scan; NaN where no angle was read at both."""

    log: Floats
    steady: Flags  # both sides of the Sun give the same ratio
    resolution: Floats

    @property
    def steady_log(self) -> Floats:
        return np.where(self.steady, self.log, np.nan)


class Sides(NamedTuple):
    """The readings of both gains, joined into one curve for each side."""

    log: Floats  # (side, scan, angle)
    unsteady: Flags  # the cells whose repeated readings disagree, which are left out
    resolution: Floats  # (scan, angle), of the fainter side


def read(messages: Sequence[SkyScan], grid: Grid, calibration: Calibration, limits: ScanSettings) -> Readings:
    """The readings of scans that share a grid."""
    flat = chain.from_iterable([sweep.radiance for message in messages for sweep in message.sweeps])
    value = np.fromiter(flat, np.float64, len(messages) * len(grid.sweep)).reshape(len(messages), -1)
    clipped = _clipped(value, grid)

    in_counts = np.flatnonzero(calibration.in_counts)
    gain = grid.sky_gain.astype(np.intp)
    per_count = calibration.per_count[in_counts][:, gain]
    value[in_counts] = (value[in_counts] - calibration.dark_counts[in_counts][:, gain]) * per_count
    # Radiances do not say what one count was, so their sky gain's faintest values must show it.
    of_the_sky = value[:, grid.sky_gain]
    resolution = count_step(np.where(of_the_sky > 0, of_the_sky, np.nan))[:, None] * grid.sky_gain
    resolution[in_counts] = per_count
    resolution /= value

    too_bright = (value >= limits.saturation_radiance) & ~calibration.uncalibrated[:, None]
    mask = np.select(
        [~np.isfinite(value), value < _FAINTEST, too_bright | clipped, resolution > 1.001 / limits.min_counts],
        [MASK["missing_reading"], MASK["non_positive_reading"], MASK["saturated_reading"], MASK["faint_reading"]],
    )
    unusable = mask > 0
    log = np.log(value)
    log[unusable], resolution[unusable] = np.nan, 0.0
    return Readings(grid, value, log, resolution, mask, calibration)


def _clipped(value: Floats, grid: Grid) -> Flags:
    """A gain at its ceiling gives one value, its highest, at different distances from the Sun."""
    clipped = np.zeros(value.shape, dtype=np.bool_)
    for gain in (grid.sky_gain, ~grid.sky_gain):
        own = value[:, gain]
        top = own == largest(own)[:, None]
        rows = np.flatnonzero(top.sum(axis=1) > _CHANCE_TIES)
        distance = np.where(top[rows], grid.distance_deg[gain], np.nan)
        rows = rows[largest(distance) > -largest(-distance)]
        clipped[np.ix_(rows, gain)] = top[rows]
    return clipped


def gain_ratio(readings: Readings, limits: ScanSettings) -> GainRatio:
    """From the angles that both gains read."""
    aureole, sky = readings.grid.gain_pairs
    ratios = readings.log.take(sky, axis=1) - readings.log.take(aureole, axis=1)
    resolution = (readings.resolution[:, sky] + readings.resolution[:, aureole]).max(axis=1, initial=0.0)
    spread = largest(ratios) + largest(-ratios)
    return GainRatio(mean(ratios), spread <= limits.max_gain_mismatch + resolution, resolution)


def join_gains(readings: Readings, ratio: GainRatio, limits: ScanSettings) -> Sides:
    """Nothing says which of two calibrated gains is right, so they meet halfway. Counts go to the sky's gain."""
    grid, in_counts = readings.grid, readings.calibration.uncalibrated
    log_ratio = or_zero(np.where(in_counts, ratio.log, ratio.steady_log))[:, None]
    meeting = np.where(in_counts, 1.0, 0.5)[:, None]
    log = readings.log - log_ratio * (grid.sky_gain - meeting)

    sides = grid.by_side(log)
    resolution = or_zero(np.fmax(*grid.by_side(readings.resolution)))
    departure = grid.by_side(np.abs(log - grid.by_reading(sides)))
    unsteady = departure > limits.max_repeat_difference / 2 + resolution
    return Sides(np.where(unsteady, np.nan, sides), unsteady, resolution)


def mask_readings(readings: Readings, by_cell: Ints, limits: ScanSettings) -> Ints:
    """Each reading's code: its own fault, else its cell's. Those that the power law replaces have none."""
    mask = readings.grid.by_reading(by_cell, on_the_sun=0)
    np.copyto(mask, readings.mask, where=readings.mask > 0)
    mask[:, readings.grid.distance_deg < limits.first_sound_deg] = 0
    return mask
