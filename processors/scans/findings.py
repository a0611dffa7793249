"""Arrays to the lists in a scan's result: its masked readings and its curves."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np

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
    places = np.nan_to_num(digits - 1 - np.floor(np.log10(values)), posinf=0, neginf=0).astype(np.intp)
    up, down = _POWERS.take(places, mode="clip"), _POWERS.take(-places, mode="clip")
    return np.asarray(np.rint(values * up / down) * down / up)


def by_row(chosen: Flags, items: list[T]) -> list[list[T]]:
    """Deal out one item for each chosen cell, taken in reading order."""
    ends = np.cumsum(chosen.sum(axis=1)).tolist()
    return [items[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def rows_of(chosen: Flags, values: Floats) -> list[list[float]]:
    return by_row(chosen, np.broadcast_to(values, chosen.shape)[chosen].tolist())


def curves(
    angle_deg: Floats, scattering_deg: Floats, radiance: Floats, error: Floats
) -> Iterator[tuple[list[float], list[float], list[float], list[float]]]:
    """For each scan, its angles, scattering angles, radiances and uncertainties. `error` is relative."""
    known = np.isfinite(radiance * error)
    radiance = radiance[known]
    return zip(
        by_row(known, np.broadcast_to(angle_deg, known.shape)[known].tolist()),
        by_row(known, np.round(scattering_deg[known], 3).tolist()),
        by_row(known, significant(radiance).tolist()),
        by_row(known, significant(radiance * error[known], 2).tolist()),
        strict=True,
    )


def masked_readings(grid: Grid, mask: Ints, make: Callable[[int, float, str], T]) -> list[list[T]]:
    chosen = mask > 0
    reading = np.nonzero(chosen)[1]
    codes = [MASKS[code] for code in mask[chosen].tolist()]
    return by_row(chosen, list(map(make, grid.sweep[reading].tolist(), grid.stated_deg[reading].tolist(), codes)))
