"""A lasting step of the pointing on one axis."""

from statistics import median

from msgspec import Struct, field

from processors.health.model import Event
from processors.health.series import Series, moment, reach
from processors.observations import Direction

_DAYS = 7  # that establish a level
_CLEAR_OF_SCATTER = 0.6  # nearly all of those days lie at least this share of a step from the old level


class StepFinder(Struct, omit_defaults=True):
    """Remembers the established level, across gaps in the data too."""

    level_deg: float | None = None
    days: Series = field(default_factory=Series)

    def add_day(self, way: Direction, at_s: int, error_deg: float, least_step_deg: float) -> Event | None:
        """The event, if this day establishes a new level."""
        self.days.add(at_s, error_deg, _DAYS)
        if len(self.days.values) < _DAYS:
            return None
        before_deg, now_deg = self.level_deg, round(median(self.days.values), 4)
        if before_deg is None:
            self.level_deg = now_deg
            return None
        is_steady = reach([value - before_deg for value in self.days.values]) > _CLEAR_OF_SCATTER * least_step_deg
        if abs(now_deg - before_deg) < least_step_deg or not is_steady:
            return None
        event = Event(
            name="pointing_step",
            began_at=self.days.onset(_DAYS, before_deg),
            noticed_at=moment(at_s),
            summary=f"The {way} pointing error moved from {before_deg:+.2f}° to {now_deg:+.2f}°.",
            evidence={f"{way}_error_before_deg": before_deg, f"{way}_error_deg": now_deg},
        )
        # The new level is established afresh, from days that all lie after the step.
        self.level_deg, self.days = None, Series()
        return event
