"""Precipitable water from the 936 nm channel, and that channel's constant by the modified Langley method.

The band transmits exp(−a (m_w W)^b), beside Rayleigh scattering and the aerosol of the shorter channels.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from processors.arrays import Floats
from processors.atmosphere import in_water_band, water_air_mass
from processors.calibration.constants import ChannelConstants, constants_in_use
from processors.direct_sun.result import DirectSunResult
from processors.geometry import air_mass
from processors.messages import solar_time
from processors.rules import Rules

# They belong to the filter, so the register may give them. These are the middle of what is recalled of Cimels.
_TYPICAL_A, _TYPICAL_B = 0.65, 0.6
# Of a, as a share: where the register gives it, and where it is the typical one of a range from 0.55 to 0.75.
_OWN_LAW_UNCERTAINTY, _TYPICAL_LAW_UNCERTAINTY = 0.03, 0.09
_STATED_UNCERTAINTY = 0.1  # AERONET's, as a share
_CARRIED_FROM_NM = (490, 900)
_NEAREST_FROM_NM = 660
_EXPONENTS = (-0.5, 2.5)
_WETTEST_CM, _IMPOSSIBLE_CM = 7.0, 12.0

_ZENITHS_DEG = np.linspace(0, 90, 901)
_LEAST_READINGS = 6
_LEAST_AIR_MASS, _MOST_AIR_MASS = 2.0, 7.0  # the Sun crosses them soon, before the water changes much
_LEAST_SPAN = 0.7  # of m_w^b
_MOST_SCATTER = 0.02  # of ln(counts) about the line
_LEAST_HALF_DAYS = 3
_HALF_DAY_UNCERTAINTY = 0.06  # the least: water that drifts evenly leaves the line straight
_DAILY_CYCLE_UNCERTAINTY = 0.04  # a site's usual course of water bends every day alike


class Water(Struct, frozen=True, gc=False):
    cm: float
    uncertainty_cm: float  # one standard deviation


def as_aeronet_states(water_cm: float | None) -> Water | None:
    return None if water_cm is None else Water(water_cm, round(_STATED_UNCERTAINTY * water_cm, 4))


class Band(NamedTuple):
    a: float
    b: float
    uncertainty: float  # of a, as a share

    @classmethod
    def of(cls, constants: ChannelConstants) -> "Band":
        uncertainty = _OWN_LAW_UNCERTAINTY if constants.water_a and constants.water_b else _TYPICAL_LAW_UNCERTAINTY
        return cls(constants.water_a or _TYPICAL_A, constants.water_b or _TYPICAL_B, uncertainty)

    def water(self, absorption: float, absorption_uncertainty: float, zenith_deg: float) -> Water | None:
        water_cm = self.water_cm(absorption, zenith_deg)
        if not water_cm:
            return None
        share = math.hypot(absorption_uncertainty / absorption, self.uncertainty) / self.b
        return Water(water_cm, round(share * water_cm, 4))

    def water_cm(self, absorption: float, zenith_deg: float) -> float | None:
        """`absorption` is −ln of what the water transmits. None where no air could give it."""
        water_cm = math.pow(max(absorption, 0.0) / self.a, 1 / self.b) / water_air_mass(zenith_deg)
        return round(water_cm, 4) if 0 < water_cm < _IMPOSSIBLE_CM else None

    def least_transmission(self, mass: Floats) -> Floats:
        return np.asarray(np.exp(-self.a * (mass * _WETTEST_CM) ** self.b))


def carried_aod(depths: Iterable[tuple[float, float]], wavelength_nm: float) -> float | None:
    """The aerosol in the band, by Ångström's law from the two channels below it. `depths` are by wavelength."""
    shortest_nm, longest_nm = _CARRIED_FROM_NM
    below = sorted(one for one in depths if shortest_nm < one[0] < longest_nm)[-2:]
    if not below or below[-1][0] < _NEAREST_FROM_NM:
        return None
    (far_nm, far), (near_nm, near) = below[0], below[-1]
    exponent = math.log(far / near) / math.log(near_nm / far_nm) if far_nm < near_nm and min(far, near) > 0 else 1.0
    return near * math.pow(wavelength_nm / near_nm, -min(max(exponent, _EXPONENTS[0]), _EXPONENTS[1]))


class WaterConstant(NamedTuple):
    wavelength_nm: float
    constant: float  # the counts above the atmosphere at 1 AU
    uncertainty: float  # as a share
    half_days: int
    water_a: float
    water_b: float  # the constant holds for this exponent only


def water_constants_by_half_day(results: Sequence[DirectSunResult], rules: Rules) -> list[WaterConstant]:
    """From one instrument's reviewed readings: the intercept of ln(counts) against m_w^b, where that is straight."""
    halves: dict[tuple[object, float, Band], list[tuple[float, float]]] = defaultdict(list)
    for result in results:
        channel = next((one for one in result.channels if in_water_band(one.wavelength_nm) and one.signal), None)
        mass = result.air_mass or 0.0
        if channel is None or not channel.signal or not _LEAST_AIR_MASS <= mass <= _MOST_AIR_MASS:
            continue
        depths = [(one.wavelength_nm, one.aod_corrected) for one in result.channels if one.aod_corrected is not None]
        aerosol = carried_aod(depths, channel.wavelength_nm)
        if aerosol is None:
            continue
        local = solar_time(result.time, result.longitude)
        band = Band.of(constants_in_use(rules, result.instrument, channel.wavelength_nm, local.date()))
        zenith_deg = float(np.interp(mass, air_mass(_ZENITHS_DEG), _ZENITHS_DEG))
        dry_log = math.log(channel.signal) + mass * (aerosol + (channel.molecular_optical_depth or 0.0))
        half_day = local.date(), local.hour < 12
        halves[half_day, channel.wavelength_nm, band].append((water_air_mass(zenith_deg) ** band.b, dry_log))
    return [
        WaterConstant(wavelength_nm, constant, _HALF_DAY_UNCERTAINTY, 1, band.a, band.b)
        for (_, wavelength_nm, band), points in halves.items()
        if (constant := _intercept(points))
    ]


def water_constant(half_days: Sequence[WaterConstant]) -> WaterConstant | None:
    """Their median. The water drifts within most half-days, so a few of them are needed."""
    if len(half_days) < _LEAST_HALF_DAYS:
        return None
    constant = median(one.constant for one in half_days)
    scatter = 1.4826 * median(abs(math.log(one.constant / constant)) for one in half_days)
    of_median = math.sqrt(math.pi / 2 / len(half_days)) * max(scatter, _HALF_DAY_UNCERTAINTY)
    uncertainty = math.hypot(of_median, _DAILY_CYCLE_UNCERTAINTY)
    return half_days[-1]._replace(
        constant=float(f"{constant:.5g}"), uncertainty=round(uncertainty, 4), half_days=len(half_days)
    )


def _intercept(points: Sequence[tuple[float, float]]) -> float | None:
    paths, logs = np.transpose(points)
    if len(points) < _LEAST_READINGS or np.ptp(paths) < _LEAST_SPAN:
        return None
    slope, intercept = np.polyfit(paths, logs, 1)
    is_straight = np.std(logs - slope * paths, ddof=2) <= _MOST_SCATTER
    return math.exp(intercept) if is_straight and slope < 0 else None
