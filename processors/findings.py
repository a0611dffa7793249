"""A check takes arrays, with a row for each measurement, and returns flags. Here those become reasons and verdicts."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import repeat
from typing import NamedTuple

import numpy as np

from processors.arrays import Flags, Floats, Ints
from processors.results import NotEvaluated, Reason, Verdict


class Finding(NamedTuple):
    """One check on a batch: the measurements that fail it, and the value of each."""

    code: str
    failed: Flags
    value: Floats | float = np.nan
    limit: Floats | float = np.nan
    rejects: bool = True
    decimals: int = 4
    wavelength_nm: Floats | float = np.nan  # of the channel that gave the value, in a measurement of several

    def unless(self, excused: Flags) -> "Finding":
        return self._replace(failed=self.failed & ~excused)


class Skipped(NamedTuple):
    """A check, the code of what it lacked, and the measurements on which it could not run."""

    check: str
    code: str
    where: Flags


def above(code: str, value: Floats, limit: Floats | float, *, rejects: bool = True, decimals: int = 4) -> Finding:
    return Finding(code, value > limit, value, limit, rejects, decimals)


def below(code: str, value: Floats, limit: Floats | float) -> Finding:
    return Finding(code, value < limit, value, limit)


def figures(values: Floats, decimals: int = 4) -> list[float | None]:
    """Plain rounded numbers, with None for what is not finite."""
    rounded = values.round(decimals) + 0.0
    listed: list[float | None] = rounded.tolist()
    for row in (~np.isfinite(rounded)).nonzero()[0].tolist():
        listed[row] = None
    return listed


@lru_cache(maxsize=1024)
def _figure(value: float, decimals: int) -> float | None:
    return figures(np.array([value]), decimals)[0]


def conclude(findings: Sequence[Finding]) -> tuple[list[Verdict], list[list[Reason]]]:
    """Each measurement's verdict and its reasons: those that reject it first, otherwise in the order given."""
    count = len(findings[0].failed)
    verdicts: list[Verdict] = ["clear"] * count
    reasons: list[list[Reason]] = [[] for _ in range(count)]
    for finding in sorted(findings, key=lambda finding: not finding.rejects):
        (rows,) = finding.failed.nonzero()
        if not len(rows):
            continue
        for row, reason in zip(rows.tolist(), _reasons(finding, rows), strict=True):
            if not reasons[row]:
                verdicts[row] = "rejected" if finding.rejects else "partial"
            reasons[row].append(reason)
    return verdicts, reasons


def _reasons(finding: Finding, rows: Ints) -> Iterator[Reason]:
    def at_rows(column: Floats | float) -> Iterable[float | None]:
        if isinstance(column, np.ndarray) and column.ndim:
            return figures(column[rows], finding.decimals)
        return repeat(_figure(float(column), finding.decimals) if math.isfinite(column) else None, len(rows))

    return map(Reason, repeat(finding.code), *map(at_rows, (finding.value, finding.limit, finding.wavelength_nm)))


def not_evaluated(checks: Sequence[Skipped]) -> list[list[NotEvaluated]]:
    lists: list[list[NotEvaluated]] = [[] for _ in checks[0].where]
    for check, code, where in checks:
        entry = NotEvaluated(check, code)
        for row in where.nonzero()[0].tolist():
            lists[row].append(entry)
    return lists
