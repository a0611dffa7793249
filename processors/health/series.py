"""The last few values of one quantity, and what they show."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median

from msgspec import Struct

WINDOW = 12
DAY_S = 86_400
# Channels measured this close together share one tracking and one sky, so they count once.
OCCASION_S = 480


class Series(Struct, array_like=True, gc=False):
    at_s: int = 0  # Unix time of the newest value
    values: list[float] = []  # oldest first

    def add(self, at_s: int, value: float, most: int = WINDOW) -> None:
        self.at_s = at_s
        self.values.append(round(value, 4))
        del self.values[:-most]

    def add_once(self, at_s: int, value: float, most: int = WINDOW) -> None:
        """Add the value, unless its occasion already gave one."""
        if not self.values or at_s - self.at_s >= OCCASION_S:
            self.add(at_s, value, most)

    def keep_last(self, count: int) -> None:
        del self.values[: max(len(self.values) - count, 0)]


def reach(values: Sequence[float]) -> float:
    """How far from zero nearly all values lie on one side: all of 2 or 3, all but one of 4 to 6, and so on."""
    ordered = sorted(values)
    spared = (len(ordered) - 1) // 3
    return max(ordered[spared], -ordered[-1 - spared], 0.0)


def thresholds(available: int, limit: float, margin: float, least: int = 2) -> Iterator[tuple[int, float]]:
    """Each count of recent values, and how far they must reach. A gross fault needs two, a slight one a dozen."""
    return ((count, limit + margin / (count - 1)) for count in range(least, available + 1))


def least_run(values: Sequence[float], limit: float) -> int:
    """Two values can show a steady fault only if they agree with each other, as two stray ones seldom do."""
    return 2 if len(values) < 2 or abs(values[-1] - values[-2]) < limit else 3


def steady_excess(values: Sequence[float], limit: float, margin: float, least: int = 2) -> Sequence[float]:
    """The longest run of recent values that lies steadily beyond ±limit. Empty if there is none."""
    if not values or abs(values[-1]) <= limit:
        return []
    counts = [n for n, needed in thresholds(len(values), limit, margin, least) if reach(values[-n:]) > needed]
    return _since_onset(values[-max(counts) :], limit) if counts else []


def _since_onset(values: Sequence[float], limit: float) -> Sequence[float]:
    return values[next((index for index, value in enumerate(values) if abs(value) > limit), 0) :]


def settled(values: Sequence[float], bound: float, count: int) -> bool:
    """Whether the last `count` values lie within ±bound. A fault that came and went before needs a longer lull."""
    lulls = [len(run) for run in "".join(" " if abs(value) > bound else "." for value in values).split(" ")]
    return lulls[-1] >= min(max(count, count + 2 * sum(lulls[1:-1])), WINDOW)


def scatter(values: Sequence[float]) -> float:
    """The standard deviation from successive differences, which a jump or a creep hardly moves."""
    return median([abs(later - earlier) for earlier, later in pairwise(values)]) / 0.954
