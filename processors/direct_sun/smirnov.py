"""The tests of Smirnov et al. (2000) on a whole day: stability, smoothness and three standard deviations."""

import heapq
import math
from collections.abc import Collection, Iterable, Sequence

from msgspec import Struct

from processors.direct_sun.settings import SmirnovSettings
from processors.results import Reason

FEWEST_READINGS = 3
SHORTEST_STEP_S = 60.0  # a triplet's length: a rate over less time is noise
_SMALLEST_AOD = 0.001  # keeps the logarithm of a depth around zero finite


class Point(Struct, frozen=True, cache_hash=True, gc=False):
    """A reading as the tests of a whole day see it."""

    unix_s: float
    aod: float  # at 500 nm
    angstrom_exponent: float | None
    is_smoke: bool = False


class _Course:
    """A day's depths, with their deviation and smoothness index kept up to date as points are removed."""

    def __init__(self, points: Sequence[Point]) -> None:
        self._points = points
        self.count = len(points)
        self._before = {k: k - 1 for k in range(1, self.count)}
        self._after = {k: k + 1 for k in range(self.count - 1)}
        self._sum, self._squares = sum(p.aod for p in points), sum(p.aod**2 for p in points)
        self._terms: dict[int, float] = {}
        self._largest: list[tuple[float, int]] = []
        self._total = 0.0
        self._renew(range(self.count))

    @property
    def deviation(self) -> float:
        return math.sqrt(max(self._squares - self._sum**2 / self.count, 0) / (self.count - 1))

    @property
    def roughness(self) -> float:
        """Smirnov's D: the root mean square change in the slope of ln τ, with time in days."""
        return math.sqrt(max(self._total, 0) / (self.count - 2))

    def remove_roughest(self) -> int:
        """Removes the highest of the three points that make the largest term, and returns its index."""
        negated, middle = heapq.heappop(self._largest)
        while self._terms.get(middle) != -negated:  # outdated
            negated, middle = heapq.heappop(self._largest)
        gone = max(self._before[middle], middle, self._after[middle], key=lambda k: self._points[k].aod)
        before, after = self._before.pop(gone, None), self._after.pop(gone, None)
        for links, start, end in ((self._after, before, after), (self._before, after, before)):
            if start is not None:
                del links[start]
                if end is not None:
                    links[start] = end
        self.count -= 1
        self._sum -= self._points[gone].aod
        self._squares -= self._points[gone].aod ** 2
        self._renew(k for k in (before, gone, after) if k is not None)
        return gone

    def _renew(self, indices: Iterable[int]) -> None:
        for k in indices:
            self._total -= self._terms.pop(k, 0.0)
            if k in self._before and k in self._after:
                self._terms[k] = (self._slope(self._before[k], k) - self._slope(k, self._after[k])) ** 2
                self._total += self._terms[k]
                heapq.heappush(self._largest, (-self._terms[k], k))

    def _slope(self, earlier: int, later: int) -> float:
        one, other = self._points[earlier], self._points[later]
        rise = math.log(max(other.aod, _SMALLEST_AOD) / max(one.aod, _SMALLEST_AOD))
        return 86_400 * rise / max(other.unix_s - one.unix_s, SHORTEST_STEP_S)


def screen_by_smirnov(points: Sequence[Point], limits: SmirnovSettings) -> dict[int, Reason]:
    """A stable day is kept whole. Any other loses its roughest points until it is smooth, and then its outliers."""
    course, failed = _Course(points), dict[int, Reason]()
    while course.count >= FEWEST_READINGS:
        if course.deviation < limits.stable_deviation:
            return failed
        if (roughness := course.roughness) <= limits.max_roughness:
            return failed | outliers({k: point for k, point in enumerate(points) if k not in failed}, limits)
        failed[course.remove_roughest()] = Reason("aod_rough", round(roughness, 2), limits.max_roughness)
    too_few = Reason("too_few_survivors", float(course.count), float(FEWEST_READINGS))
    return dict.fromkeys(range(len(points)), too_few) | failed


def outliers(points: dict[int, Point], limits: SmirnovSettings) -> dict[int, Reason]:
    """The points whose depth or exponent lies too many standard deviations from the mean, unless the day is stable."""
    depths = {k: point.aod for k, point in points.items()}
    if _deviation(depths.values()) < limits.stable_deviation:
        return {}
    exponents = {k: point.angstrom_exponent for k, point in points.items() if point.angstrom_exponent is not None}
    return _far(exponents, "angstrom_outlier", limits.max_deviations) | _far(
        depths, "aod_outlier", limits.max_deviations
    )


def _deviation(values: Collection[float]) -> float:
    if len(set(values)) < 2:
        return 0.0
    mean = sum(values) / len(values)
    return math.sqrt(sum((value - mean) ** 2 for value in values) / (len(values) - 1))


def _far(values: dict[int, float], code: str, limit: float) -> dict[int, Reason]:
    if not (deviation := _deviation(values.values())):
        return {}
    mean = sum(values.values()) / len(values)
    far = {k: abs(value - mean) for k, value in values.items() if abs(value - mean) > limit * deviation}
    return {k: Reason(code, round(distance / deviation, 2), limit) for k, distance in far.items()}
