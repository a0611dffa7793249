"""Arrays to the lists in a scan's result: its masked readings and its curves."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Flags, Floats, Ints
from processors.findings import Finding, above
from processors.scans.grid import Grid
from processors.scans.reasons import MASKS

T = TypeVar("T")
_DIGITS = 5
_POWERS = np.array([float(10**n) for n in range(300)])


def counted(mask: Ints, codes: Sequence[int] = range(1, len(MASKS)), *, rejects: bool = False) -> list[Finding]:
    """For each code, how many readings it masks."""
    slots = mask + len(MASKS) * np.arange(len(mask))[:, None]
    counts = np.bincount(slots.ravel(), minlength=len(mask) * len(MASKS)).reshape(len(mask), -1).astype(float)
    return [above(MASKS[code], counts[:, code], 0.0, rejects=rejects) for code in codes]


def significant(values: Floats, digits: int = _DIGITS) -> Floats:
    places = digits - 1 - np.floor(np.log10(values))
    places = np.where(np.isfinite(places), places, 0).astype(np.intp)
    up, down = _POWERS.take(places, mode="clip"), _POWERS.take(-places, mode="clip")
    return np.asarray(np.rint(values * up / down) * down / up)


def by_row(chosen: Flags, items: NDArray[Any]) -> list[list[Any]]:
    """Deal out one item for each chosen cell, taken in reading order."""
    ends = chosen.sum(axis=1).cumsum().tolist()
    return [items[start:end].tolist() if end > start else [] for start, end in pairwise([0, *ends])]


def rows_of(chosen: Flags, angle_deg: Floats) -> list[list[float]]:
    """Each scan's chosen angles. All the lists hold the same few float objects."""
    return by_row(chosen, angle_deg.astype(object)[chosen.nonzero()[1]])


def curves(
    angle_deg: Floats, scattering_deg: Floats, radiance: Floats, error: Floats
) -> Iterator[tuple[list[float], list[float], list[float], list[float]]]:
    """For each scan, its angles, scattering angles, radiances and uncertainties. `error` is relative."""
    known = np.isfinite(radiance * error)
    radiance = radiance[known]
    return zip(
        rows_of(known, angle_deg),
        by_row(known, scattering_deg[known].round(3)),
        by_row(known, significant(radiance)),
        by_row(known, significant(radiance * error[known], 2)),
        strict=True,
    )


def masked_readings(grid: Grid, mask: Ints, make: Callable[[int, float, str], T]) -> list[list[T]]:
    chosen = mask > 0
    reading = chosen.nonzero()[1]
    codes = map(MASKS.__getitem__, mask[chosen].tolist())
    made = map(make, grid.sweep[reading].tolist(), grid.stated_deg.astype(object)[reading].tolist(), codes)
    return by_row(chosen, np.fromiter(made, object, len(reading)))
