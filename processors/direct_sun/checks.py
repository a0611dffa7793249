"""The tests that a reading passes or fails by itself."""

import math
from collections.abc import Sequence
from functools import lru_cache

from processors.channels import matching_channel
from processors.direct_sun import spectrum
from processors.direct_sun.message import DirectSun
from processors.direct_sun.path import HORIZON_DEG, SunPath
from processors.direct_sun.result import ChannelResult
from processors.direct_sun.settings import DirectSunSettings, Version3Settings
from processors.moon import eclipse_magnitude
from processors.results import NotEvaluated, Reason

Outcome = Reason | NotEvaluated | None  # failed, could not run, passed

_TRIPLET_CHANNELS_NM = (675, 870, 1020)
# A channel that is dropped for its calibration still shows how steady the light was.
_STILL_SHOWS_CLOUD = (None, "no_calibration", "negative_aod", "off_spectrum", "detectors_disagree")
_NIGHT_FROM_DEG = 95.0  # no slip of a few minutes puts the Sun this low


def check_air_mass(path: SunPath | None, settings: DirectSunSettings) -> Outcome:
    if path is None:
        return NotEvaluated("air_mass", "no_coordinates")
    if path.zenith_deg >= HORIZON_DEG:
        return Reason("sun_below_horizon", round(path.zenith_deg, 2), HORIZON_DEG)
    if path.computed_zenith_deg >= _NIGHT_FROM_DEG:
        return Reason("sun_below_horizon", round(path.computed_zenith_deg, 2), HORIZON_DEG)
    limit = settings.screening.max_air_mass
    return Reason("air_mass_too_large", round(path.air_mass, 3), limit) if path.air_mass > limit else None


def check_clock(path: SunPath | None, settings: DirectSunSettings) -> Outcome:
    """Whether a stated zenith angle fits the time and place."""
    if path is None:
        return None
    if math.isnan(path.computed_zenith_deg):
        return NotEvaluated("clock", "no_coordinates")
    mismatch_deg, limit_deg = abs(path.zenith_deg - path.computed_zenith_deg), settings.max_zenith_mismatch_deg
    return Reason("clock_or_coordinates", round(mismatch_deg, 3), limit_deg) if mismatch_deg > limit_deg else None


def check_triplet(channels: Sequence[ChannelResult], settings: DirectSunSettings) -> Outcome:
    """Smirnov finds cloud in any unsteady channel. Version 3 asks it of all three long ones.

    Where none of those has a triplet, the longest channel that has one decides.
    """
    limits, is_smirnov = settings.screening, settings.profile == "smirnov"
    tested = [c for c in channels if c.triplet_range is not None and c.dropped in _STILL_SHOWS_CLOUD]
    if not tested:
        return NotEvaluated("triplet", "no_triplet")
    if not is_smirnov:
        tested = [c for c in tested if _is_long(c.wavelength_nm)] or [max(tested, key=lambda c: c.wavelength_nm)]
    unsteady = []
    for channel in tested:
        found = channel.triplet_range or 0.0
        limit = max(limits.triplet_range, limits.triplet_share * (channel.aod or 0))
        if found > limit or (is_smirnov and found == limit):
            unsteady.append((found / limit, found, limit))
        elif not is_smirnov:
            return None
    if not unsteady:
        return None
    _, found, limit = max(unsteady) if is_smirnov else min(unsteady)
    return Reason("triplet_unsteady", round(found, 6), round(limit, 6))


@lru_cache(maxsize=256)
def _is_long(wavelength_nm: float) -> bool:
    return matching_channel(wavelength_nm, _TRIPLET_CHANNELS_NM) is not None


def is_smoke(depths: spectrum.Spectrum, angstrom: float | None, limits: Version3Settings) -> bool:
    """Thick smoke varies as fast as cloud, but no cloud has so large an exponent."""
    if angstrom is None or angstrom <= limits.smoke_from_angstrom:
        return False
    return (spectrum.aod_at(depths, 870) or 0.0) > limits.smoke_from_aod


def check_angstrom(angstrom: float | None, depths: spectrum.Spectrum, settings: DirectSunSettings) -> Outcome:
    if angstrom is None:
        return NotEvaluated("angstrom_exponent", "no_spectrum")
    # In very clean air an error within the calibration's moves the exponent past any limit.
    for _, aod in spectrum.in_angstrom_band(depths):
        if aod < settings.aod_uncertainty:
            return NotEvaluated("angstrom_exponent", "aod_within_uncertainty")
    return _outside("angstrom_out_of_range", angstrom, settings.min_angstrom, settings.max_angstrom)


def check_temperature(temperature_c: float | None, limits: Version3Settings) -> Outcome:
    if temperature_c is None:
        return None
    coldest_c, hottest_c = limits.min_head_temperature_c, limits.max_head_temperature_c
    return _outside("temperature_out_of_range", temperature_c, coldest_c, hottest_c)


def _outside(code: str, value: float, least: float, most: float) -> Reason | None:
    if value > most:
        return Reason(code, value, most)
    return Reason(code, value, least) if value < least else None


def check_eclipse(message: DirectSun) -> Outcome:
    magnitude = eclipse_magnitude(message.time, message.site)
    return Reason("eclipse", round(magnitude, 4), 0.0) if magnitude > 0 else None
