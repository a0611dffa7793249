"""A lasting step of the pointing on one axis."""

from statistics import median

from processors.health.model import Event
from processors.health.series import Series, moment, reach
from processors.observations import Direction

_LEVEL_DAYS = 7  # that establish a level
_DAYS = 3 * _LEVEL_DAYS
_CLEAR_OF_SCATTER = 0.6  # nearly all days of the new level lie at least this share of a step from the old


def add_day(days: Series, way: Direction, at_s: int, error_deg: float, least_step_deg: float) -> Event | None:
    """Add a day's error. Gives the event if the day establishes a new level, and then forgets the old level."""
    days.add(at_s, error_deg, _DAYS)
    earlier, latest = days.values[:-_LEVEL_DAYS], days.values[-_LEVEL_DAYS:]
    if len(earlier) < _LEVEL_DAYS:
        return None
    before_deg, now_deg = round(median(earlier), 4), round(median(latest), 4)
    is_steady = reach([value - before_deg for value in latest]) > _CLEAR_OF_SCATTER * least_step_deg
    if abs(now_deg - before_deg) < least_step_deg or not is_steady:
        return None
    began_at = days.onset(_LEVEL_DAYS, before_deg)
    days.keep_last(sum(moment(day_s) >= began_at for day_s in days.times_s))
    return Event(
        name="pointing_step",
        began_at=began_at,
        noticed_at=moment(at_s),
        summary=f"The {way} pointing error moved from {before_deg:+.2f}° to {now_deg:+.2f}°.",
        evidence={f"{way}_error_before_deg": before_deg, f"{way}_error_deg": now_deg},
    )
