"""The last few values of one quantity, and what they show."""

from collections.abc import Iterator, MutableMapping, Sequence
from datetime import UTC, datetime
from itertools import groupby, pairwise
from statistics import median
from typing import Protocol, TypeVar

from msgspec import Struct


class _Dated(Protocol):
    @property
    def at_s(self) -> int: ...


Key = TypeVar("Key")
Dated = TypeVar("Dated", bound=_Dated)

WINDOW = 12
DAY_S = 86_400
# Channels measured this close together share one tracking and one sky, so they count once.
OCCASION_S = 480
# The median size of the difference between two values of a normal variable, in its standard deviations.
MEDIAN_STEP = 0.954


class Series(Struct, array_like=True, gc=False):
    times_s: list[int] = []  # Unix times, oldest first
    values: list[float] = []

    @property
    def at_s(self) -> int:
        """The time of the newest value, or 0."""
        return self.times_s[-1] if self.times_s else 0

    def add(self, at_s: int, value: float, most: int = WINDOW) -> None:
        self.times_s.append(at_s)
        self.values.append(round(value, 4))
        self.keep_last(most)

    def add_once(self, at_s: int, value: float, most: int = WINDOW) -> None:
        """Add the value, unless its occasion already gave one."""
        if not self.values or at_s - self.at_s >= OCCASION_S:
            self.add(at_s, value, most)

    def keep_last(self, count: int) -> None:
        surplus = max(len(self.values) - count, 0)
        del self.times_s[:surplus], self.values[:surplus]

    def onset(self, count: int, usual: float = 0.0) -> datetime:
        """When the level of the last `count` values began.

        That is the start of the latest run that lies nearer to this level than to the usual one, on balance.
        """
        half = (median(self.values[-count:]) - usual) / 2
        balance = best = 0
        began_s = self.at_s
        for at_s, value in zip(reversed(self.times_s), reversed(self.values), strict=True):
            balance += 1 if (value - usual - half) * half > 0 else -1
            if balance > best:
                best, began_s = balance, at_s
        return moment(began_s)


def moment(at_s: float) -> datetime:
    return datetime.fromtimestamp(at_s, UTC)


def drop_lapsed(by_key: MutableMapping[Key, Dated], before_s: float) -> None:
    """Forget each series that has had no value since then."""
    for key in [key for key, series in by_key.items() if series.at_s < before_s]:
        del by_key[key]


def reach(values: Sequence[float]) -> float:
    """How far from zero nearly all values lie on one side: all of 2 or 3, all but one of 4 to 6, and so on."""
    ordered = sorted(values)
    spared = (len(ordered) - 1) // 3
    return max(ordered[spared], -ordered[-1 - spared], 0.0)


def thresholds(available: int, limit: float, margin: float, least: int = 2) -> Iterator[tuple[int, float]]:
    """Each count of recent values, and how far they must reach. A gross fault needs two, a slight one a dozen."""
    return ((count, limit + margin / (count - 1)) for count in range(least, available + 1))


def least_run(values: Sequence[float], limit: float) -> int:
    """Two values can show a steady fault only if they agree with each other, as two outliers seldom do."""
    return 2 if len(values) < 2 or abs(values[-1] - values[-2]) < limit else 3


def steady_excess(values: Sequence[float], limit: float, margin: float, least: int = 2) -> Sequence[float]:
    """The longest run of recent values that lies steadily beyond ±limit. Empty if there is none."""
    if not values or abs(values[-1]) <= limit:
        return []
    counts = [n for n, needed in thresholds(len(values), limit, margin, least) if reach(values[-n:]) > needed]
    if not counts:
        return []
    run = values[-max(counts) :]
    first_beyond = next(index for index, value in enumerate(run) if abs(value) > limit)
    return run[first_beyond:]


def stays_within(values: Sequence[float], bound: float, count: int) -> bool:
    """Whether the last `count` values lie within ±bound. A fault that came and went before needs a longer lull."""
    runs = [(is_within, len(list(run))) for is_within, run in groupby(abs(value) <= bound for value in values)]
    if not runs or not runs[-1][0]:
        return False
    # The first run may be the sound time before the fault, so it is no lull.
    earlier_lulls = sum(length for is_within, length in runs[1:-1] if is_within)
    return runs[-1][1] >= min(count + 2 * earlier_lulls, WINDOW)


def scatter(values: Sequence[float]) -> float:
    """The standard deviation from successive differences, which a jump or a creep hardly moves."""
    return median([abs(later - earlier) for earlier, later in pairwise(values)]) / MEDIAN_STEP
