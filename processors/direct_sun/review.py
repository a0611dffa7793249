"""Revises one instrument's day with what its direct-Sun readings say about each other and about its scans."""

import math
from collections.abc import Sequence
from statistics import median

from msgspec.structs import replace

from processors.almucantar.result import AlmucantarResult
from processors.direct_sun import forward_scattering
from processors.direct_sun.day import DAY_CHECKS, FEWEST_READINGS, Point, screen_day
from processors.direct_sun.evidence import Witnesses
from processors.direct_sun.result import DirectSunResult
from processors.direct_sun.settings import DirectSunSettings
from processors.pointing.result import CrossResult, MatrixResult
from processors.results import Reason, Result
from processors.rules import Rules

_EVENING = 0.9  # of the largest air mass allowed: the last step of a Cimel's evening sequence


def review_with_sun(day: Sequence[Result], rules: Rules) -> list[Result]:
    """Takes and returns the results of one instrument, site and solar day, in order of time."""
    settings, revised = rules.direct_sun, list(day)
    readings = {k: result for k, result in enumerate(day) if isinstance(result, DirectSunResult)}
    if not readings:
        return revised
    screened = _screened(list(readings.values()), day[-1].time.timestamp(), settings)

    # The crosses come first, as those that stand give the field of view, and that the scans' optical depth.
    witnesses = Witnesses(screened, settings.evidence)
    revised = [witnesses.on_cross(r) if isinstance(r, CrossResult) else r for r in revised]
    if field_of_view_deg := measured_field_of_view_deg(revised):
        screened = [_corrected_again(reading, field_of_view_deg, settings) for reading in screened]
        witnesses = Witnesses(screened, settings.evidence)
    for k, reading in zip(readings, screened, strict=True):
        revised[k] = reading
    return [witnesses.on_almucantar(r) if isinstance(r, AlmucantarResult) else r for r in revised]


def _screened(readings: list[DirectSunResult], latest_s: float, settings: DirectSunSettings) -> list[DirectSunResult]:
    own = [_point(reading) for reading in readings]
    # A reading that came twice counts once.
    points = sorted({point for point in own if point}, key=lambda p: (p.unix_s, p.aod, p.angstrom_exponent or 0))
    tested = len(points) >= FEWEST_READINGS[settings.profile]
    failures = {points[k]: why for k, why in screen_day(points, settings).items()} if tested else {}
    known_until_s = math.inf if _evening_has_come(readings, settings) else latest_s
    ran = DAY_CHECKS[settings.profile] if tested else ()

    def revise(reading: DirectSunResult, point: Point) -> DirectSunResult:
        failure = failures.get(point)
        reading = replace(
            reading,
            provisional=known_until_s < _open_until_s(point, failure, settings),
            not_evaluated=[gap for gap in reading.not_evaluated if gap.check not in ran],
        )
        return _rejected(reading, failure) if failure else reading

    return [revise(reading, point) if point else reading for reading, point in zip(readings, own, strict=True)]


def _point(reading: DirectSunResult) -> Point | None:
    if reading.verdict == "rejected" or reading.aod_500 is None:
        return None
    return Point(reading.time.timestamp(), reading.aod_500, reading.angstrom_exponent)


def _open_until_s(point: Point, failure: Reason | None, settings: DirectSunSettings) -> float:
    """Up to when a later reading can change the verdict."""
    if settings.profile == "smirnov":
        return math.inf
    if failure:
        return point.unix_s
    # By then even the lowest possible depth is within the allowed rate.
    return point.unix_s + 60 * (point.aod + settings.aod_uncertainty) / settings.max_change_per_minute


def _evening_has_come(readings: Sequence[DirectSunResult], settings: DirectSunSettings) -> bool:
    """Whether the Sun has sunk to where readings stop counting."""
    masses = [reading.air_mass for reading in readings if reading.air_mass]
    return bool(masses) and min(masses) < masses[-1] >= _EVENING * settings.screening.max_air_mass


def _rejected(reading: DirectSunResult, why: Reason) -> DirectSunResult:
    return replace(
        reading,
        verdict="rejected",
        reasons=[why, *reading.reasons],
        cloudy=True,
        forward_scattering=None,
        channels=[replace(channel, aod_corrected=None) for channel in reading.channels],
    )


def measured_field_of_view_deg(day: Sequence[Result]) -> float | None:
    sweeps = (r for r in day if isinstance(r, CrossResult | MatrixResult) and r.verdict != "rejected")
    found = [sweep.field_of_view_deg for sweep in sweeps if sweep.field_of_view_deg]
    return round(median(found), 2) if found else None


def _corrected_again(reading: DirectSunResult, measured_deg: float, settings: DirectSunSettings) -> DirectSunResult:
    if reading.forward_scattering is None:
        return reading
    assumed = forward_scattering.assume(reading.forward_scattering.aerosol, settings.forward_scattering, measured_deg)
    return replace(reading, forward_scattering=assumed, channels=forward_scattering.correct(reading.channels, assumed))
