"""One value a day from sky scans. A day's scans share its sky, so they cannot confirm each other."""

from statistics import median

from msgspec import Struct, field

from processors.health.series import DAY_S, OCCASION_S, Series

# Scans wait only within fixed periods, so that a late one cannot regroup all later days.
_PERIOD_S = 15 * DAY_S
_MOST_POOLED = 200


class PooledDays(Struct, omit_defaults=True):
    """The daily medians of a figure.

    A day with only a few scans, as a cloudy day has, gives no value of its own. Its scans are pooled with those of
    the next days, so that they cannot outvote the clear days around them.
    """

    days: Series = field(default_factory=Series)  # each at the time of its first scan
    pool: list[float] = []
    first_s: int = 0  # of the pool
    occasion_s: int = 0  # when the latest occasion began
    weight: float = 0.0  # of the pool's occasions; 1 makes a day

    @property
    def at_s(self) -> int:
        """When the latest scans came."""
        return self.occasion_s

    def add(self, at_s: int, value: float, weight: float) -> None:
        """Enter a scan. `weight` is the share of a day that its occasion counts for."""
        if not self._is_full() and at_s // _PERIOD_S != self.first_s // _PERIOD_S:
            self._empty_pool()
        had_value = self._is_full()
        if not self.pool:
            self.first_s = at_s
        if not self.pool or at_s - self.occasion_s >= OCCASION_S:
            self.occasion_s = at_s
            self.weight = round(self.weight + weight, 4)
        self.pool.append(round(value, 4))
        del self.pool[:-_MOST_POOLED]
        if had_value and self.days.values:
            self.days.values[-1] = round(median(self.pool), 4)
        elif self._is_full():
            self.days.add(self.first_s, median(self.pool))

    def end_day(self) -> float | None:
        """The day's value, or None if its scans wait for more."""
        if not self._is_full():
            return None
        level = median(self.pool)
        self._empty_pool()
        return level

    def _is_full(self) -> bool:
        return self.weight >= 1

    def _empty_pool(self) -> None:
        self.pool, self.first_s, self.weight = [], 0, 0.0
