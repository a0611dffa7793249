"""The tests for cloud that need the rest of the day. They see the readings that passed their own."""

import math
from collections.abc import Sequence

import numpy as np

from processors.direct_sun import smirnov
from processors.direct_sun.settings import DirectSunSettings, EvenCloudSettings, Version3Settings
from processors.direct_sun.smirnov import SHORTEST_STEP_S, Point
from processors.results import Reason

DAY_CHECKS = {"default": ("rate_of_change",), "smirnov": ("stability", "smoothness", "three_sigma")}
FEWEST_READINGS = {"default": 2, "smirnov": smirnov.FEWEST_READINGS}
_MOST_READINGS = 250  # what a Cimel takes in a long day, at one every three minutes


def screen_day(
    points: Sequence[Point], settings: DirectSunSettings, clouded: Sequence[Point] = (), *, is_raw: bool = True
) -> dict[int, Reason]:
    """Why each failing point fails, by its index.

    The points are in order of time, and `clouded` holds the readings that cloud has already cost.
    A day is raw unless AERONET has screened it. Its outliers are then gone, and a second pass would cut sound ones.
    """
    if settings.profile == "smirnov":
        return smirnov.screen_by_smirnov(points, settings.smirnov) if len(points) >= smirnov.FEWEST_READINGS else {}
    if not points:
        return {}
    limits, taken = settings.version_3, len(points) + len(clouded)
    failed = _jumps(points, settings.max_change_per_minute)

    def left() -> dict[int, Point]:
        return {index: point for index, point in enumerate(points) if index not in failed}

    if is_raw:
        failed |= _even_cloud(left(), [*clouded, *(points[index] for index in failed)], settings.even_cloud)
    steady = left()
    failed |= _isolated(steady, taken, limits) | _too_few(steady, taken, limits)
    if is_raw:
        outliers = smirnov.outliers(left(), settings.smirnov)
        failed |= {index: reason for index, reason in outliers.items() if not points[index].is_smoke}
    return failed


def open_until_s(
    point: Point, failure: Reason | None, kept: int, settings: DirectSunSettings, *, is_raw: bool
) -> float:
    """Up to when a later reading can change this one's verdict, in a day that has kept so many."""
    limits = settings.version_3
    if settings.profile == "smirnov":
        return math.inf
    if failure and failure.code == "aod_jump":
        return point.unix_s
    if is_raw:
        return math.inf  # each reading moves the day's mean and deviation
    # By then even the lowest possible depth is within the allowed rate.
    no_jump_after_s = 60 * (point.aod + settings.aod_uncertainty) / settings.max_change_per_minute
    if _is_fine(point, limits):
        return point.unix_s + no_jump_after_s
    if kept < limits.min_share * _MOST_READINGS:
        return math.inf
    return point.unix_s + no_jump_after_s + limits.isolated_after_s


def _jumps(points: Sequence[Point], limit: float) -> dict[int, Reason]:
    """Cloud only adds depth, so of two readings that differ too fast the higher fails, be they neighbours or not."""
    failed = {}
    for order in (range(len(points)), range(len(points) - 1, -1, -1)):
        strictest = points[order[0]]  # of the points passed, the one that allows the least from here on
        for index in order:
            point = points[index]
            rise, gap_s = point.aod - strictest.aod, abs(point.unix_s - strictest.unix_s)
            rate = 60 * rise / max(gap_s, SHORTEST_STEP_S)
            if rate > limit and not point.is_smoke:
                failed[index] = Reason("aod_jump", round(rate, 5), limit)
            elif 60 * rise <= limit * gap_s:
                strictest = point
    return failed


def _even_cloud(left: dict[int, Point], clouded: Sequence[Point], limits: EvenCloudSettings) -> dict[int, Reason]:
    """An even cloud leaves a triplet steady. It is grey, it lies among other cloud, and it adds to the aerosol.

    Dust between clouds is grey too. But it is the least depth that is seen, so it stays.
    """
    grey = {
        k: p for k, p in left.items() if p.angstrom_exponent is not None and p.angstrom_exponent < limits.max_angstrom
    }
    if not grey or not clouded:
        return {}
    unix_s, aod = np.array([(point.unix_s, point.aod) for point in (*clouded, *left.values())]).T
    failed = {}
    for index, point in grey.items():
        apart_s = np.abs(unix_s - point.unix_s)
        is_near = apart_s <= limits.within_s
        cloudy_share = int(is_near[: len(clouded)].sum()) / max(int(is_near.sum()) - 1, 1)
        least = float(aod[apart_s <= limits.least_within_s].min())
        allowed = least + limits.above_aod + limits.above_share * abs(least)
        if cloudy_share >= limits.cloudy_share and point.aod > allowed:
            failed[index] = Reason("even_cloud", round(point.aod, 4), round(allowed, 4))
    return failed


def _is_fine(point: Point, limits: Version3Settings) -> bool:
    """Whether small particles make most of the depth, so that it cannot be cloud."""
    return point.angstrom_exponent is not None and point.angstrom_exponent > limits.fine_from_angstrom


def _too_few(left: dict[int, Point], taken: int, limits: Version3Settings) -> dict[int, Reason]:
    """The few steady readings of a cloudy day are likelier an even cloud than a gap in it."""
    fewest = max(float(limits.min_readings), round(limits.min_share * taken, 1))
    if len(left) >= fewest or taken < fewest:
        return {}
    reason = Reason("too_few_survivors", float(len(left)), fewest)
    return {index: reason for index, point in left.items() if not _is_fine(point, limits)}


def _isolated(left: dict[int, Point], taken: int, limits: Version3Settings) -> dict[int, Reason]:
    """A day of one or two readings says nothing of the sky between them, so it is spared."""
    if taken < limits.min_readings:
        return {}
    times_s = [-math.inf, *(point.unix_s for point in left.values()), math.inf]
    failed = {}
    for place, (index, point) in enumerate(left.items()):
        gap_s = min(point.unix_s - times_s[place], times_s[place + 2] - point.unix_s)
        if gap_s > limits.isolated_after_s and not _is_fine(point, limits):
            failed[index] = Reason("isolated_reading", gap_s if gap_s < math.inf else None, limits.isolated_after_s)
    return failed
