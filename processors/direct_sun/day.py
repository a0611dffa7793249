"""The tests for cloud that need the rest of the day. They see the readings that passed their own."""

import heapq
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from processors.direct_sun.settings import DirectSunSettings, SmirnovSettings
from processors.results import Reason

DAY_CHECKS = {"default": ("rate_of_change",), "smirnov": ("stability", "smoothness", "three_sigma")}
FEWEST_READINGS = {"default": 2, "smirnov": 3}

_SHORTEST_STEP_S = 60.0  # a triplet's length: a rate over less time is noise
_SMALLEST_AOD = 0.001  # keeps the logarithm of a depth around zero finite


class Point(NamedTuple):
    unix_s: float
    aod: float  # at 500 nm
    angstrom_exponent: float | None


def screen_day(points: Sequence[Point], settings: DirectSunSettings) -> dict[int, Reason]:
    """Why each failing point fails, by its index. The points are in order of time."""
    if settings.profile == "smirnov":
        return _smirnov(points, settings.smirnov)
    return _jumps(points, settings.max_change_per_minute)


def _jumps(points: Sequence[Point], limit: float) -> dict[int, Reason]:
    """Cloud only adds depth, so of two readings that differ too fast the higher fails, be they neighbours or not."""
    failed = {}
    for order in (range(len(points)), range(len(points) - 1, -1, -1)):
        strictest = points[order[0]]  # of the points passed, the one that allows the least from here on
        for index in order:
            point = points[index]
            rise, gap_s = point.aod - strictest.aod, abs(point.unix_s - strictest.unix_s)
            if (rate := 60 * rise / max(gap_s, _SHORTEST_STEP_S)) > limit:
                failed[index] = Reason("aod_jump", round(rate, 5), limit)
            elif 60 * rise <= limit * gap_s:
                strictest = point
    return failed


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
        return 86_400 * rise / max(other.unix_s - one.unix_s, _SHORTEST_STEP_S)


def _smirnov(points: Sequence[Point], limits: SmirnovSettings) -> dict[int, Reason]:
    """A stable day is kept whole. Any other loses its roughest points until it is smooth, and then its outliers."""
    course, failed, fewest = _Course(points), dict[int, Reason](), FEWEST_READINGS["smirnov"]
    while course.count >= fewest:
        if course.deviation < limits.stable_deviation:
            return failed
        if (roughness := course.roughness) <= limits.max_roughness:
            left = {k: point for k, point in enumerate(points) if k not in failed}
            exponents = {k: p.angstrom_exponent for k, p in left.items() if p.angstrom_exponent is not None}
            failed |= _outliers(exponents, "angstrom_outlier", limits.max_deviations)
            return failed | _outliers({k: p.aod for k, p in left.items()}, "aod_outlier", limits.max_deviations)
        failed[course.remove_roughest()] = Reason("aod_rough", round(roughness, 2), limits.max_roughness)
    return dict.fromkeys(range(len(points)), Reason("too_few_survivors", float(course.count), float(fewest))) | failed


def _outliers(values: dict[int, float], code: str, limit: float) -> dict[int, Reason]:
    if len(set(values.values())) < 2:
        return {}
    mean = sum(values.values()) / len(values)
    deviation = math.sqrt(sum((value - mean) ** 2 for value in values.values()) / (len(values) - 1))
    far = {k: abs(value - mean) for k, value in values.items() if abs(value - mean) > limit * deviation > 0}
    return {k: Reason(code, round(distance / deviation, 2), limit) for k, distance in far.items()}
