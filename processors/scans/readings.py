"""Messages to arrays: which readings are usable, and how the two gains compare."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from processors.almucantar.message import Almucantar
from processors.arrays import Flags, Floats, Ints
from processors.principal_plane.message import PrincipalPlane
from processors.scans.curves import largest, mean
from processors.scans.grid import Grid
from processors.scans.settings import ScanSettings

# Why a reading is masked. Arrays hold the index of the code, so 0 is a sound reading.
MASKS = (
    *("", "missing_reading", "non_positive_reading", "saturated_reading", "unsteady_reading", "below_horizon"),
    *("dark_patch", "bright_patch", "asymmetry", "rough_sky", "unconfirmed_reading"),
)
MISSING, NON_POSITIVE, SATURATED, UNSTEADY, BELOW_HORIZON, DARK, BRIGHT, ASYMMETRIC, ROUGH, UNCONFIRMED = range(1, 11)
UNUSABLE = (MISSING, NON_POSITIVE, SATURATED)
_FAINTEST = 1e-100  # zero, to any instrument; it keeps later powers finite


class Readings(NamedTuple):
    grid: Grid
    zenith_deg: Floats  # a column
    raw: Floats
    log: Floats  # of the radiance; NaN where it is unusable
    mask: Ints


def read(messages: Sequence[Almucantar | PrincipalPlane], grid: Grid, limits: ScanSettings) -> Readings:
    flat: list[float | None] = []
    for message in messages:
        for sweep in message.sweeps:
            flat += sweep.radiance
    raw = np.fromiter(flat, np.float64, len(flat)).reshape(len(messages), -1)
    mask = np.where(np.isfinite(raw), np.where(raw < _FAINTEST, NON_POSITIVE, 0), MISSING)
    mask[(mask == 0) & ((raw >= limits.saturation_radiance) | _clipped(raw, grid))] = SATURATED
    zenith_deg = np.array([[message.solar_zenith_deg] for message in messages], dtype=np.float64)
    return Readings(grid, zenith_deg, raw, np.log(np.where(mask == 0, raw, np.nan)), mask)


def _clipped(raw: Floats, grid: Grid) -> Flags:
    """A gain at its ceiling gives one value, its highest, at different distances from the Sun."""
    clipped = np.zeros(raw.shape, dtype=np.bool_)
    for gain in (grid.sky_gain, ~grid.sky_gain):
        values = raw[:, gain]
        top = values == largest(values)[:, None]
        rows = np.flatnonzero(top.sum(axis=1) > 2)  # two may be equal by chance
        distance = np.where(top[rows], grid.distance_deg[gain], np.nan)
        rows = rows[largest(distance) > -largest(-distance)]
        clipped[np.ix_(rows, gain)] = top[rows]
    return clipped


def log_gain_ratio(readings: Readings, limits: ScanSettings) -> Floats:
    """ln(sky gain / aureole gain). NaN where nothing is read at both, or the two sides tell different stories."""
    aureole, sky = readings.grid.gain_pairs
    ratios = readings.log.take(sky, axis=1) - readings.log.take(aureole, axis=1)
    return np.where(largest(ratios) + largest(-ratios) <= limits.max_gain_mismatch, mean(ratios), np.nan)


def mask_readings(readings: Readings, by_cell: Ints, limits: ScanSettings) -> Ints:
    """Each reading's code: its own fault, else its cell's. Those that the power law replaces have none."""
    mask = np.where(readings.mask > 0, readings.mask, np.nan_to_num(readings.grid.unfold(by_cell.astype(np.float64))))
    return np.asarray(mask * (readings.grid.distance_deg >= limits.first_sound_deg), dtype=np.intp)


def level(readings: Readings, log_ratio: Floats, limits: ScanSettings) -> tuple[Floats, Flags]:
    """Log radiance as (side, scan, angle), and the cells whose repeated readings disagree, which are left out.

    Nothing says which gain is right, so they meet halfway.
    """
    grid = readings.grid
    log = readings.log - np.nan_to_num(log_ratio)[:, None] * (grid.sky_gain - 0.5)
    sides = grid.fold(log)
    unsteady = grid.fold(np.abs(log - grid.unfold(sides))) > limits.max_repeat_difference / 2
    return np.where(unsteady, np.nan, sides), unsteady
