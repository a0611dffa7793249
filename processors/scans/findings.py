"""Arrays to results: reasons, verdicts, masked readings and rounded figures."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from processors.arrays import Flags, Floats, Ints
from processors.results import NotEvaluated, Reason, Verdict
from processors.scans.grid import Grid
from processors.scans.reasons import MASKS

T = TypeVar("T")
_DIGITS = 5
_POWERS = np.array([float(10**n) for n in range(300)])


class Finding(NamedTuple):
    """One check on a batch: the scans that fail it, and each scan's value."""

    code: str
    failed: Flags
    value: Floats
    limit: Floats | float
    rejects: bool = True

    def unless(self, excused: Flags) -> "Finding":
        return self._replace(failed=self.failed & ~excused)


class Skipped(NamedTuple):
    """A check, the code of what it lacked, and the scans on which it could not run."""

    check: str
    code: str
    where: Flags


def above(code: str, value: Floats, limit: Floats | float, *, rejects: bool = True) -> Finding:
    return Finding(code, value > limit, value, limit, rejects)


def below(code: str, value: Floats, limit: Floats | float) -> Finding:
    return Finding(code, value < limit, value, limit)


def counted(mask: Ints, codes: Sequence[int] = range(1, len(MASKS)), *, rejects: bool = False) -> list[Finding]:
    """For each code, how many readings it masks."""
    slots = mask + len(MASKS) * np.arange(len(mask))[:, None]
    counts = np.bincount(slots.ravel(), minlength=len(mask) * len(MASKS)).reshape(len(mask), -1).astype(float)
    return [above(MASKS[code], counts[:, code], 0.0, rejects=rejects) for code in codes]


def figures(values: Floats, decimals: int = 4) -> list[float | None]:
    """Plain rounded numbers, with None for what is not finite."""
    rounded = np.round(values, decimals) + 0.0
    listed: list[float | None] = np.where(np.isfinite(rounded), rounded, None).tolist()  # type: ignore[call-overload]
    return listed


def significant(values: Floats, digits: int = _DIGITS) -> Floats:
    places = np.nan_to_num(digits - 1 - np.floor(np.log10(values)), posinf=0, neginf=0).astype(np.intp)
    up, down = _POWERS.take(places, mode="clip"), _POWERS.take(-places, mode="clip")
    return np.asarray(np.rint(values * up / down) * down / up)


def conclude(findings: Sequence[Finding]) -> tuple[list[Verdict], list[list[Reason]]]:
    """Each scan's verdict and its reasons: those that reject it first, otherwise in the order given."""
    count = len(findings[0].failed)
    verdicts: list[Verdict] = ["clear"] * count
    reasons: list[list[Reason]] = [[] for _ in range(count)]
    for code, failed, value, limit, rejects in sorted(findings, key=lambda finding: not finding.rejects):
        if not failed.any():
            continue
        limits = figures(np.broadcast_to(limit, count)[failed])
        for row, found, allowed in zip(np.flatnonzero(failed).tolist(), figures(value[failed]), limits, strict=True):
            if not reasons[row]:
                verdicts[row] = "rejected" if rejects else "partial"
            reasons[row].append(Reason(code, found, allowed))
    return verdicts, reasons


def not_evaluated(checks: Sequence[Skipped]) -> list[list[NotEvaluated]]:
    lists: list[list[NotEvaluated]] = [[] for _ in checks[0].where]
    for check, code, where in checks:
        entry = NotEvaluated(check, code)
        for row in np.flatnonzero(where).tolist():
            lists[row].append(entry)
    return lists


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
