"""Messages to arrays: which readings are usable, and how the two gains compare."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from processors.arrays import Flags, Floats, Ints
from processors.messages import Almucantar, PrincipalPlane
from processors.scans.curves import largest, mean
from processors.scans.settings import ScanSettings

# Why a reading is masked. Arrays hold the index of the code, so 0 is a sound reading.
MASKS = (
    *("", "missing_reading", "non_positive_reading", "saturated_reading", "unsteady_reading", "below_horizon"),
    *("dark_patch", "bright_patch", "asymmetry", "rough_sky", "unconfirmed_reading"),
)
MISSING, NON_POSITIVE, SATURATED, UNSTEADY, BELOW_HORIZON, DARK, BRIGHT, ASYMMETRIC, ROUGH, UNCONFIRMED = range(1, 11)
_FAINTEST = 1e-100  # zero, to any instrument; it keeps later powers finite

Layout = list[tuple[str, list[float]]]


@dataclass(frozen=True, eq=False)
class Grid:
    """Where and in what order one kind of scan reads the sky. Its readings are numbered as measured."""

    sweep: Ints
    stated_deg: Floats  # as the message has it
    signed_deg: Floats  # from −180 to 180
    sky_gain: Flags
    angle_deg: Floats  # each distance from the Sun once, ascending and never zero
    # A reading's place in a flattened (side, angle) table, the positive side first; −1 on the Sun itself.
    cell: Ints
    visits: list[Ints]  # the readings that are the first of their cell, then the second, and so on
    gain_pairs: Ints  # (aureole, sky) readings of one cell, as near in time as the scan has them

    def fold(self, values: Floats) -> Floats:
        """The mean of each cell's readings, as (side, scan, angle)."""
        total = np.zeros((len(values), 2 * len(self.angle_deg)))
        count = total.copy()
        for readings in self.visits:
            visit = values[:, readings]
            known = ~np.isnan(visit)
            total[:, self.cell[readings]] += np.where(known, visit, 0.0)
            count[:, self.cell[readings]] += known
        return np.stack(np.split(total / count, 2, axis=1))

    def unfold(self, sides: Floats, on_sun: float = np.nan) -> Floats:
        """The value of each reading's cell."""
        return np.concatenate((*sides, np.full((sides.shape[1], 1), on_sun)), axis=1).take(self.cell, axis=1)


@lru_cache(maxsize=64)
def _grid(layout: tuple[tuple[str, tuple[float, ...]], ...]) -> Grid:
    stated = np.array([angle for _, angles in layout for angle in angles], dtype=np.float64) + 0.0
    sweep = np.repeat(np.arange(len(layout)), [len(angles) for _, angles in layout])
    sky_gain = np.array([gain == "sky" for gain, _ in layout], dtype=np.bool_)[sweep]
    signed = np.round(np.where(np.abs(stated) > 180, stated - 360 * np.sign(stated), stated), 4)
    angle = np.array(sorted(set(np.abs(signed).tolist()) - {0.0}), dtype=np.float64)
    cell = np.where(signed == 0, -1, np.searchsorted(angle, np.abs(signed)) + len(angle) * (signed < 0))
    by_cell: dict[int, list[int]] = {}
    for reading in np.flatnonzero(signed).tolist():
        by_cell.setdefault(int(cell[reading]), []).append(reading)
    visits: dict[int, list[int]] = {}
    pairs = []
    for readings in by_cell.values():
        for rank, reading in enumerate(readings):
            visits.setdefault(rank, []).append(reading)
        changes = [(a, b) for a, b in zip(readings, readings[1:], strict=False) if sky_gain[a] != sky_gain[b]]
        if changes:
            a, b = min(changes, key=lambda pair: pair[1] - pair[0])
            pairs.append((b, a) if sky_gain[a] else (a, b))
    gain_pairs = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
    return Grid(sweep, stated, signed, sky_gain, angle, cell, [np.array(v) for v in visits.values()], gain_pairs)


def by_grid(layouts: Sequence[Layout]) -> Iterator[tuple[Grid, list[int]]]:
    """Each grid with the indices of its scans. Comparing lists of angles is much cheaper than hashing them."""
    groups: dict[float, list[tuple[Layout, list[int]]]] = {}
    for index, layout in enumerate(layouts):
        similar = groups.setdefault(sum(layout[0][1]) if layout else 0.0, [])
        for known, indices in similar:
            if known == layout:
                indices.append(index)
                break
        else:
            similar.append((layout, [index]))
    for similar in groups.values():
        for layout, indices in similar:
            yield _grid(tuple((gain, tuple(angles)) for gain, angles in layout)), indices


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
        distance = np.where(top[rows], np.abs(grid.signed_deg[gain]), np.nan)
        rows = rows[largest(distance) > -largest(-distance)]
        clipped[np.ix_(rows, gain)] = top[rows]
    return clipped


def log_gain_ratio(readings: Readings, limits: ScanSettings) -> Floats:
    """ln(sky gain / aureole gain). NaN where nothing is read at both, or the two sides tell different stories."""
    aureole, sky = readings.grid.gain_pairs
    ratios = readings.log.take(sky, axis=1) - readings.log.take(aureole, axis=1)
    return np.where(largest(ratios) + largest(-ratios) <= limits.max_gain_mismatch, mean(ratios), np.nan)


def level(readings: Readings, log_ratio: Floats, limits: ScanSettings) -> tuple[Floats, Flags]:
    """Log radiance as (side, scan, angle), and the cells whose repeated readings disagree, which are left out.

    Nothing says which gain is right, so they meet halfway.
    """
    grid = readings.grid
    log = readings.log - np.nan_to_num(log_ratio)[:, None] * (grid.sky_gain - 0.5)
    sides = grid.fold(log)
    unsteady = grid.fold(np.abs(log - grid.unfold(sides))) > limits.max_gain_mismatch / 2
    return np.where(unsteady, np.nan, sides), unsteady
