"""Revises a day's direct-Sun readings, in place, by what they say about each other."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from processors.direct_sun import spectrum
from processors.direct_sun.day import DAY_CHECKS, FEWEST_READINGS, open_until_s, screen_day
from processors.direct_sun.result import DirectSunResult
from processors.direct_sun.settings import DirectSunSettings, Version3Settings
from processors.direct_sun.smirnov import Point
from processors.results import Reason

_ONLY_DOUBTED = ("isolated_reading", "too_few_survivors")  # no cloud was seen, so they count against no scan
_EVENING = 0.9  # of the largest air mass allowed: the last step of a Cimel's evening sequence
_TEMPERATURES_WITHIN_S = 1200.0  # takes in the readings before and after, at their usual spacing
_CHANCE_FIT_WITHIN_S = 3600.0  # two courses of the Sun that cross have parted by then
_SCREENED_FROM_LEVEL = 1.5


def review_readings(
    readings: Sequence[DirectSunResult], cirrus_s: Sequence[float], latest_s: float, settings: DirectSunSettings
) -> None:
    """`cirrus_s` holds the Unix times at which the sky showed cirrus, and `latest_s` the day's last measurement's."""
    times_s = [reading.time.timestamp() for reading in readings]
    if settings.profile == "default":
        _reject_temperature_jumps(readings, times_s, settings.version_3)
        _reject_under_cirrus(readings, times_s, cirrus_s, settings.version_3)
    _screen(readings, times_s, latest_s, settings)
    _doubt_chance_fits(readings, times_s)


def _reject_temperature_jumps(
    readings: Sequence[DirectSunResult], times_s: Sequence[float], limits: Version3Settings
) -> None:
    """A head warms slowly, so a temperature far from the median of those around it is a fault of the sensor."""
    known = {
        at_s: reading.head_temperature_c
        for at_s, reading in zip(times_s, readings, strict=True)
        if reading.head_temperature_c is not None
        and limits.min_head_temperature_c <= reading.head_temperature_c <= limits.max_head_temperature_c
    }
    if all(abs(later - earlier) <= limits.max_temperature_jump_k for earlier, later in pairwise(known.values())):
        return
    for at_s, reading in zip(times_s, readings, strict=True):
        around_c = [value for then_s, value in known.items() if abs(then_s - at_s) <= _TEMPERATURES_WITHIN_S]
        if reading.verdict != "rejected" and at_s in known and len(around_c) >= 3:
            jump_k = abs(known[at_s] - median(around_c))
            if jump_k > limits.max_temperature_jump_k:
                _reject(reading, Reason("temperature_jump", round(jump_k, 1), limits.max_temperature_jump_k))


def _reject_under_cirrus(
    readings: Sequence[DirectSunResult], times_s: Sequence[float], cirrus_s: Sequence[float], limits: Version3Settings
) -> None:
    for at_s, reading in zip(times_s, readings, strict=True) if cirrus_s else ():
        gap_s = min(abs(at_s - seen_s) for seen_s in cirrus_s)
        if gap_s < limits.cirrus_within_s and not reading.cloudy:
            _reject(reading, Reason("cirrus_nearby", round(gap_s, 1), limits.cirrus_within_s))
            reading.cloudy = True


def _screen(
    readings: Sequence[DirectSunResult], times_s: Sequence[float], latest_s: float, settings: DirectSunSettings
) -> None:
    own = [_point(reading, at_s, settings.version_3) for at_s, reading in zip(times_s, readings, strict=True)]
    # A reading that came twice counts once.
    points = sorted({point for point in own if point}, key=lambda p: (p.unix_s, p.aod, p.angstrom_exponent or 0))
    clouded = {
        at_s: Point(at_s, math.inf if reading.aod_500 is None else reading.aod_500, reading.angstrom_exponent)
        for at_s, reading in zip(times_s, readings, strict=True)
        if _was_lost_to_cloud(reading)
    }
    is_raw = any((reading.level or 0) < _SCREENED_FROM_LEVEL for reading in readings)
    failures = {points[k]: why for k, why in screen_day(points, settings, [*clouded.values()], is_raw=is_raw).items()}
    known_until_s = math.inf if _evening_has_come(readings, settings) else latest_s
    ran = DAY_CHECKS[settings.profile] if len(points) >= FEWEST_READINGS[settings.profile] else ()

    for reading, point in zip(readings, own, strict=True):
        if point is None:
            continue
        if ran:
            _mark_screened(reading, ran)
        if failure := failures.get(point):
            _reject(reading, failure)
            reading.cloudy = None if failure.code in _ONLY_DOUBTED else True
        kept = len(points) - len(failures)
        reading.provisional = known_until_s < open_until_s(point, failure, kept, settings, is_raw=is_raw)


def _point(reading: DirectSunResult, at_s: float, limits: Version3Settings) -> Point | None:
    if reading.verdict == "rejected" or reading.aod_500 is None:
        return None
    is_thick = reading.aod_500 > limits.smoke_from_aod
    is_smoke = is_thick and spectrum.is_smoke(spectrum.corrected(reading.channels), limits)
    return Point(at_s, reading.aod_500, reading.angstrom_exponent, is_smoke)


def _was_lost_to_cloud(reading: DirectSunResult) -> bool:
    return reading.verdict == "rejected" and (bool(reading.cloudy) or reading.reasons[0].code == "no_sunlight")


def _evening_has_come(readings: Sequence[DirectSunResult], settings: DirectSunSettings) -> bool:
    """Whether the Sun has sunk to where readings stop counting."""
    masses = [reading.air_mass for reading in readings if reading.air_mass]
    return bool(masses) and min(masses) < masses[-1] >= _EVENING * settings.screening.max_air_mass


def _mark_screened(reading: DirectSunResult, checks: Sequence[str]) -> None:
    reading.not_evaluated = [gap for gap in reading.not_evaluated if gap.check not in checks]
    if reading.verdict == "partial":
        if reading.reasons[0].code == "unscreened":  # it is the last of the doubts
            reading.verdict = "clear"
        reading.reasons = [reason for reason in reading.reasons if reason.code != "unscreened"]


def _doubt_chance_fits(readings: Sequence[DirectSunResult], times_s: Sequence[float]) -> None:
    """Where most of a day's zenith angles contradict its place, the few that fit among them do so by chance."""
    misfits = {
        place: reason
        for place, reading in enumerate(readings)
        for reason in reading.reasons
        if reason.code == "clock_or_coordinates"
    }
    if 2 * len(misfits) <= len(readings):
        return
    typical = sorted(misfits.values(), key=lambda reason: reason.value or 0.0)[len(misfits) // 2]
    misfits_s = [times_s[place] for place in misfits]
    for place, (at_s, reading) in enumerate(zip(times_s, readings, strict=True)):
        near = bisect_right(misfits_s, at_s + _CHANCE_FIT_WITHIN_S) - bisect_left(
            misfits_s, at_s - _CHANCE_FIT_WITHIN_S
        )
        if near and place not in misfits:
            reading.reasons = [*reading.reasons, typical]
            reading.verdict = "partial" if reading.verdict == "clear" else reading.verdict


def _reject(reading: DirectSunResult, why: Reason) -> None:
    reading.verdict, reading.reasons, reading.provisional = "rejected", [why, *reading.reasons], False
    reading.forward_scattering = reading.precipitable_water_cm = reading.precipitable_water_uncertainty_cm = None
    for channel in reading.channels:
        channel.aod_corrected = channel.aod_uncertainty = None
