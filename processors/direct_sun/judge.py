"""The first verdict on direct-Sun readings, each from that reading alone."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import repeat
from operator import attrgetter

import numpy as np

from processors.arrays import Flags, floats
from processors.correction import NO_CORRECTION, Correction
from processors.direct_sun import checks, spectrum
from processors.direct_sun.bad_channels import drop_bad_channels
from processors.direct_sun.counts import Counted, read_counts
from processors.direct_sun.day import DAY_CHECKS
from processors.direct_sun.message import DirectSun, has_counts
from processors.direct_sun.path import HORIZON_DEG, SunPath, sun_paths
from processors.direct_sun.result import ChannelResult, DirectSunResult
from processors.direct_sun.spectra import Spectra
from processors.direct_sun.values import as_stated, deliver_values, stated_water_cm
from processors.direct_sun.water import as_aeronet_states
from processors.findings import Finding, Skipped, above, conclude, figures, not_evaluated
from processors.results import Reason, header
from processors.rules import Rules

_filter_of = attrgetter("wavelength_nm", "exact_wavelength_nm", "detector")


def judge_direct_sun(
    messages: Sequence[DirectSun], rules: Rules, correction: Correction = NO_CORRECTION
) -> list[DirectSunResult]:
    """One result a message, in order."""
    paths = sun_paths(messages, correction.clock_ahead_s)
    by_filters = defaultdict(list)
    for index, message in enumerate(messages):
        filters = map(_filter_of, message.channels)
        by_filters[has_counts(message), *filters].append(index)
    results: dict[int, DirectSunResult] = {}
    with np.errstate(all="ignore"):  # NaN stands for a gap throughout
        for indices in by_filters.values():
            group, own_paths = [messages[index] for index in indices], [paths[index] for index in indices]
            results.update(zip(indices, _judge(group, own_paths, rules, correction), strict=True))
    return [results[index] for index in range(len(messages))]


def _measured(
    messages: Sequence[DirectSun], paths: Sequence[SunPath | None], rules: Rules, correction: Correction
) -> list[Counted]:
    if has_counts(messages[0]):
        return read_counts(messages, paths, rules, correction)
    waters = map(as_aeronet_states, map(stated_water_cm, messages, paths, repeat(correction)))
    return list(map(Counted, as_stated(messages), waters))


def _judge(
    messages: Sequence[DirectSun], paths: Sequence[SunPath | None], rules: Rules, correction: Correction
) -> list[DirectSunResult]:
    """Readings that have the same filters."""
    settings = rules.direct_sun
    zenith_deg = floats([path and path.zenith_deg for path in paths])
    computed_deg = floats([path and path.computed_zenith_deg for path in paths])
    air_mass = np.where(zenith_deg < HORIZON_DEG, floats([path and path.air_mass for path in paths]), np.nan)
    temperature_c = floats([message.head_temperature_c for message in messages]).round(2)

    # The channels: known errors out, and then the bad ones.
    measured = _measured(messages, paths, rules, correction)
    spectra = Spectra(messages[0].channels, [one.channels for one in measured], air_mass)
    zeros = checks.check_zeros(spectra)
    spectra.take_out(correction)
    drop_bad_channels(spectra, settings)
    aod_500 = spectra.aod_at(500).round(6)
    exponent = spectrum.angstrom_exponents(spectra.exact_nm, spectra.depths).round(4)

    # The tests that reject a reading.
    hidden_share = floats([one.hidden_share for one in measured])
    hidden = Finding("sun_hidden", np.isfinite(hidden_share), hidden_share)
    triplet, has_triplet = checks.check_triplets(spectra, exponent, settings)
    tests = [
        *checks.check_sun(zenith_deg, computed_deg, air_mass, settings),
        hidden,
        triplet.unless(hidden.failed),
        zeros,
    ]
    cloud_is_known = is_screened = has_triplet | hidden.failed
    skipped = [
        Skipped("air_mass", "no_coordinates", np.isnan(zenith_deg)),
        Skipped("triplet", "no_triplet", ~cloud_is_known),
    ]
    if settings.profile == "default":
        too_clean = np.isfinite(exponent) & checks.too_clean_for_an_exponent(spectra, settings)
        is_screened = cloud_is_known | np.isfinite(exponent) & ~too_clean
        tests += [
            checks.check_exponent(exponent, settings).unless(too_clean),
            checks.check_temperature(temperature_c, settings.version_3),
            checks.check_eclipse(messages),
        ]
        skipped += [
            Skipped("angstrom_exponent", "no_spectrum", np.isnan(exponent)),
            Skipped("angstrom_exponent", "aod_within_uncertainty", too_clean),
        ]
    has_passed = ~np.logical_or.reduce([test.failed for test in tests])
    has_depth = (spectra.kept & ~spectra.is_second).any(axis=1)
    is_kept = has_passed & has_depth

    # The doubts that make it partial.
    mismatch_deg = np.abs(zenith_deg - computed_deg)
    doubts = [
        *sorted(spectra.drops, key=lambda drop: drop.code),
        above("clock_or_coordinates", mismatch_deg, settings.max_zenith_mismatch_deg, rejects=False, decimals=3),
        Finding("unscreened", is_kept & ~is_screened, rejects=False),
    ]
    skipped.append(Skipped("clock", "no_coordinates", np.isfinite(zenith_deg) & np.isnan(computed_deg)))
    awaits_the_day = is_kept & np.isfinite(aod_500)
    for check in DAY_CHECKS[settings.profile]:
        skipped.append(Skipped(check, "too_few_sun_readings", awaits_the_day))
        skipped.append(Skipped(check, "no_spectrum", is_kept & ~awaits_the_day))

    verdicts, reasons = conclude([*tests, *doubts])
    for row in np.flatnonzero(has_passed & ~has_depth).tolist():
        verdicts[row], reasons[row] = "rejected", _why_no_depth(spectra.channels[row], reasons[row])

    # Each figure as a plain list, since NumPy's own numbers are slow to take one by one.
    not_run, provisional = not_evaluated(skipped), awaits_the_day.tolist()
    cloudy = _known(hidden.failed | triplet.failed, cloud_is_known)
    masses, temperatures_c = figures(air_mass, 5), figures(temperature_c, 2)
    depths_500, exponents = figures(aod_500, 6), figures(exponent)
    waters = [None if verdict == "rejected" else one.water for verdict, one in zip(verdicts, measured, strict=True)]
    results = [
        DirectSunResult(
            **header(message),
            verdict=verdicts[row],
            reasons=[*reasons[row], *one.notes] if one.notes else reasons[row],
            not_evaluated=[*not_run[row], *one.not_evaluated] if one.not_evaluated else not_run[row],
            profile=settings.profile,
            provisional=provisional[row],
            cloudy=cloudy[row],
            air_mass=masses[row],
            stated_zenith_deg=message.solar_zenith_deg,
            head_temperature_c=temperatures_c[row],
            level=message.level,
            investigators=message.investigators,
            aod_500=depths_500[row],
            angstrom_exponent=exponents[row],
            precipitable_water_cm=water.cm if water else None,
            precipitable_water_uncertainty_cm=water.uncertainty_cm if water else None,
            channels=one.channels,
        )
        for row, (message, one, water) in enumerate(zip(messages, measured, waters, strict=True))
    ]
    deliver_values(results, spectra, rules)
    return results


def _known(flags: Flags, is_known: Flags) -> list[bool | None]:
    return [flag if known else None for flag, known in zip(flags.tolist(), is_known.tolist(), strict=True)]


def _why_no_depth(channels: Sequence[ChannelResult], doubts: list[Reason]) -> list[Reason]:
    """Where no test failed. A missing constant is blamed first, but only if there was light."""
    lacks = {channel.dropped for channel in channels if channel.dropped}
    if not lacks:
        return [Reason("no_channels", None, None), *doubts]
    if lacks == {"weak_signal"}:
        return [Reason("no_sunlight", max(channel.counts or 0.0 for channel in channels), None), *doubts]
    return sorted(doubts, key=lambda doubt: doubt.code not in ("no_calibration", "no_air_mass"))
