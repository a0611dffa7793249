"""Level, scatter and trend of the daily levels, and the days left to a limit."""

import math
from collections.abc import Collection, Sequence
from itertools import accumulate, pairwise
from statistics import fmean, median
from typing import NamedTuple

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
_LEAST_NOISE = 1e-4  # the levels' rounding
_SOONEST_DAYS, _FURTHEST_DAYS = 0.1, 3650


class _Line(NamedTuple):
    days: int  # the last so many with data
    now: float
    slope: float  # a day
    squares_left: float
    significance: float  # the slope in standard errors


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
    days_ago = [(at_s - history.at_s[-1]) / DAY_S for at_s in history.at_s]
    found = {}
    for name, column in history.levels.items():
        days = [day for day, level in zip(days_ago, column, strict=True) if level is not None]
        values = [level for level in column if level is not None]
        if name in QUANTITIES and (len(values) >= _LEVEL_DAYS or not QUANTITIES[name].noisy):
            found[name] = _drift(QUANTITIES[name], days, values, history.latest[name], rules)
    return found


def _drift(
    quantity: Quantity, days: list[float], values: list[float], latest: tuple[int, float], rules: Rules
) -> Drift:
    level = round(median(values[-_LEVEL_DAYS:]), 4)
    scatter = _scatter(values) if len(values) >= _LEAST_SCATTER_DAYS else None
    counts = {count for count in (*_CREEP_DAYS, len(values)) if _LEAST_TREND_DAYS <= count <= len(values)}
    # A few days can lie on a line by chance. The whole window knows the noise better.
    lines = _lines(days, values, counts, least_noise=scatter or 0.0)
    least_days = _CREEP_DAYS[-1] if quantity.noisy else _CREEP_DAYS[0]  # a spell of weather can pass for a creep
    creeps = [
        line
        for line in lines
        if line.days >= least_days
        and line.significance >= rules.health.creep_significance
        and line.squares_left < _squares_left_by_a_step(values[-line.days :])
    ]
    creep = max(creeps, key=lambda line: line.significance, default=None)
    trend = creep or (lines[-1] if lines else None)
    return Drift(
        latest=latest[1],
        measured_at=moment(latest[0]),
        count=len(values),
        level=level,
        scatter=scatter,
        trend_per_day=round(trend.slope, 6) if trend else None,
        days_to_limit=_days_to_limit(creep, level, quantity.limits(rules)) if creep and quantity.limits else None,
    )


def _scatter(values: Sequence[float]) -> float:
    """From day to day, so that neither a creep nor a jump counts."""
    steps = [later - earlier for earlier, later in pairwise(values)]
    usual_step = median(steps)
    return round(median([abs(step - usual_step) for step in steps]) / MEDIAN_STEP, 4)


def _lines(days: list[float], values: list[float], counts: Collection[int], least_noise: float) -> list[_Line]:
    """The lines of least squares through the last so many days, shortest first. Running sums give all in one pass."""
    lines = []
    sum_x = sum_y = sum_xx = sum_xy = sum_yy = 0.0
    for count, (day, value) in enumerate(zip(reversed(days), reversed(values), strict=True), 1):
        x, y = day - days[-1], value - values[-1]
        sum_x += x
        sum_y += y
        sum_xx += x * x
        sum_xy += x * y
        sum_yy += y * y
        if count in counts:
            leverage = max(sum_xx - sum_x**2 / count, 1e-9)
            slope = (sum_xy - sum_x * sum_y / count) / leverage
            squares_left = max(sum_yy - sum_y**2 / count - slope**2 * leverage, 0.0)
            noise = max(math.sqrt(squares_left / (count - 2)), least_noise, _LEAST_NOISE)
            now = values[-1] + (sum_y - slope * sum_x) / count
            lines.append(_Line(count, now, slope, squares_left, abs(slope) * math.sqrt(leverage) / noise))
    return lines


def _squares_left_by_a_step(values: Sequence[float]) -> float:
    """The sum of squares that is left by the best single jump between two levels."""
    count, mean = len(values), fmean(values)
    changes = [value - mean for value in values]
    explained = (
        total**2 * count / (before * (count - before)) for before, total in enumerate(accumulate(changes[:-1]), 1)
    )
    return sum(change**2 for change in changes) - max(explained)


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
