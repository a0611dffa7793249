"""How much the pointing of sky scans scatters within a day.

An uneven sky scatters it too, but mostly on some days and in single channels. Play in the drive does so on every day.
"""

from statistics import median

from msgspec import Struct, field

from processors.health.series import OCCASION_S, Series

_LEAST_OCCASIONS = 3
_CALM = 0.35  # of the limit
_MEDIAN_DEVIATION = 0.6745  # of a normal variable, in its standard deviations
_FEW_VALUES = 0.8  # the median deviation of n values is too small by about (n − 0.8) / n


class DayScatter(Struct, omit_defaults=True):
    days: Series = field(default_factory=Series)  # each at the time of its first scan
    today: list[list[float]] = []  # by occasion, the error in each channel
    first_s: int = 0
    occasion_s: int = 0

    @property
    def at_s(self) -> int:
        """When the latest scans came."""
        return self.occasion_s

    def add(self, at_s: int, error_deg: float) -> None:
        if not self.today:
            self.first_s = at_s
        if not self.today or at_s - self.occasion_s >= OCCASION_S:
            self.occasion_s = at_s
            self.today.append([])
        self.today[-1].append(error_deg)

    def end_day(self) -> None:
        """A day with enough occasions gives a robust standard deviation of their medians."""
        errors_deg = [median(occasion) for occasion in self.today]
        self.today = []
        if (count := len(errors_deg)) >= _LEAST_OCCASIONS:
            middle_deg = median(errors_deg)
            deviation_deg = median(abs(error_deg - middle_deg) for error_deg in errors_deg)
            self.days.add(self.first_s, deviation_deg / _MEDIAN_DEVIATION * count / (count - _FEW_VALUES))

    def steadily_above(self, limit_deg: float, days: int) -> float | None:
        """The median of the last so many days, if it is above the limit. One calm day shows that there is no play."""
        recent_deg = self.days.values[-days:]
        if len(recent_deg) < days or min(recent_deg) < _CALM * limit_deg or median(recent_deg) <= limit_deg:
            return None
        return round(median(recent_deg), 4)
