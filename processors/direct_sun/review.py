"""Revises one instrument's day with what its direct-Sun readings and its scans say about each other."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from msgspec.structs import replace

from processors.almucantar.result import AlmucantarResult
from processors.direct_sun import forward_scattering, spectrum
from processors.direct_sun.checks import is_smoke
from processors.direct_sun.cirrus import check_cirrus, cirrus_times_s
from processors.direct_sun.day import DAY_CHECKS, FEWEST_READINGS, open_until_s, screen_day
from processors.direct_sun.evidence import Witnesses
from processors.direct_sun.judge import UNSCREENED
from processors.direct_sun.points import Point
from processors.direct_sun.result import DirectSunResult
from processors.direct_sun.settings import DirectSunSettings, Version3Settings
from processors.pointing.result import CrossResult, MatrixResult
from processors.results import Reason, Result
from processors.rules import Rules

_ONLY_DOUBTED = ("isolated_reading", "too_few_survivors")  # no cloud was seen, so they count against no scan
_EVENING = 0.9  # of the largest air mass allowed: the last step of a Cimel's evening sequence
_TEMPERATURES_WITHIN_S = 1200.0  # takes in the readings before and after, at their usual spacing


def review_with_sun(day: Sequence[Result], rules: Rules) -> list[Result]:
    """Takes and returns the results of one instrument, site and solar day, in order of time."""
    settings, revised = rules.direct_sun, list(day)
    places = [k for k, result in enumerate(day) if isinstance(result, DirectSunResult)]
    readings = [result for result in day if isinstance(result, DirectSunResult)]
    if not readings:
        return revised
    if settings.profile == "default":
        scans = [result for result in day if isinstance(result, AlmucantarResult)]
        readings = _without_temperature_jumps(readings, settings.version_3)
        readings = _without_cirrus(readings, scans, settings.version_3)
    readings = _screened(readings, day[-1].time.timestamp(), settings)

    if len(readings) < len(day):
        # The crosses come first, as those that are kept give the field of view, and that the scans' optical depth.
        witnesses = Witnesses(readings, settings.evidence)
        revised = [witnesses.on_cross(r) if isinstance(r, CrossResult) else r for r in revised]
        if field_of_view_deg := measured_field_of_view_deg(revised):
            readings = [_corrected_again(reading, field_of_view_deg, settings) for reading in readings]
            witnesses.take_corrected(readings)
        revised = [witnesses.on_almucantar(r) if isinstance(r, AlmucantarResult) else r for r in revised]
    for place, reading in zip(places, readings, strict=True):
        revised[place] = reading
    return revised


def measured_field_of_view_deg(day: Sequence[Result]) -> float | None:
    sweeps = (r for r in day if isinstance(r, CrossResult | MatrixResult) and r.verdict != "rejected")
    found = [sweep.field_of_view_deg for sweep in sweeps if sweep.field_of_view_deg]
    return round(median(found), 2) if found else None


def _without_temperature_jumps(readings: list[DirectSunResult], limits: Version3Settings) -> list[DirectSunResult]:
    """A head warms slowly, so a temperature far from the median of those around it is a fault of the sensor."""
    known = {
        reading.time.timestamp(): reading.head_temperature_c
        for reading in readings
        if reading.head_temperature_c is not None
        and limits.min_head_temperature_c <= reading.head_temperature_c <= limits.max_head_temperature_c
    }
    course_c = list(known.values())
    if all(abs(later - earlier) <= limits.max_temperature_jump_k for earlier, later in pairwise(course_c)):
        return readings

    def revise(reading: DirectSunResult) -> DirectSunResult:
        at_s = reading.time.timestamp()
        around_c = [value for then_s, value in known.items() if abs(then_s - at_s) <= _TEMPERATURES_WITHIN_S]
        if reading.verdict == "rejected" or at_s not in known or len(around_c) < 3:
            return reading
        jump_k = abs(known[at_s] - median(around_c))
        if jump_k <= limits.max_temperature_jump_k:
            return reading
        reason = Reason("temperature_jump", round(jump_k, 1), limits.max_temperature_jump_k)
        return replace(_rejected(reading, reason), cloudy=reading.cloudy, provisional=False)

    return [revise(reading) for reading in readings]


def _without_cirrus(
    readings: list[DirectSunResult], scans: Sequence[AlmucantarResult], limits: Version3Settings
) -> list[DirectSunResult]:
    times_s = cirrus_times_s(scans, limits)

    def revise(reading: DirectSunResult) -> DirectSunResult:
        reason = check_cirrus(reading.time.timestamp(), times_s, limits)
        return replace(_rejected(reading, reason), provisional=False) if reason and not reading.cloudy else reading

    return [revise(reading) for reading in readings] if times_s else readings


def _screened(readings: list[DirectSunResult], latest_s: float, settings: DirectSunSettings) -> list[DirectSunResult]:
    own = [_point(reading, settings) for reading in readings]
    # A reading that came twice counts once.
    points = sorted({point for point in own if point}, key=lambda p: (p.unix_s, p.aod, p.angstrom_exponent or 0))
    clouded = len({reading.time for reading in readings if _was_lost_to_cloud(reading)})
    failures = {points[k]: why for k, why in screen_day(points, settings, clouded).items()}
    known_until_s = math.inf if _evening_has_come(readings, settings) else latest_s
    ran = DAY_CHECKS[settings.profile] if len(points) >= FEWEST_READINGS[settings.profile] else ()

    def revise(reading: DirectSunResult, point: Point) -> DirectSunResult:
        failure = failures.get(point)
        reading = replace(
            reading,
            provisional=known_until_s < open_until_s(point, failure, len(points) - len(failures), settings),
            not_evaluated=[gap for gap in reading.not_evaluated if gap.check not in ran],
        )
        if ran and UNSCREENED in reading.reasons:
            reading.reasons = [reason for reason in reading.reasons if reason != UNSCREENED]
            reading.verdict = "partial" if reading.reasons else "clear"
        return _rejected(reading, failure) if failure else reading

    return [revise(reading, point) if point else reading for reading, point in zip(readings, own, strict=True)]


def _point(reading: DirectSunResult, settings: DirectSunSettings) -> Point | None:
    if reading.verdict == "rejected" or reading.aod_500 is None:
        return None
    limits, angstrom = settings.version_3, reading.angstrom_exponent
    smoke = reading.aod_500 > limits.smoke_from_aod and is_smoke(spectrum.measured(reading.channels), angstrom, limits)
    return Point(reading.time.timestamp(), reading.aod_500, angstrom, smoke)


def _was_lost_to_cloud(reading: DirectSunResult) -> bool:
    return reading.verdict == "rejected" and (bool(reading.cloudy) or reading.reasons[0].code == "no_sunlight")


def _evening_has_come(readings: Sequence[DirectSunResult], settings: DirectSunSettings) -> bool:
    """Whether the Sun has sunk to where readings stop counting."""
    masses = [reading.air_mass for reading in readings if reading.air_mass]
    return bool(masses) and min(masses) < masses[-1] >= _EVENING * settings.screening.max_air_mass


def _rejected(reading: DirectSunResult, why: Reason) -> DirectSunResult:
    return replace(
        reading,
        verdict="rejected",
        reasons=[why, *reading.reasons],
        cloudy=None if why.code in _ONLY_DOUBTED else True,
        forward_scattering=None,
        channels=[replace(channel, aod_corrected=None) for channel in reading.channels],
    )


def _corrected_again(reading: DirectSunResult, measured_deg: float, settings: DirectSunSettings) -> DirectSunResult:
    if reading.forward_scattering is None:
        return reading
    assumed = forward_scattering.assume(reading.forward_scattering.aerosol, settings.forward_scattering, measured_deg)
    channels = list(map(replace, reading.channels))  # copies
    forward_scattering.correct(channels, assumed)
    return replace(reading, forward_scattering=assumed, channels=channels)
