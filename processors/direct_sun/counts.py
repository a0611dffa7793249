"""From what a channel sent, optical depth or raw counts, to its aerosol optical depth."""

import math
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from processors import atmosphere
from processors.calibration.constants import ChannelConstants, constants_in_use, is_second_detector
from processors.direct_sun.message import Channel, DirectSun
from processors.direct_sun.path import HORIZON_DEG, SunPath
from processors.direct_sun.result import ChannelResult
from processors.direct_sun.settings import DirectSunSettings, GasSettings
from processors.rules import Rules
from processors.sun import standard_pressure_hpa

LARGEST_AOD = 20.0
_SMALLEST_COUNT, _LARGEST_COUNT = 1e-30, 1e30  # any unit will do, but sums and ratios must stay finite
_HIDDEN_BELOW = 0.05  # of the triplet's largest count: the Sun was hidden from such a reading


class _Conditions(NamedTuple):
    """What all channels of one reading in counts share."""

    message: DirectSun
    day: date
    path: SunPath | None
    air: atmosphere.Air


def read_channels(message: DirectSun, path: SunPath | None, has_counts: bool, rules: Rules) -> list[ChannelResult]:
    """Each channel's depth, or why it has none. Counts with a constant come before a depth that is stated."""
    results = list(map(_as_stated, message.channels))
    if has_counts:
        conditions = _Conditions(message, message.solar_day, path, air_above(rules.direct_sun.gases, message))
        for result, channel in zip(results, message.channels, strict=True):
            if channel.signal and not atmosphere.in_water_band(channel.wavelength_nm):
                lack = _add_counts(result, channel, conditions, rules)
                if result.aod is None or result.constant:
                    result.dropped = lack
    lowest_aod = -rules.direct_sun.aod_uncertainty
    for result in results:
        if result.aod is not None and not lowest_aod <= result.aod <= LARGEST_AOD and not result.dropped:
            result.dropped = "negative_aod" if result.aod < lowest_aod else "impossible_aod"
    return results


def air_above(gases: GasSettings, *readings: DirectSun) -> atmosphere.Air:
    """The pressure and gases of the first reading that states each, and else those of the settings."""
    pressure_hpa = next((one.pressure_hpa for one in readings if one.pressure_hpa), gases.pressure_hpa)
    return atmosphere.Air(
        pressure_hpa or _usual_pressure_hpa(readings[0].site.elevation_m or 0.0),
        next((one.ozone_du for one in readings if one.ozone_du), gases.ozone_du),
        next((one.no2_du for one in readings if one.no2_du is not None), gases.nitrogen_dioxide_du),
        gases.water_vapour_cm,
    )


@lru_cache(maxsize=4096)
def _usual_pressure_hpa(elevation_m: float) -> float:
    return float(standard_pressure_hpa(elevation_m))


def sun_was_hidden(message: DirectSun, settings: DirectSunSettings) -> float | None:
    """The smallest count over the largest, where at least half of the lit channels lost the Sun for a reading."""
    triplets = [sorted(counts) for counts in map(_counts, message.channels) if len(counts) > 1]
    if all(counts[0] > _HIDDEN_BELOW * counts[-1] for counts in triplets):  # as nearly always
        return None
    lit = [counts for counts in triplets if max(counts) > _dark_below(counts, settings)]
    shares = [max(min(counts), 0.0) / max(counts) for counts in lit]
    if not shares:
        return None
    typical = sorted(shares)[(len(shares) - 1) // 2]
    return typical if typical < _HIDDEN_BELOW else None


def _as_stated(channel: Channel) -> ChannelResult:
    aod, spread = channel.aod, channel.triplet_range
    result = ChannelResult(
        channel.wavelength_nm,
        aod if aod is not None and -math.inf < aod < math.inf else None,
        None,
        spread if spread is not None and 0 <= spread < math.inf else None,
    )
    if channel.detector and is_second_detector(channel.wavelength_nm, channel.detector):
        result.detector = "ingaas"
    return result


def _counts(channel: Channel) -> list[float]:
    return [count for count in channel.signal or () if count is not None and -_LARGEST_COUNT < count < _LARGEST_COUNT]


def _resolution(counts: Sequence[float]) -> float:
    """One count where they are whole, as a Cimel's are. Other units do not tell theirs."""
    for count in counts:
        if count % 1:
            return 0.0
    return 1.0


def _dark_below(counts: Sequence[float], settings: DirectSunSettings) -> float:
    return max(settings.min_counts * _resolution(counts), _SMALLEST_COUNT)


def _add_counts(result: ChannelResult, channel: Channel, conditions: _Conditions, rules: Rules) -> str | None:
    """Beer's law: τ = ln(V₀ / (V d²)) / m − τ_molecules. Returns the code of what stood in its way."""
    message, day, path, air = conditions
    settings, raw = rules.direct_sun, _counts(channel)
    if not raw:
        return "counts_missing"
    result.counts = _significant(sum(raw) / len(raw))
    constants = constants_in_use(rules, message.instrument, channel.wavelength_nm, day, channel.detector)
    net = [count - constants.dark_counts for count in raw] if constants.dark_counts else raw
    weakest = settings.min_transmission * constants.sun_counts if constants.sun_counts else _dark_below(raw, settings)
    least = min(net)
    if least < weakest or least < _HIDDEN_BELOW * max(net) or least < _SMALLEST_COUNT:
        return "weak_signal"
    if path is None or path.zenith_deg >= HORIZON_DEG:
        return "no_air_mass"

    wavelength_nm = channel.exact_wavelength_nm or channel.wavelength_nm
    molecules = air.optical_depth(wavelength_nm, path.ozone_path)
    temperature_gain = constants.temperature_gain(message.head_temperature_c)
    signal = sum(net) / len(net) * path.distance_au**2 / (temperature_gain or 1.0)
    result.signal, result.molecular_optical_depth = _significant(signal), round(molecules, 6)
    if constants.sun_counts:
        result.constant = constants.sun_counts
        result.aod = round((math.log(constants.sun_counts) - math.log(signal)) / path.air_mass - molecules, 6)
        result.not_done = _not_done(constants, has_temperature=temperature_gain is not None)
    if len(net) > 1 and result.triplet_range is None:
        aerosol = min(max(result.aod or 0.0, 0.0), LARGEST_AOD)
        result.triplet_range = _triplet_range(net, _resolution(raw), molecules + aerosol, path)
    return None if constants.sun_counts else "no_calibration"


@lru_cache(maxsize=1024)
def _not_done(constants: ChannelConstants, *, has_temperature: bool) -> tuple[str, ...]:
    lacks = {
        "no_dark_counts": constants.dark_counts is None,
        "no_temperature_coefficient": constants.temperature_coefficient_per_k is None,
        "no_usable_temperature": not has_temperature,
    }
    return tuple(code for code, is_lacking in lacks.items() if is_lacking)


def _triplet_range(counts: Sequence[float], resolution: float, total_depth: float, path: SunPath) -> float:
    """The range of optical depth that rounding and the Sun's own motion do not explain.

    The motion is taken out only where that helps, as the timing of the counts is not stated.
    """
    logs = [math.log(count) for count in counts]
    step = total_depth * path.air_mass_change / (len(logs) - 1)
    levelled = [value + k * step for k, value in enumerate(logs)]
    spread = min(max(logs) - min(logs), max(levelled) - min(levelled))
    return round(max(spread - resolution / min(counts), 0.0) / path.air_mass, 6)


def _significant(counts: float) -> float:
    return float(f"{counts:.7g}")
