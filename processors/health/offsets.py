"""What the recent pointing errors on the two axes say together."""

import math
from collections.abc import Mapping
from statistics import fmean

from processors.health.series import Series, least_run, reach, thresholds
from processors.observations import DIRECTIONS, Direction

Errors = Mapping[Direction, Series]

_LONGEST_RECOVERY = 8
_RECOVERY_MARGIN = 0.5  # of the limit, over the root of the count
_DESCRIBED = 6  # more values would lag behind a creep


def total_deg(errors: Errors, back: int = 1) -> float:
    """The total error of the latest values, or of those some way back."""
    return math.hypot(*(series.values[-back] for series in errors.values() if len(series.values) >= back))


def steady_count(errors: Errors, limit_deg: float, margin_deg: float) -> int:
    """How many recent values show a steady offset beyond the limit, or 0."""
    if total_deg(errors) <= limit_deg:
        return 0
    available = max(len(series.values) for series in errors.values())
    least = max(least_run(series.values, limit_deg) for series in errors.values())
    for count, needed_deg in thresholds(available, limit_deg, margin_deg, least):
        runs = [series.values[-count:] for series in errors.values() if len(series.values) >= count]
        if math.hypot(*map(reach, runs)) > needed_deg:
            while count < _DESCRIBED and total_deg(errors, count + 1) > limit_deg:
                count += 1
            return count
    return 0


def is_back(errors: Errors, least: int, unseen_deg: Mapping[Direction, float], limit_deg: float) -> bool:
    """Whether the offset lies well inside the limit, so that one near it does not come and go.

    An axis with too few values is taken to be at `unseen_deg`.
    """
    for count in range(least, _LONGEST_RECOVERY + 1):
        seen = {way: series.values[-count:] for way, series in errors.items() if len(series.values) >= count}
        runs = [seen.get(way) or [unseen_deg[way]] * count for way in DIRECTIONS]
        if not seen or max(map(math.hypot, *runs)) > limit_deg:
            return False
        if math.hypot(*map(fmean, runs)) < limit_deg * (1 - _RECOVERY_MARGIN / math.sqrt(count)):
            return True
    return False
