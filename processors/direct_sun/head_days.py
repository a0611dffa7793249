"""What one day's raw counts say of the clock and of the head's temperature coefficient. Neither needs a constant."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from processors import sun
from processors.arrays import Floats
from processors.atmosphere import rayleigh_optical_depth
from processors.calibration.constants import (
    POSSIBLE_TEMPERATURES_C,
    REFERENCE_TEMPERATURE_C,
    constants_in_use,
    is_warmed,
)
from processors.calibration.head import Estimate, HeadDay
from processors.direct_sun.path import TRIPLET_S
from processors.direct_sun.result import DirectSunResult
from processors.geometry import air_mass
from processors.messages import solar_time
from processors.rules import Rules

_LEAST_READINGS = 8
_MOST_READINGS = 60
_LEAST_COUNTS = 50  # with fewer, the dark counts matter

_LEAST_COUNTS_OF_RATIO = 500
_LEAST_WARMING_K = 3.0
_INDEPENDENT_READINGS = 4  # in a day, since the two tubes' pointing changes slowly too

_CLOCK_CHANNELS_END_NM = 900  # beyond, temperature and water vapour also differ from morning to evening
_BLUE_ENDS_NM = 450
_LEAST_CHANNELS = 3
_USUAL_SHARE = 0.75  # of the readings, in which a channel must have light
_LOWEST_SUN_DEG = 82.0
# How the depths usually vary along a day: under thin cloud, and in each channel alone.
_CLOUD_VARIES, _CHANNEL_VARIES = 0.015, 0.0015
_AEROSOL_VARIES = (0.4, 0.075, 0.03)  # its amount as a share, its exponent, and its spectrum's curvature
_LEAST_AOD = 0.01
_INSTRUMENT_PREVAILS_BELOW = 2.0  # this air mass; its errors fall as 1/m
_AIR_LASTS_S = 8 * 3600.0
_FLICKER_SHARE = 0.02  # of the variance, which is new in each reading
_ITERATIONS = 10
_SETTLED_S = 2.0
_LONGEST_STEP_S = 1200.0
_USELESS_S = 300.0
_SOUND_CLOCK_READS_S = -20.0  # as mornings are hazier; seven sites' real depths give −10 to −60 s


def head_day(day: Sequence[DirectSunResult], rules: Rules) -> HeadDay | None:
    """From one instrument's readings of a day. None where they tell neither."""
    cloudless = [one for one in day if one.cloudy is False and one.channels and one.channels[0].counts is not None]
    if len(cloudless) < _LEAST_READINGS:
        return None
    last = cloudless[-1]
    solar_day = solar_time(last.time, last.longitude).date()
    silicon = constants_in_use(rules, last.instrument, 1020, solar_day)
    clock = _clock_error(cloudless)
    coefficient = _temperature_coefficient(cloudless) if silicon.coefficient_is_typical else None
    return HeadDay(day[-1].time, solar_day, clock, coefficient) if clock or coefficient else None


def _temperature_coefficient(readings: Sequence[DirectSunResult]) -> Estimate | None:
    """Both detectors look through one filter, so their ratio shows silicon's answer to temperature alone."""
    coldest_c, hottest_c = POSSIBLE_TEMPERATURES_C
    points = []
    for reading in readings:
        temperature_c = reading.head_temperature_c
        silicon = next((one.counts for one in reading.channels if is_warmed(one.wavelength_nm, one.detector)), None)
        ingaas = next((one.counts for one in reading.channels if one.detector == "ingaas"), None)
        if temperature_c is None or not coldest_c <= temperature_c <= hottest_c:
            continue
        if silicon and ingaas and min(silicon, ingaas) >= _LEAST_COUNTS_OF_RATIO:
            points.append((temperature_c - REFERENCE_TEMPERATURE_C, silicon / ingaas))
    if len(points) < _LEAST_READINGS:
        return None
    warmer_k, ratios = np.transpose(points)
    if np.ptp(warmer_k) < _LEAST_WARMING_K:
        return None
    slope, at_reference = np.polyfit(warmer_k, ratios, 1)
    if at_reference <= 0:
        return None
    scatter = np.std(ratios - slope * warmer_k, ddof=2) / at_reference
    uncertainty = scatter / np.std(warmer_k) / math.sqrt(_INDEPENDENT_READINGS)
    return Estimate(round(float(slope / at_reference), 6), round(float(uncertainty), 6))


def _clock_error(readings: Sequence[DirectSunResult]) -> Estimate | None:
    """The shift in time that puts morning and evening on one Langley line, in the Rayleigh part of the spectrum."""
    readings = [one for one in readings if one.stated_zenith_deg is None and one.latitude is not None]
    readings = [one for one in readings if one.place == readings[-1].place]
    lit = [
        {
            one.wavelength_nm: one.signal
            for one in reading.channels
            if one.signal and one.wavelength_nm < _CLOCK_CHANNELS_END_NM and (one.counts or 0) >= _LEAST_COUNTS
        }
        for reading in readings
    ]
    seen = Counter(nm for signals in lit for nm in signals)
    channels_nm = sorted(nm for nm, times in seen.items() if times >= _USUAL_SHARE * len(lit))
    whole = [k for k, signals in enumerate(lit) if signals.keys() >= set(channels_nm)]
    if len(whole) < _LEAST_READINGS or len(channels_nm) < _LEAST_CHANNELS or channels_nm[0] > _BLUE_ENDS_NM:
        return None
    whole = whole[:: math.ceil(len(whole) / _MOST_READINGS)]
    unix_s = np.array([readings[k].time.timestamp() for k in whole]) + TRIPLET_S / 2
    logs = np.log([[lit[k][nm] for nm in channels_nm] for k in whole])
    place = readings[-1].latitude or 0.0, readings[-1].longitude or 0.0, readings[-1].elevation_m or 0.0
    return fitted_clock(unix_s, logs, np.array(channels_nm), place)


def fitted_clock(
    unix_s: Floats, logs: Floats, channels_nm: Floats, place: tuple[float, float, float]
) -> Estimate | None:
    """The seconds by which the clock is ahead, from ln(counts) by reading and channel."""
    rayleigh = rayleigh_optical_depth(channels_nm, sun.standard_pressure_hpa(place[2]))
    ahead_s = 0.0
    for _ in range(_ITERATIONS):
        zenith_deg, later_deg = sun.zenith_deg(unix_s - ahead_s + np.array([[0.0], [1.0]]), *place)
        used = zenith_deg < _LOWEST_SUN_DEG
        if used.sum() < _LEAST_READINGS:
            return None
        mass = air_mass(zenith_deg[used])
        growth_per_s = air_mass(later_deg[used]) / mass - 1
        step_s, uncertainty_s = _shift_s(unix_s[used], logs[used], mass, growth_per_s, channels_nm, rayleigh)
        if abs(step_s) < _SETTLED_S + 0.1 * uncertainty_s:
            ahead_s += step_s - _SOUND_CLOCK_READS_S
            return Estimate(round(ahead_s), round(uncertainty_s)) if uncertainty_s < _USELESS_S else None
        ahead_s += min(max(step_s, -_LONGEST_STEP_S), _LONGEST_STEP_S)
    return None


def _shift_s(
    unix_s: Floats, logs: Floats, mass: Floats, growth_per_s: Floats, channels_nm: Floats, rayleigh: Floats
) -> tuple[float, float]:
    """A clock that is ahead by Δ gives ln V / m = ln V₀ / m − τ + τ Δ (dm/dt) / m. Gives Δ and its uncertainty."""
    # The air changes slowly, so readings that are near in time count almost as one.
    alike = np.exp(-np.abs(unix_s[:, None] - unix_s) / _AIR_LASTS_S)
    alike *= 1 + _INSTRUMENT_PREVAILS_BELOW**2 / np.outer(mass, mass)
    root = np.linalg.cholesky(alike + _FLICKER_SHARE * np.eye(len(unix_s)))
    terms = np.linalg.solve(root, np.column_stack((1 / mass, np.ones_like(mass), growth_per_s)))
    depths = np.linalg.solve(root, logs / mass[:, None])
    solver = np.linalg.pinv(terms)
    _, mean, odd = solver @ depths
    left = depths - terms @ (solver @ depths)

    # The blend of channels that keeps Rayleigh scattering, and in which the day's aerosol varies least.
    aerosol = np.maximum(-mean - rayleigh, _LEAST_AOD)
    shapes = aerosol[:, None] * np.vander(np.log(channels_nm / 500), 3, increasing=True) * _AEROSOL_VARIES
    expected = shapes @ shapes.T + _CLOUD_VARIES**2 + _CHANNEL_VARIES**2 * np.eye(len(channels_nm))
    varies = left.T @ left / (len(left) - len(solver)) + expected
    total = rayleigh + aerosol
    blend = np.linalg.solve(varies, total)
    blend /= blend @ total
    return float(odd @ blend), float(np.linalg.norm(solver[2]) * math.sqrt(blend @ varies @ blend))
