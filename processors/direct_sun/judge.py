"""The first verdict on a direct-Sun reading, from that reading alone."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import repeat

from processors.direct_sun import checks, forward_scattering, spectrum
from processors.direct_sun.bad_channels import drop_disagreeing_detector, drop_off_spectrum
from processors.direct_sun.counts import read_channels, sun_was_hidden
from processors.direct_sun.day import DAY_CHECKS
from processors.direct_sun.message import DirectSun
from processors.direct_sun.path import HORIZON_DEG, SunPath, has_counts, sun_paths
from processors.direct_sun.result import ChannelResult, DirectSunResult
from processors.direct_sun.settings import DirectSunSettings, ForwardScatteringSettings
from processors.results import NotEvaluated, Reason, header
from processors.rules import Rules

UNSCREENED = Reason("unscreened", None, None)


def judge_direct_sun(messages: Sequence[DirectSun], rules: Rules) -> list[DirectSunResult]:
    paths, counted = sun_paths(messages), list(map(has_counts, messages))
    readings = list(map(read_channels, messages, paths, counted, repeat(rules)))
    contradictions = _drop_contradicted(readings, paths, rules.direct_sun)
    return list(map(_judge, messages, paths, counted, readings, contradictions, repeat(rules)))


def _drop_contradicted(
    readings: Sequence[Sequence[ChannelResult]], paths: Sequence[SunPath | None], settings: DirectSunSettings
) -> list[list[Reason]]:
    """Version 3's tests of one channel against the others. Returns each reading's reasons."""
    reasons: list[list[Reason]] = [[] for _ in readings]
    if settings.profile == "default":
        for own, channels, path in zip(reasons, readings, paths, strict=True):
            if path and (reason := drop_disagreeing_detector(channels, path.air_mass, settings.version_3)):
                own.append(reason)
        for index, reason in drop_off_spectrum(readings, settings.version_3).items():
            reasons[index].append(reason)
    return reasons


def _judge(
    message: DirectSun,
    path: SunPath | None,
    is_counted: bool,
    channels: list[ChannelResult],
    contradictions: list[Reason],
    rules: Rules,
) -> DirectSunResult:
    settings = rules.direct_sun
    depths = spectrum.measured(channels)
    angstrom = _rounded(spectrum.angstrom_exponent(depths), 4)
    temperature_c = _rounded(message.head_temperature_c, 2)
    hidden = _check_hidden(message, settings) if is_counted else None
    cloud = hidden or _check_triplet(channels, depths, angstrom, settings)
    outcomes = [checks.check_air_mass(path, settings), cloud]
    is_screened = not isinstance(cloud, NotEvaluated)
    if settings.profile == "default":
        exponent = checks.check_angstrom(angstrom, depths, settings)
        is_screened = is_screened or not isinstance(exponent, NotEvaluated)
        outcomes += [
            exponent,
            checks.check_temperature(temperature_c, settings.version_3),
            checks.check_eclipse(message),
        ]
    failures: list[Reason] = []
    gaps: list[NotEvaluated] = []
    for outcome in filter(None, outcomes):
        if isinstance(outcome, Reason):
            failures.append(outcome)
        else:
            gaps.append(outcome)

    all_are_kept = len(depths) == len(channels)
    doubts = [] if all_are_kept else _dropped(channels, contradictions, settings)
    clock = checks.check_clock(path, settings)
    if isinstance(clock, Reason):
        doubts.append(clock)
    elif clock:
        gaps.append(clock)
    if not depths and not failures:
        failures = _why_no_depth(channels)
    is_kept = bool(depths) and not failures
    if is_kept and not is_screened:
        doubts.append(UNSCREENED)

    result = DirectSunResult(
        **header(message),
        verdict="rejected" if not is_kept else "partial" if doubts else "clear",
        reasons=failures + [doubt for doubt in doubts if doubt not in failures] if doubts else failures,
        not_evaluated=gaps + _steps_not_done(message, channels, settings) if is_counted else gaps,
        profile=settings.profile,
        cloudy=None if isinstance(cloud, NotEvaluated) else cloud is not None,
        air_mass=round(path.air_mass, 5) if path and path.zenith_deg < HORIZON_DEG else None,
        stated_zenith_deg=message.solar_zenith_deg,
        head_temperature_c=temperature_c,
        level=message.level,
        aod_500=_rounded(spectrum.aod_at(depths, 500), 6),
        angstrom_exponent=angstrom,
        channels=channels,
    )
    if is_kept:
        _deliver(result, forward_scattering.settings_in_use(rules, message))
    return result


def _check_hidden(message: DirectSun, settings: DirectSunSettings) -> Reason | None:
    share = sun_was_hidden(message, settings)
    return None if share is None else Reason("sun_hidden", round(share, 4), None)


def _check_triplet(
    channels: Sequence[ChannelResult], depths: spectrum.Spectrum, angstrom: float | None, settings: DirectSunSettings
) -> checks.Outcome:
    triplet = checks.check_triplet(channels, settings)
    may_be_smoke = isinstance(triplet, Reason) and settings.profile == "default"
    return None if may_be_smoke and checks.is_smoke(depths, angstrom, settings.version_3) else triplet


def _why_no_depth(channels: Sequence[ChannelResult]) -> list[Reason]:
    """The weightiest reason, where no test failed. A missing constant is blamed only if there was light."""
    lacks = {channel.dropped for channel in channels if channel.dropped}
    if not lacks:
        return [Reason("no_channels", None, None)]
    if lacks == {"weak_signal"}:
        return [Reason("no_sunlight", max(channel.counts or 0.0 for channel in channels), None)]
    return [Reason(code, None, None) for code in ("no_calibration", "no_air_mass") if code in lacks]


def _deliver(result: DirectSunResult, settings: ForwardScatteringSettings) -> None:
    aerosol = forward_scattering.choose_aerosol(result.angstrom_exponent, result.aod_500, settings)
    result.forward_scattering = forward_scattering.assume(aerosol, settings)
    forward_scattering.correct(result.channels, result.forward_scattering)
    result.provisional = result.aod_500 is not None
    lack = "too_few_sun_readings" if result.provisional else "no_spectrum"
    result.not_evaluated += _day_checks_not_run(result.profile, lack)


@cache
def _day_checks_not_run(profile: str, lack: str) -> tuple[NotEvaluated, ...]:
    return tuple(NotEvaluated(check, lack) for check in DAY_CHECKS[profile])


def _rounded(value: float | None, digits: int) -> float | None:
    return round(value, digits) if value is not None and math.isfinite(value) else None


def _dropped(
    channels: Sequence[ChannelResult], contradictions: Sequence[Reason], settings: DirectSunSettings
) -> list[Reason]:
    """One reason for each cause. The channels themselves say which it struck."""
    reasons = {reason.code: reason for reason in contradictions}
    for channel in channels:
        if channel.dropped == "negative_aod":
            reasons.setdefault(channel.dropped, Reason(channel.dropped, channel.aod, -settings.aod_uncertainty))
        elif channel.dropped:
            reasons.setdefault(channel.dropped, Reason(channel.dropped, None, None))
    return [reasons[code] for code in sorted(reasons)] if reasons else []


def _steps_not_done(
    message: DirectSun, channels: Sequence[ChannelResult], settings: DirectSunSettings
) -> list[NotEvaluated]:
    """What the way from counts to optical depth lacked."""
    counted = [channel for channel in channels if channel.counts is not None]
    lacks = {channel.dropped for channel in counted}
    gaps = [NotEvaluated("optical_depth", code) for code in ("no_calibration", "no_air_mass") if code in lacks]
    has_pressure = message.pressure_hpa or settings.gases.pressure_hpa or message.site.elevation_m is not None
    if not has_pressure and any(channel.constant for channel in counted):
        gaps.append(NotEvaluated("pressure", "no_elevation"))
    if any("no_usable_temperature" in channel.not_done for channel in counted):
        gaps.append(NotEvaluated("temperature_correction", "no_usable_temperature"))
    return gaps
