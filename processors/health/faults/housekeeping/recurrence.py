"""What these faults share: one bad record is a glitch, and trouble that keeps coming back is a fault."""

from collections.abc import Sequence
from typing import ClassVar

from msgspec import Struct

from processors.health.fault import Context, Detector, Sign
from processors.health.model import Episode
from processors.health.series import moment
from processors.rules import Rules

RECENT_DAYS = 7
_KEPT_DAYS = 15


class Day(Struct, array_like=True, gc=False):
    readings: int = 0
    troubled: int = 0
    first_trouble_s: int = 0
    worst_size: float | None = None

    def count(self, at_s: int, is_trouble: bool, size: float | None = None) -> None:
        self.readings += 1
        if not is_trouble:
            return
        self.troubled += 1
        self.first_trouble_s = self.first_trouble_s or at_s
        if size is not None and abs(size) >= abs(self.worst_size or 0):
            self.worst_size = round(size, 4)


class DailyDetector(Detector):
    days: list[Day] = []  # those with data, oldest first

    @property
    def today(self) -> Day:
        if not self.days:
            self.days.append(Day())
        return self.days[-1]

    def begin_day(self, context: Context) -> None:
        with_data = [day for day in self.days if day.readings]
        self.days = [*with_data[1 - _KEPT_DAYS :], Day()]

    def on_cleared(self, episode: Episode, context: Context) -> None:
        del self.days[: -context.rules.health.recovery_days]


class RecurrenceDetector(DailyDetector):
    """A subclass counts each reading in `today`, and describes the trouble."""

    A_DAY: ClassVar[int]  # troubled readings that make a troubled day
    AT_ONCE: ClassVar[int]  # and that need no second day
    TO_RECOVER: ClassVar[int] = 5  # sound readings that the last day of a recovery must have

    def describe(self, worst_size: float | None, context: Context) -> tuple[str, dict[str, float]]:
        """The trouble, to stand before "12 times on 2 days", and its figures."""
        raise NotImplementedError

    @classmethod
    def condition(cls, trouble: str, rules: Rules) -> str:
        days = rules.health.housekeeping.troubled_days
        return (
            f"{trouble} at least {cls.A_DAY} times, or every time, on each of {days} of the last {RECENT_DAYS} days "
            f"with data, or {cls.AT_ONCE} times in one day."
        )

    def signs(self, context: Context) -> Sequence[Sign]:
        if not self._is_troubled(self.today):
            return []
        troubled = self._troubled_days()
        is_too_early_to_count = self.today.troubled < self.A_DAY
        recurs = len(troubled) - is_too_early_to_count >= context.rules.health.housekeeping.troubled_days
        if not (recurs or self.today.troubled >= self.AT_ONCE or context.episodes):
            return []
        return [self._sign(troubled, context)]

    def has_recovered(self, episode: Episode, context: Context) -> bool:
        """Trouble often comes at one time of day, so whole days must pass without it."""
        needed = context.rules.health.recovery_days + 1
        latest = self.days[-needed:]
        if len(latest) < needed or any(day.troubled for day in latest):
            return False
        return self.today.readings >= min(self.TO_RECOVER, latest[-2].readings)

    def is_evaluated(self, context: Context) -> bool:
        return sum(day.readings for day in self.days) >= self.A_DAY

    def watch(self, context: Context) -> str | None:
        troubled = self._troubled_days()
        is_worth_watching = sum(day.troubled for day in troubled) >= self.A_DAY
        return self._sign(troubled, context).summary if is_worth_watching else None

    def _is_troubled(self, day: Day) -> bool:
        """Where a day brings fewer readings than `A_DAY`, all of them must be."""
        return day.troubled >= min(self.A_DAY, day.readings) > 0

    def _troubled_days(self) -> list[Day]:
        return [day for day in self.days[-RECENT_DAYS:] if self._is_troubled(day)]

    def _sign(self, troubled: Sequence[Day], context: Context) -> Sign:
        worst_size = max((day.worst_size for day in troubled if day.worst_size is not None), key=abs, default=None)
        trouble, figures = self.describe(worst_size, context)
        times = sum(day.troubled for day in troubled)
        when = f"on {len(troubled)} days" if len(troubled) > 1 else "in one day"
        evidence = {**figures, "times": float(times), "days": float(len(troubled))}
        return Sign(evidence, f"{trouble} {times} times {when}.", moment(troubled[0].first_trouble_s), worst_size)
