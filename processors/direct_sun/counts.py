"""From a triplet's raw counts to its aerosol optical depths, their uncertainty, and the water vapour.

Beer's law: τ = ln(V₀ / (V d²)) / m − τ_molecules.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from processors.atmosphere import in_water_band, unit_depths
from processors.calibration.air import KnownAir, known_air
from processors.calibration.constants import (
    REFERENCE_TEMPERATURE_C,
    ChannelConstants,
    channel_correction,
    constants_in_use,
)
from processors.channels import nominal_nm
from processors.correction import NO_CORRECTION, ChannelCorrection, Correction
from processors.direct_sun.message import Channel, DirectSun
from processors.direct_sun.path import HORIZON_DEG, TRIPLET_S, SunPath
from processors.direct_sun.result import ChannelResult
from processors.direct_sun.settings import DirectSunSettings
from processors.direct_sun.values import as_stated
from processors.direct_sun.water import Band, carried_aod
from processors.reasons import ReasonCode
from processors.results import NotEvaluated, Reason
from processors.rules import Rules

LARGEST_AOD = 20.0
_SMALLEST_COUNT, _LARGEST_COUNT = 1e-30, 1e30  # any unit will do, but sums and ratios must stay finite
_HIDDEN_BELOW = 0.05  # of the triplet's largest count: the Sun was hidden from such a reading
_BESIDE_BAND_NM = 870
_BAND_FILTER_SHARE = 0.3  # of that neighbour's counts, the least that a water channel would read with no water
_UNKNOWN_TEMPERATURE_K = 12.0  # how far from 25 °C a head usually is
_UNSEEN_CLOCK_ERROR_S = 25.0
_MOST_ASSUMED_DEPTH = 0.02  # by a doubtful elevation or clock: AERONET's whole uncertainty in the ultraviolet

REASONS = (
    ReasonCode("no_elevation", "the site has no elevation, and the terrain model cannot tell it", "site", "masks"),
    ReasonCode(
        "clock_in_doubt", "the clock may be wrong that day, by more than this depth bears", "instrument", "masks"
    ),
    ReasonCode("terrain_elevation", "the site has no elevation, so a terrain model gave the pressure", "site", "notes"),
    ReasonCode("no_dark_counts", "no dark counts are known, so none were subtracted", "site", "notes"),
    ReasonCode(
        "no_temperature_coefficient",
        "the channel's own temperature coefficient is unknown, so the typical one was used",
        "site",
        "notes",
    ),
    ReasonCode(
        "no_usable_temperature", "the reading holds no temperature to correct the counts by", "instrument", "notes"
    ),
    ReasonCode("typical_water_band", "the register gives no `water_a` and `water_b` for the filter", "site", "notes"),
    ReasonCode("old_calibration", "the constants are old", "instrument", "notes", " years", "age of the oldest"),
)


class Counted(NamedTuple):
    channels: list[ChannelResult]  # no loss of light is taken out of them, and `aod_corrected` is still empty
    water_cm: float | None
    not_evaluated: list[NotEvaluated]
    hidden_share: float | None  # the smallest count over the largest, where the Sun was lost for a reading
    notes: list[Reason]  # they change no verdict


class _Beam(NamedTuple):
    """One channel of a triplet."""

    result: ChannelResult
    wavelength_nm: float  # the exact one
    constants: ChannelConstants
    field: ChannelCorrection | None
    counts: list[float]  # less the dark counts
    resolution: float
    weakest: float  # fewer counts are no signal
    knows_dark: bool

    @property
    def loss(self) -> float:
        return self.field.loss if self.field else 0.0

    @property
    def lack(self) -> str | None:
        if not self.counts:
            return "counts_missing"
        least = min(self.counts)
        return "weak_signal" if least < max(self.weakest, _HIDDEN_BELOW * max(self.counts), _SMALLEST_COUNT) else None


def read_counts(
    messages: Sequence[DirectSun],
    paths: Sequence[SunPath | None],
    rules: Rules,
    correction: Correction = NO_CORRECTION,
) -> list[Counted]:
    """Each channel's depth, or why it has none, in readings that have the same filters.

    Counts with a constant come before a depth that is stated.
    """
    stated = as_stated(messages)
    return [_read(*reading, rules, correction) for reading in zip(messages, stated, paths, strict=True)]


def _read(
    message: DirectSun, results: list[ChannelResult], path: SunPath | None, rules: Rules, correction: Correction
) -> Counted:
    beams = [
        _beam(result, channel, message, rules, correction)
        for result, channel in zip(results, message.channels, strict=True)
        if channel.signal
    ]
    windows = [beam for beam in beams if not in_water_band(beam.wavelength_nm)]
    band = next((beam for beam in beams if in_water_band(beam.wavelength_nm)), None)
    water_cm, gaps = message.precipitable_water_cm, []

    if path is None or path.zenith_deg >= HORIZON_DEG:
        for beam in windows:
            _drop(beam, beam.lack or "no_air_mass")
    else:
        air = known_air(rules, message.site, message.solar_day, message)
        absorbed = [beam for beam in windows if unit_depths(beam.wavelength_nm).water_per_cm]
        dry = [beam for beam in windows if not unit_depths(beam.wavelength_nm).water_per_cm]
        for beam in dry:
            _add_depth(beam, message, path, air, correction.clock_uncertainty_s)
        if band and (measured_cm := _water_cm(band, dry, message, path, air)):
            water_cm, air = measured_cm, air.with_water(measured_cm)
        for beam in absorbed:
            _add_depth(beam, message, path, air, correction.clock_uncertainty_s)
        if air.elevation_uncertainty_hpa and any(beam.result.constant for beam in windows):
            is_located = message.site.latitude is not None
            gaps.append(NotEvaluated("pressure", "terrain_elevation" if is_located else "no_elevation"))

    lacks = {beam.result.dropped for beam in windows}
    gaps += [NotEvaluated("optical_depth", code) for code in ("no_calibration", "no_air_mass") if code in lacks]
    if band and not band.constants.sun_counts and water_cm is None:
        gaps.append(NotEvaluated("water_vapour", "no_calibration"))
    if any("no_usable_temperature" in beam.result.not_done for beam in windows):
        gaps.append(NotEvaluated("temperature_correction", "no_usable_temperature"))
    return Counted(results, water_cm, gaps, _hidden_share(message, rules.direct_sun), _age_remarks(beams, rules))


def _beam(result: ChannelResult, channel: Channel, message: DirectSun, rules: Rules, correction: Correction) -> _Beam:
    raw, settings, nm = _counts(channel), rules.direct_sun, channel.wavelength_nm
    constants = constants_in_use(rules, message.instrument, nm, message.solar_day, channel.detector, correction)
    dark = channel.dark_counts if constants.dark_counts is None else constants.dark_counts
    if raw:
        result.counts = _significant(sum(raw) / len(raw))
    return _Beam(
        result,
        channel.exact_wavelength_nm or nm,
        constants,
        channel_correction(correction, nm, channel.detector) if correction.channels else None,
        [count - dark for count in raw] if dark else raw,
        _resolution(raw),
        settings.min_transmission * constants.sun_counts if constants.sun_counts else _dark_below(raw, settings),
        dark is not None,
    )


def _drop(beam: _Beam, code: str) -> None:
    """A depth that the message states stands, unless a constant has taken its place."""
    if beam.result.aod is None or beam.result.constant:
        beam.result.dropped = code


def _add_signal(beam: _Beam, message: DirectSun, path: SunPath, air: KnownAir) -> float | None:
    """Note the counts at 25 °C and 1 AU. With a constant, it gives the slant depth of all but the molecules."""
    result, constants = beam.result, beam.constants
    temperature_gain = constants.temperature_gain(message.head_temperature_c)
    signal = sum(beam.counts) / len(beam.counts) * path.distance_au**2 / (temperature_gain or 1.0)
    molecules = air.air.optical_depth(beam.wavelength_nm, path.ozone_path)
    result.signal, result.molecular_optical_depth = _significant(signal), round(molecules, 6)
    if not constants.sun_counts:
        return None
    result.constant = constants.sun_counts
    if constants.is_from_sky:
        result.calibration_basis = "sky"
    else:
        result.calibration_basis = "laboratory_both_sides" if len(constants.measured_on) > 1 else "laboratory_one_side"
        result.calibration = " to ".join(map(str, constants.measured_on)) or "undated"
    lacks = {
        "no_dark_counts": not beam.knows_dark,
        "no_temperature_coefficient": constants.coefficient_is_typical and temperature_gain is not None,
        "no_usable_temperature": temperature_gain is None,
        "typical_water_band": in_water_band(beam.wavelength_nm) and not (constants.water_a and constants.water_b),
    }
    result.not_done = tuple(code for code, is_lacking in lacks.items() if is_lacking)
    return math.log(constants.sun_counts) - math.log(signal) - path.air_mass * molecules


def _add_depth(beam: _Beam, message: DirectSun, path: SunPath, air: KnownAir, clock_uncertainty_s: float) -> None:
    result = beam.result
    if lack := beam.lack:
        return _drop(beam, lack)
    slant = _add_signal(beam, message, path, air)
    if slant is not None:
        result.aod = round(slant / path.air_mass, 6)
    total_depth = (result.molecular_optical_depth or 0.0) + min(max(result.aod or 0.0, 0.0), LARGEST_AOD)
    if len(beam.counts) > 1 and result.triplet_range is None:
        result.triplet_range = _triplet_range(beam, total_depth, path)
    if slant is None:
        return _drop(beam, "no_calibration")

    by_instrument = _slant_uncertainty(beam, message.head_temperature_c) / path.air_mass
    depth_per_s = total_depth * abs(path.air_mass_change) / path.air_mass / TRIPLET_S
    by_clock = depth_per_s * max(clock_uncertainty_s, _UNSEEN_CLOCK_ERROR_S)
    result.aod_uncertainty = round(math.hypot(by_instrument, by_clock, air.depth_uncertainty(beam.wavelength_nm)), 4)
    if unit_depths(beam.wavelength_nm).rayleigh_per_hpa * air.elevation_uncertainty_hpa > _MOST_ASSUMED_DEPTH:
        _drop(beam, "no_elevation")
    elif depth_per_s * clock_uncertainty_s > _MOST_ASSUMED_DEPTH:
        _drop(beam, "clock_in_doubt")
    return None


def _slant_uncertainty(beam: _Beam, temperature_c: float | None) -> float:
    """Of ln(V₀ / V), from the constant, the temperature and the counts' rounding."""
    constants = beam.constants
    # The delivery adds the uncertainty of whatever was found in the field.
    by_constant = 0.0 if constants.is_from_sky else constants.uncertainty or 0.0
    if temperature_c is None or constants.temperature_gain(temperature_c) is None:
        by_temperature = (constants.temperature_coefficient_per_k or 0.0) * _UNKNOWN_TEMPERATURE_K
    else:
        by_temperature = constants.coefficient_uncertainty_per_k * (temperature_c - REFERENCE_TEMPERATURE_C)
    return math.hypot(by_constant, by_temperature, beam.resolution / min(beam.counts))


def _water_cm(band: _Beam, dry: Sequence[_Beam], message: DirectSun, path: SunPath, air: KnownAir) -> float | None:
    law = Band.of(band.constants)
    if lack := band.lack:
        # Wet air alone can darken the band. The channel is blamed only where its neighbour shows Sun enough.
        beside = [min(one.counts) for one in dry if nominal_nm(one.wavelength_nm) == _BESIDE_BAND_NM and not one.lack]
        if beside and beside[0] * _BAND_FILTER_SHARE * law.least_transmission(path.air_mass) > band.weakest:
            _drop(band, lack)
        return None
    slant = _add_signal(band, message, path, air)
    depths = [
        (one.wavelength_nm, one.result.aod - one.loss / path.air_mass)
        for one in dry
        if one.result.aod is not None and not one.result.dropped and not (one.field and one.field.withheld)
    ]
    aerosol = carried_aod(depths, band.wavelength_nm)
    if slant is None or aerosol is None or (band.field and band.field.withheld):
        return None
    return law.water_cm(slant - band.loss - path.air_mass * aerosol, path.zenith_deg)


def _age_remarks(beams: Sequence[_Beam], rules: Rules) -> list[Reason]:
    oldest_years = max((beam.constants.age_years or 0.0 for beam in beams if beam.result.constant), default=0.0)
    limit_years = rules.register.old_after_years
    return [Reason("old_calibration", oldest_years, limit_years)] if oldest_years > limit_years else []


def _hidden_share(message: DirectSun, settings: DirectSunSettings) -> float | None:
    """The smallest count over the largest, where at least half of the lit channels lost the Sun for a reading."""
    triplets = [counts for counts in map(_counts, message.channels) if len(counts) > 1]
    lit = [counts for counts in triplets if max(counts) > _dark_below(counts, settings)]
    shares = sorted(max(min(counts), 0.0) / max(counts) for counts in lit)
    typical = shares[(len(shares) - 1) // 2] if shares else 1.0
    return typical if typical < _HIDDEN_BELOW else None


def _counts(channel: Channel) -> list[float]:
    return [count for count in channel.signal or () if count is not None and -_LARGEST_COUNT < count < _LARGEST_COUNT]


def _resolution(counts: Sequence[float]) -> float:
    """One count where they are whole, as a Cimel's are. Other units do not tell theirs."""
    return 0.0 if any(count % 1 for count in counts) else 1.0


def _dark_below(counts: Sequence[float], settings: DirectSunSettings) -> float:
    return max(settings.min_counts * _resolution(counts), _SMALLEST_COUNT)


def _triplet_range(beam: _Beam, total_depth: float, path: SunPath) -> float:
    """The range of optical depth that rounding and the Sun's own motion do not explain.

    The motion is taken out only where that helps, as the timing of the counts is not stated.
    """
    logs = [math.log(count) for count in beam.counts]
    step = total_depth * path.air_mass_change / (len(logs) - 1)
    levelled = [value + k * step for k, value in enumerate(logs)]
    spread = min(max(logs) - min(logs), max(levelled) - min(levelled))
    return round(max(spread - beam.resolution / min(beam.counts), 0.0) / path.air_mass, 6)


def _significant(counts: float) -> float:
    return float(f"{counts:.7g}")
