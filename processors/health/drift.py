"""Level, scatter and trend of the daily levels, and the days left to a limit."""

from datetime import UTC, datetime
from statistics import median
from typing import NamedTuple

import numpy as np

from processors.arrays import Floats
from processors.health.levels import Samples, day_levels
from processors.health.model import Drift
from processors.health.quantities import QUANTITIES, limits
from processors.health.series import DAY_S
from processors.health.state import History
from processors.rules import Rules

_LEVEL_DAYS = 5
# These have limits, and one day alone often breaks them.
_NOISY = ("unexplained_rejection_rate", "calibration_ratio")
_LEAST_SCATTER_DAYS = 3
_LEAST_TREND_DAYS = 5
_CREEP_DAYS = (7, 10, 14, 21)  # a creep may have begun within the window
_LAPSE = 3  # a level lapses after this many times `drift_days`, however few have come since
_FURTHEST_DAYS = 3650


class _Line(NamedTuple):
    now: float
    slope: float  # a day
    significance: float  # the slope in standard errors; 0 if one step explains the values better


def remember(history: History, samples: Samples, at_s: int, days: int) -> None:
    """Add a day, and drop what has left the window."""
    levels = day_levels(samples)
    times_s = [*history.at_s, at_s]
    first = max(len(times_s) - days, sum(at_s - then_s > _LAPSE * days * DAY_S for then_s in times_s))
    unknown: list[float | None] = [None] * len(history.at_s)
    columns = {name: [*history.levels.get(name, unknown), levels.get(name)][first:] for name in QUANTITIES}
    latest = history.latest | {name: values[-1] for name, values in samples.items()}
    history.at_s = times_s[first:]
    history.levels = {name: column for name, column in columns.items() if column.count(None) < len(column)}
    history.latest = {name: latest[name] for name in history.levels}


def drifts(history: History, rules: Rules) -> dict[str, Drift]:
    bounds = limits(rules)
    found = {}
    for name, column in history.levels.items():
        days, values = np.array(
            [
                ((at_s - history.at_s[-1]) / DAY_S, v)
                for at_s, v in zip(history.at_s, column, strict=True)
                if v is not None
            ]
        ).T
        if name in _NOISY and len(values) < _LEVEL_DAYS:
            continue
        whole = _line(days, values) if len(values) >= _LEAST_TREND_DAYS else None
        creep = _creep(days, values, rules.health.creep_significance)
        line = creep or whole
        at_s, latest = history.latest[name]
        found[name] = Drift(
            latest=latest,
            measured_at=datetime.fromtimestamp(at_s, UTC),
            count=len(values),
            level=round(median(values[-_LEVEL_DAYS:].tolist()), 4),
            scatter=_scatter(values) if len(values) >= _LEAST_SCATTER_DAYS else None,
            trend_per_day=round(line.slope, 6) if line else None,
            days_to_limit=_days_to_limit(creep, *bounds[name]) if creep and name in bounds else None,
        )
    return found


def _scatter(values: Floats) -> float:
    """From day to day, so that neither a creep nor a jump counts."""
    steps = np.diff(values)
    return round(float(median(np.abs(steps - median(steps.tolist())).tolist())) / 0.954, 4)


def _creep(days: Floats, values: Floats, significance: float) -> _Line | None:
    """The most significant of the lines through the last 7, 10, … days, if any is significant."""
    counts = [count for count in (*_CREEP_DAYS, len(values)) if _CREEP_DAYS[0] <= count <= len(values)]
    # A few days can lie on a line by chance. The whole window knows the noise better.
    noise = _scatter(values) if counts else 0.0
    lines = [_line(days[-count:], values[-count:], noise) for count in counts]
    best = max(lines, key=lambda line: line.significance, default=None)
    return best if best and best.significance >= significance else None


def _line(days: Floats, values: Floats, least_noise: float = 0.0) -> _Line:
    """Least squares."""
    count = len(values)
    spread, change = days - days.sum() / count, values - values.sum() / count
    leverage = max(float(spread @ spread), 1e-9)
    slope = float(spread @ change) / leverage
    total = float(change @ change)
    left = max(total - slope**2 * leverage, 0.0)
    before = np.arange(1, count)
    left_by_step = total - float((change.cumsum()[:-1] ** 2 * count / (before * (count - before))).max())
    noise = max((left / (count - 2)) ** 0.5, least_noise, 1e-4)
    significance = abs(slope) * leverage**0.5 / noise if left < left_by_step else 0.0
    return _Line(float(values.sum() / count + slope * spread[-1]), slope, significance)


def _days_to_limit(creep: _Line, low: float | None, high: float | None) -> float | None:
    limit = high if creep.slope > 0 else low
    if limit is None:
        return None
    days = max((limit - creep.now) / creep.slope, 0.0)
    return round(days, 1) if days <= _FURTHEST_DAYS else None
