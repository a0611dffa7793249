"""Level, scatter and trend of the daily levels, and the days left to a limit."""

from statistics import median
from typing import NamedTuple

import numpy as np

from processors.arrays import Floats
from processors.health.fault import Bounds, Quantity
from processors.health.levels import Samples, day_levels
from processors.health.model import Drift
from processors.health.quantities import QUANTITIES
from processors.health.series import DAY_S, MEDIAN_STEP, moment
from processors.health.state import History
from processors.rules import Rules

_LEVEL_DAYS = 5
_LEAST_SCATTER_DAYS = 3
_LEAST_TREND_DAYS = 5
_CREEP_DAYS = (7, 10, 14, 21)  # a creep may have begun within the window
_LAPSE = 3  # a level lapses after this many times `drift_days`, however few have come since
_SOONEST_DAYS, _FURTHEST_DAYS = 0.1, 3650


class _Line(NamedTuple):
    now: float
    slope: float  # a day
    significance: float  # the slope in standard errors; 0 if one step explains the values better


def remembered(history: History, samples: Samples, at_s: int, days: int) -> History:
    """The history with one more day, less what has left the window."""
    levels = day_levels(samples.values)
    times_s = [*history.at_s, at_s]
    lapsed = sum(at_s - then_s > _LAPSE * days * DAY_S for then_s in times_s)
    first = max(len(times_s) - days, lapsed)
    unknown: list[float | None] = [None] * len(history.at_s)
    columns = {
        name: [*history.levels.get(name, unknown), levels.get(name)][first:]
        for name in QUANTITIES
        if name in levels or name in history.levels
    }
    columns = {name: column for name, column in columns.items() if column.count(None) < len(column)}
    latest = {name: samples.values[name][-1] if name in levels else history.latest[name] for name in columns}
    return History(times_s[first:], columns, latest, samples.centred_s)


def drifts(history: History, rules: Rules) -> dict[str, Drift]:
    """The drift of each quantity that has enough days."""
    days_ago = (np.array(history.at_s) - max(history.at_s, default=0)) / DAY_S
    found = {}
    for name, column in history.levels.items():
        levels = np.array(column, dtype=np.float64)
        known = ~np.isnan(levels)
        if name not in QUANTITIES or (QUANTITIES[name].noisy and known.sum() < _LEVEL_DAYS):
            continue
        found[name] = _drift(QUANTITIES[name], days_ago[known], levels[known], history.latest[name], rules)
    return found


def _drift(quantity: Quantity, days: Floats, values: Floats, latest: tuple[int, float], rules: Rules) -> Drift:
    level = round(median(values[-_LEVEL_DAYS:].tolist()), 4)
    least_days = _CREEP_DAYS[-1] if quantity.noisy else _CREEP_DAYS[0]  # a spell of weather can pass for a creep
    creep = _creep(days, values, least_days, rules.health.creep_significance)
    line = creep or (_line(days, values) if len(values) >= _LEAST_TREND_DAYS else None)
    return Drift(
        latest=latest[1],
        measured_at=moment(latest[0]),
        count=len(values),
        level=level,
        scatter=_scatter(values) if len(values) >= _LEAST_SCATTER_DAYS else None,
        trend_per_day=round(line.slope, 6) if line else None,
        days_to_limit=_days_to_limit(creep, level, quantity.limits(rules)) if creep and quantity.limits else None,
    )


def _scatter(values: Floats) -> float:
    """From day to day, so that neither a creep nor a jump counts."""
    steps = np.diff(values)
    return round(float(median(np.abs(steps - median(steps.tolist())).tolist())) / MEDIAN_STEP, 4)


def _creep(days: Floats, values: Floats, least_days: int, significance: float) -> _Line | None:
    """The most significant of the lines through the last 7, 10, … days, if any is significant."""
    counts = [count for count in (*_CREEP_DAYS, len(values)) if least_days <= count <= len(values)]
    # A few days can lie on a line by chance. The whole window knows the noise better.
    noise = _scatter(values) if counts else 0.0
    lines = [_line(days[-count:], values[-count:], noise) for count in counts]
    best = max(lines, key=lambda line: line.significance, default=None)
    return best if best and best.significance >= significance else None


def _line(days: Floats, values: Floats, least_noise: float = 0.0) -> _Line:
    """The line of least squares."""
    count = len(values)
    spread = days - days.sum() / count
    change = values - values.sum() / count
    leverage = max(float(spread @ spread), 1e-9)
    slope = float(spread @ change) / leverage

    total_squares = float(change @ change)
    left_by_line = max(total_squares - slope**2 * leverage, 0.0)
    days_before_step = np.arange(1, count)
    explained_by_step = change.cumsum()[:-1] ** 2 * count / (days_before_step * (count - days_before_step))
    is_a_step = total_squares - float(explained_by_step.max()) <= left_by_line

    noise = max((left_by_line / (count - 2)) ** 0.5, least_noise, 1e-4)
    significance = 0.0 if is_a_step else abs(slope) * leverage**0.5 / noise
    return _Line(float(values.sum() / count + slope * spread[-1]), slope, significance)


def _days_to_limit(creep: _Line, level: float, bounds: Bounds) -> float | None:
    """The line reaches the limit before the level does, and only the level can say that it is past."""
    low, high = bounds
    limit = high if creep.slope > 0 else low
    if limit is None:
        return None
    if (level - limit) * creep.slope > 0:
        return 0.0
    days = max((limit - creep.now) / creep.slope, _SOONEST_DAYS)
    return round(days, 1) if days <= _FURTHEST_DAYS else None
