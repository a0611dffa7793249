"""Finds the darkest sector of the sky map, and its edges."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from processors.arrays import Flags, Ints
from processors.health.settings import HealthSettings
from processors.health.sky_map import BANDS, COLUMNS, WIDTH_DEG, SkyDay, unpacked

# A look is one cell on one day. A dark one speaks for a sector twice as much as an open one speaks against it.
_DARK_WEIGHT = 2
_LEAST_SCORE = 14
_FRINGE = 3  # columns to either side of an edge
_SAME_OBSTRUCTION = np.arange(-9, 10)  # columns to either side of one that was named
_WEEK = 7


class Sector(NamedTuple):
    score: int
    columns: Ints  # clockwise
    bands: int  # from the ground up
    dark_on: Flags  # for each of the last days, whether some of it was dark
    looks: Ints  # by band and column, all round the compass
    dark_looks: Ints

    @property
    def days(self) -> int:
        return int(self.dark_on.sum())

    def dark_share(self) -> float:
        inside = np.s_[: self.bands, self.columns]
        return float(self.dark_looks[inside].sum() / max(self.looks[inside].sum(), 1))

    def blocked_cells(self) -> list[int]:
        """Its cells that were mostly dark."""
        inside = np.zeros((BANDS, COLUMNS), dtype=np.bool_)
        inside[: self.bands, self.columns] = True
        return [int(cell) for cell in np.flatnonzero(inside & (2 * self.dark_looks > self.looks))]


def dark_sector(days: Sequence[SkyDay], named_cells: Sequence[int], settings: HealthSettings) -> Sector | None:
    """The sector that is dark enough for an obstruction, today too. It keeps near the cells already named.

    It is sought in the whole window and in its last days, since the obstruction may be new.
    """
    if not days or not days[-1].dark or not _recurs(days, settings):
        return None
    seen, dark = unpacked(days)
    if named_cells:
        dark &= np.isin(np.arange(COLUMNS), np.add.outer(named_cells, _SAME_OBSTRUCTION) % COLUMNS)
    counts = sorted({min(len(days), count) for count in (len(days), _WEEK, settings.obstruction_days)})
    sectors = [_darkest(seen[-count:], dark[-count:]) for count in counts]
    found = [sector for sector in sectors if _is_obstruction(sector, settings)]
    return max(found, key=lambda sector: sector.score, default=None)


def _is_obstruction(sector: Sector, settings: HealthSettings) -> bool:
    return (
        sector.score >= _LEAST_SCORE
        and sector.days >= settings.obstruction_days
        and sector.dark_share() >= settings.obstruction_dark_share
        and bool(sector.dark_on[-1])
    )


def _recurs(days: Sequence[SkyDay], settings: HealthSettings) -> bool:
    """A cheap first test: some bearing that is dark today was dark, give or take a column, on enough days."""
    today = {cell % COLUMNS for cell in days[-1].dark}
    near = today | {(column + step) % COLUMNS for column in today for step in (-1, 1)}
    return sum(any(cell % COLUMNS in near for cell in day.dark) for day in days) >= settings.obstruction_days


def _darkest(seen: Flags, dark: Flags) -> Sector:
    """The run of columns and the height with the highest score, by running sums twice around the compass."""
    looks, dark_looks = seen.sum(axis=0), dark.sum(axis=0)
    score = ((_DARK_WEIGHT + 1) * dark_looks - looks).cumsum(axis=0)
    ranked = score * 2 * COLUMNS - 1  # of equal scores, the narrowest wins
    running = np.hstack([np.zeros((BANDS, 1), dtype=np.intp), ranked, ranked]).cumsum(axis=1)
    gain = running - np.minimum.accumulate(running, axis=1)
    band, end = divmod(int(gain.argmax()), gain.shape[1])
    start = max(int(running[band, : end + 1].argmin()), end - COLUMNS + 1)
    columns = np.arange(start, end) % COLUMNS
    dark_on = dark[:, : band + 1, columns].sum(axis=(1, 2)) > 0
    return Sector(int(score[band, columns].sum()), columns, band + 1, dark_on, looks, dark_looks)


def edges_deg(sector: Sector) -> tuple[float, float]:
    """The compass bearings at which it begins and ends, clockwise.

    A column near an edge counts by the square of its dark share, since the sector is what is dark throughout.
    So the foot of a sloping obstruction widens it little. Columns that were never seen are interpolated.
    """
    looks, dark_looks = sector.looks[: sector.bands], sector.dark_looks[: sector.bands]
    bands_seen = np.count_nonzero(looks, axis=0)
    known = np.flatnonzero(bands_seen)
    shares = (dark_looks / np.maximum(looks, 1)).sum(axis=0)[known] / bands_seen[known]
    shares = (shares / shares[np.isin(known, sector.columns)].max()).clip(max=1) ** 2
    inside = min(_FRINGE, len(sector.columns) // 2)
    outward = np.arange(inside + min(_FRINGE, (COLUMNS - len(sector.columns)) // 2))
    first, end = sector.columns[0] + inside, sector.columns[-1] + 1 - inside
    before = np.interp(first - 1 - outward, known, shares, period=COLUMNS).sum()
    after = np.interp(end + outward, known, shares, period=COLUMNS).sum()
    return float(round((first - before) * WIDTH_DEG) % 360), float(round((end + after) * WIDTH_DEG) % 360)
