"""The angles at which a scan reads the sky, whatever its layout in sweeps."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import pairwise
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Flags, Floats, Ints
from processors.scans.interpolation import or_zero

Cell = TypeVar("Cell", bound=np.generic)
Layout = list[tuple[str, list[float]]]  # each sweep's gain and angles
SIDES = np.array([1.0, -1.0])[:, None, None]  # the sign of each side's angles


@dataclass(frozen=True, eq=False)
class Grid:
    """Readings are numbered as measured. A cell is one angle on one side of the Sun, however often it is read."""

    sweep: Ints
    stated_deg: Floats  # as the message has it
    distance_deg: Floats  # from the Sun, 0 to 180
    sky_gain: Flags
    passes_before: Ints  # how often this gain had already read this cell
    cell: Ints  # a place in the flattened (side, angle) table; −1 on the Sun itself
    angle_deg: Floats  # each distance once, ascending and never zero
    visits: Ints  # (visit, cell): each cell's first reading, its second, and so on; −1 where it has no more
    gain_pairs: Ints  # (aureole, sky) readings of one cell, as near in time as the scan has them

    def by_side(self, values: Floats) -> Floats:
        """From (scan, reading) to (side, scan, angle): the mean of each cell's known values."""
        padded = np.concatenate((values, np.full((len(values), 1), np.nan)), axis=1)
        cells = padded.take(self.visits[0], axis=1)
        if len(self.visits) > 1:
            repeated = self.visits[1] >= 0
            visits = padded.T[self.visits[:, repeated]]
            cells[:, repeated] = (reduce(np.add, or_zero(visits)) / (~np.isnan(visits)).sum(axis=0)).T
        return np.ascontiguousarray(cells.reshape(len(values), 2, -1).transpose(1, 0, 2))

    def in_any_reading(self, flags: Flags) -> Flags:
        """From (scan, reading) to (side, scan, angle): whether any of a cell's readings has the flag."""
        padded = np.concatenate((flags.T, np.zeros((1, len(flags)), dtype=np.bool_)))
        cells = padded[self.visits].any(axis=0)
        return np.asarray(cells.reshape(2, -1, len(flags)).transpose(0, 2, 1))

    def by_reading(self, sides: NDArray[Cell], on_the_sun: float = np.nan) -> NDArray[Cell]:
        """From (side, scan, angle) to (scan, reading)."""
        last = np.full((sides.shape[1], 1), on_the_sun, dtype=sides.dtype)
        return np.concatenate((*sides, last), axis=1).take(self.cell, axis=1)

    def signed(self, sides: NDArray[Cell]) -> NDArray[Cell]:
        """From (side, scan, angle) to (scan, signed angle), ascending as `signed_deg` does."""
        return np.hstack((sides[1, :, ::-1], sides[0]))

    @property
    def signed_deg(self) -> Floats:
        return np.hstack((-self.angle_deg[::-1], self.angle_deg))


def shared(angles_deg: list[float]) -> list[float]:
    """An equal list that many scans may hold. Nobody may change it."""
    usual = _usual_sweep(len(angles_deg), angles_deg[0] if angles_deg else 0.0)
    if not usual:
        usual += angles_deg
    return usual if usual == angles_deg else angles_deg


@lru_cache(maxsize=64)
def _usual_sweep(length: int, first_deg: float) -> list[float]:
    """Holds the angles of the first sweep seen that is so long and begins so, and is empty until then."""
    return []


def by_grid(layouts: Iterable[Layout]) -> Iterator[tuple[Grid, list[int]]]:
    """Each grid with the indices of its scans. Comparing lists of angles is much cheaper than hashing them."""
    groups: dict[float, list[tuple[Layout, list[int]]]] = defaultdict(list)
    for index, layout in enumerate(layouts):
        similar = groups[sum(layout[0][1]) if layout else 0.0]
        for known, indices in similar:
            if known == layout:
                indices.append(index)
                break
        else:
            similar.append((layout, [index]))
    for similar in groups.values():
        for layout, indices in similar:
            yield _grid(tuple((gain, tuple(angles)) for gain, angles in layout)), indices


@lru_cache(maxsize=64)
def _grid(layout: tuple[tuple[str, tuple[float, ...]], ...]) -> Grid:
    stated = np.array([angle for _, angles in layout for angle in angles], dtype=np.float64) + 0.0  # no −0
    sweep = np.repeat(np.arange(len(layout)), np.array([len(angles) for _, angles in layout], dtype=np.intp))
    sky_gain = np.array([gain == "sky" for gain, _ in layout], dtype=np.bool_)[sweep]
    signed = np.round(np.where(np.abs(stated) > 180, stated - 360 * np.sign(stated), stated), 4)
    distance = np.abs(signed)
    # A scan of nothing gets one unread angle, so that no table is empty.
    angle = np.array(sorted(set(distance.tolist()) - {0.0}) or [180.0])
    cell = np.where(signed == 0, -1, np.searchsorted(angle, distance) + len(angle) * (signed < 0))

    by_cell: dict[int, list[int]] = defaultdict(list)
    passes: Counter[tuple[int, bool]] = Counter()
    passes_before = np.zeros_like(cell)
    for reading in np.flatnonzero(signed).tolist():
        place, gain = int(cell[reading]), bool(sky_gain[reading])
        by_cell[place].append(reading)
        passes_before[reading] = passes[place, gain]
        passes[place, gain] += 1
    visits = np.full((max(map(len, by_cell.values()), default=1), 2 * len(angle)), -1)
    for place, readings in by_cell.items():
        visits[: len(readings), place] = readings
    pairs = _gain_pairs(list(by_cell.values()), sky_gain)
    return Grid(sweep, stated, distance, sky_gain, passes_before, cell, angle, visits, pairs)


def _gain_pairs(cells: list[list[int]], sky_gain: Flags) -> Ints:
    pairs = []
    for readings in cells:
        if changes := [(a, b) for a, b in pairwise(readings) if sky_gain[a] != sky_gain[b]]:
            a, b = min(changes, key=lambda pair: pair[1] - pair[0])
            pairs.append((b, a) if sky_gain[a] else (a, b))
    return np.array(pairs, dtype=np.intp).reshape(-1, 2).T
