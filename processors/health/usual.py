"""The value that is usual for a deployment, learned from its own sound days."""

from statistics import median

from processors.health.series import Series

_DAYS, _LEAST_DAYS = 30, 3


def learn(days: Series, at_s: int, level: float) -> None:
    days.add(at_s, level, _DAYS)


def usual_value(days: Series | None) -> float | None:
    """The median of the older half, so that a slow change does not carry it along. None during the first days."""
    if days is None or len(days.values) < _LEAST_DAYS:
        return None
    return median(days.values[: max(len(days.values) // 2, _LEAST_DAYS)])
