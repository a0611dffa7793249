"""The first verdict on a direct-Sun reading, from that reading alone."""

from collections.abc import Callable, Sequence

from processors.direct_sun import forward_scattering, spectrum
from processors.direct_sun.counts import Path, read_channel, sun_paths
from processors.direct_sun.day import DAY_CHECKS
from processors.direct_sun.message import DirectSun
from processors.direct_sun.result import ChannelResult, DirectSunResult
from processors.direct_sun.settings import DirectSunSettings
from processors.results import NotEvaluated, Reason, header
from processors.rules import Rules

Outcome = Reason | NotEvaluated | None  # failed, could not run, passed

_TRIPLET_CHANNELS_NM = (675, 870, 1020)


def judge_direct_sun(messages: Sequence[DirectSun], rules: Rules) -> list[DirectSunResult]:
    return [_judge(m, path, rules.direct_sun) for m, path in zip(messages, sun_paths(messages), strict=True)]


def _judge(message: DirectSun, path: Path | None, settings: DirectSunSettings) -> DirectSunResult:
    channels = [read_channel(channel, message, path, settings) for channel in message.channels]
    depths = spectrum.measured(channels)
    angstrom, aod_500 = _rounded(spectrum.angstrom_exponent(depths), 4), _rounded(spectrum.aod_at(depths, 500), 6)
    triplet = _check_triplet(channels, settings)
    outcomes = [_check_air_mass(path, settings), triplet]
    if settings.profile == "default":
        outcomes.append(_check_angstrom(angstrom, depths, settings))
    failures = [outcome for outcome in outcomes if isinstance(outcome, Reason)]
    dropped = _dropped(channels, settings)
    result = DirectSunResult(
        **header(message),
        verdict="rejected" if failures or not depths else "partial" if dropped else "clear",
        reasons=[*failures, *dropped] or ([] if depths else [Reason("no_channels", None, None)]),
        not_evaluated=[o for o in outcomes if isinstance(o, NotEvaluated)] + _gaps(message, channels, settings),
        profile=settings.profile,
        cloudy=None if isinstance(triplet, NotEvaluated) else triplet is not None,
        air_mass=round(path.air_mass, 5) if path and path.zenith_deg < 90 else None,
        aod_500=aod_500,
        angstrom_exponent=angstrom,
        channels=channels,
    )
    if result.verdict != "rejected":
        _deliver(result, settings)
    return result


def _deliver(result: DirectSunResult, settings: DirectSunSettings) -> None:
    aerosol = forward_scattering.choose_aerosol(result.angstrom_exponent, result.aod_500, settings.forward_scattering)
    result.forward_scattering = forward_scattering.assume(aerosol, settings.forward_scattering)
    result.channels = forward_scattering.correct(result.channels, result.forward_scattering)
    result.provisional = result.aod_500 is not None
    lack = "too_few_sun_readings" if result.provisional else "no_spectrum"
    result.not_evaluated += [NotEvaluated(check, lack) for check in DAY_CHECKS[settings.profile]]


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)


def _check_air_mass(path: Path | None, settings: DirectSunSettings) -> Outcome:
    if path is None:
        return NotEvaluated("air_mass", "no_coordinates")
    if path.zenith_deg >= 90:
        return Reason("sun_below_horizon", round(path.zenith_deg, 2), 90.0)
    limit = settings.screening.max_air_mass
    return Reason("air_mass_too_large", round(path.air_mass, 3), limit) if path.air_mass > limit else None


def _check_triplet(channels: Sequence[ChannelResult], settings: DirectSunSettings) -> Outcome:
    """Smirnov finds cloud in any unsteady channel. Version 3 asks it of all three long ones, and so keeps smoke."""
    limits, any_channel = settings.screening, settings.profile == "smirnov"
    ranges = [
        (c.triplet_range, max(limits.triplet_range, limits.triplet_share * (c.aod or 0)))
        for c in channels
        if c.triplet_range is not None
        and c.dropped in (None, "no_calibration")
        and (any_channel or any(spectrum.same_channel(c.wavelength_nm, nm) for nm in _TRIPLET_CHANNELS_NM))
    ]
    if not ranges:
        return NotEvaluated("triplet", "no_triplet")
    deciding: Callable[..., tuple[float, float]] = max if any_channel else min
    found, limit = deciding(ranges, key=lambda pair: pair[0] / pair[1])
    unsteady = found >= limit if any_channel else found > limit
    return Reason("triplet_unsteady", round(found, 6), round(limit, 6)) if unsteady else None


def _check_angstrom(angstrom: float | None, depths: spectrum.Spectrum, settings: DirectSunSettings) -> Outcome:
    if angstrom is None:
        return NotEvaluated("angstrom_exponent", "no_spectrum")
    # In very clean air an error within the calibration's moves the exponent past any limit.
    if min(aod for _, aod in spectrum.in_angstrom_band(depths)) < settings.aod_uncertainty:
        return NotEvaluated("angstrom_exponent", "aod_within_uncertainty")
    nearest = min(max(angstrom, settings.min_angstrom), settings.max_angstrom)
    return None if nearest == angstrom else Reason("angstrom_out_of_range", angstrom, nearest)


def _dropped(channels: Sequence[ChannelResult], settings: DirectSunSettings) -> list[Reason]:
    """One reason for each cause. The channels themselves say which it struck."""
    first = {channel.dropped: channel for channel in reversed(channels) if channel.dropped}
    return [
        Reason(code, channel.aod, -settings.aod_uncertainty) if code == "negative_aod" else Reason(code, None, None)
        for code, channel in sorted(first.items())
    ]


def _gaps(message: DirectSun, channels: Sequence[ChannelResult], settings: DirectSunSettings) -> list[NotEvaluated]:
    lacks = {channel.dropped for channel in channels}
    gaps = [NotEvaluated("optical_depth", code) for code in ("no_calibration", "no_air_mass") if code in lacks]
    if message.site.elevation_m is None and not settings.gases.pressure_hpa and any(c.constant for c in channels):
        gaps.append(NotEvaluated("pressure", "no_elevation"))
    return gaps
