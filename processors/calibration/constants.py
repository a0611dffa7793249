"""The constants that turn one channel's counts into optical depth or radiance on a given day."""

import math
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from processors.arrays import Floats
from processors.channels import nominal_nm, same_channel
from processors.correction import NO_CORRECTION, ChannelCorrection, Correction
from processors.messages import Gain
from processors.register import ChannelCalibration, Register
from processors.rules import Rules

REFERENCE_TEMPERATURE_C = 25.0
POSSIBLE_TEMPERATURES_C = (-50.0, 70.0)  # outside these the sensor is at fault
# Silicon at 1020 nm: 0.23 to 0.28% a kelvin in Estellés's tables, and 0.33 to 0.50% in four heads with two detectors.
_TYPICAL_COEFFICIENT_PER_K, _TYPICAL_UNCERTAINTY_PER_K = 0.0033, 0.001
_MEASURED_UNCERTAINTY_PER_K = 0.0002
_SILICON_ENDS_NM = 1100.0
ULTRAVIOLET_ENDS_NM = 400.0
_ULTRAVIOLET_AGES_FASTER = 2.0
_UNDATED_AGE_YEARS = 1.0  # the usual time between two calibrations
_YEAR_DAYS = 365.25


class ChannelConstants(NamedTuple):
    """Each is None where nothing gives it."""

    sun_counts: float | None = None  # above the atmosphere, at 1 AU
    uncertainty: float | None = None  # of `sun_counts`, relative, with what its age adds
    aureole_radiance_per_count: float | None = None
    sky_radiance_per_count: float | None = None
    dark_counts: float | None = None  # at the Sun's gain
    temperature_coefficient_per_k: float | None = None
    aureole_dark_counts: float | None = None
    sky_dark_counts: float | None = None
    water_a: float | None = None
    water_b: float | None = None
    measured_on: tuple[date, ...] = ()  # the calibration behind `sun_counts`, or the two that the day lies between
    age_years: float | None = None  # since or until the nearest of those
    is_from_sky: bool = False  # `sun_counts` was found in the field
    coefficient_is_typical: bool = False

    def radiance_per_count(self, gain: Gain) -> float | None:
        return self.aureole_radiance_per_count if gain == "aureole" else self.sky_radiance_per_count

    def temperature_gains(self, head_temperature_c: Floats) -> Floats:
        """The counts at each temperature over those at 25 °C: divide by it.

        It is 1 for a channel with no coefficient, and NaN where a coefficient lacks a usable temperature.
        """
        if not self.temperature_coefficient_per_k:
            return np.ones_like(head_temperature_c)
        coldest_c, hottest_c = POSSIBLE_TEMPERATURES_C
        gains = 1 + self.temperature_coefficient_per_k * (head_temperature_c - REFERENCE_TEMPERATURE_C)
        is_usable = (head_temperature_c >= coldest_c) & (head_temperature_c <= hottest_c) & (gains > 0)
        return np.where(is_usable, gains, np.nan)

    def temperature_gain(self, head_temperature_c: float | None) -> float | None:
        gain = float(self.temperature_gains(np.array(head_temperature_c, dtype=np.float64)))
        return None if math.isnan(gain) else gain

    @property
    def coefficient_uncertainty_per_k(self) -> float:
        if self.coefficient_is_typical:
            return _TYPICAL_UNCERTAINTY_PER_K
        return _MEASURED_UNCERTAINTY_PER_K if self.temperature_coefficient_per_k else 0.0


@lru_cache(maxsize=1024)
def constants_in_use(
    rules: Rules,
    instrument: str,
    wavelength_nm: float,
    day: date,
    detector: str | None = None,
    correction: Correction = NO_CORRECTION,
    polarised: bool = False,
) -> ChannelConstants:
    """The register's constants; where it has none, those found in the field; and last what is typical.

    A loss of light is not taken out of them.
    """
    found = registered_constants(rules.register, instrument, wavelength_nm, day, detector, polarised)
    if field := channel_correction(correction, wavelength_nm, detector):
        found = _completed(found, field)
    if found.temperature_coefficient_per_k is None and is_warmed(wavelength_nm, detector):
        found = found._replace(temperature_coefficient_per_k=_TYPICAL_COEFFICIENT_PER_K, coefficient_is_typical=True)
    return found


def registered_constants(
    register: Register,
    instrument: str,
    wavelength_nm: float,
    day: date,
    detector: str | None = None,
    polarised: bool = False,
) -> ChannelConstants:
    """What the instrument's calibrations give, interpolated in time."""
    second_detector = is_second_detector(wavelength_nm, detector)

    def of_channel(calibrations: Sequence[ChannelCalibration]) -> list[ChannelCalibration]:
        return [
            one
            for one in calibrations
            if same_channel(one.wavelength_nm, wavelength_nm)
            and is_second_detector(one.wavelength_nm, one.detector) == second_detector
            and one.polarised in (None, polarised)
        ]

    deployment = register.deployment(instrument, day)
    here = of_channel(deployment.calibrations if deployment else ())
    anywhere = of_channel(register.calibrations_of(instrument))
    if not (here or anywhere):
        return ChannelConstants()

    def value(name: str) -> float | None:
        return _weighted(_weights(name, here, anywhere, day), name)

    found = ChannelConstants(
        aureole_radiance_per_count=value("aureole_radiance_per_count"),
        sky_radiance_per_count=value("sky_radiance_per_count"),
        dark_counts=value("dark_counts"),
        aureole_dark_counts=value("aureole_dark_counts"),
        sky_dark_counts=value("sky_dark_counts"),
        temperature_coefficient_per_k=value("temperature_coefficient_per_k"),
        water_a=value("water_a"),
        water_b=value("water_b"),
    )
    used = _weights("sun_counts", here, anywhere, day)
    dates = tuple(one.measured_on for one in used if one.measured_on)
    ages_years = [abs((day - when).days) / _YEAR_DAYS for when in dates]
    drift = register.drift_per_year * (_ULTRAVIOLET_AGES_FASTER if wavelength_nm < ULTRAVIOLET_ENDS_NM else 1)
    stated = _weighted(used, "uncertainty")
    return found._replace(
        sun_counts=_weighted(used, "sun_counts"),
        uncertainty=None if stated is None else round(math.hypot(stated, drift * _unseen_years(ages_years)), 5),
        measured_on=dates,
        age_years=round(min(ages_years), 2) if dates else None,
    )


def channel_correction(correction: Correction, wavelength_nm: float, detector: str | None) -> ChannelCorrection | None:
    channel = nominal_nm(wavelength_nm), "ingaas" if is_second_detector(wavelength_nm, detector) else None
    return next((one for one in correction.channels if (one.wavelength_nm, one.detector) == channel), None)


def is_second_detector(wavelength_nm: float, detector: str | None) -> bool:
    """Whether this is the InGaAs reading of a wavelength that silicon reads too."""
    return detector == "ingaas" and wavelength_nm < _SILICON_ENDS_NM


def is_warmed(wavelength_nm: float, detector: str | None) -> bool:
    """Silicon's band edge moves with temperature, which only its 1020 nm channel feels."""
    return nominal_nm(wavelength_nm) == 1020 and detector != "ingaas"


def _completed(registered: ChannelConstants, field: ChannelCorrection) -> ChannelConstants:
    found = registered._replace(
        aureole_radiance_per_count=registered.aureole_radiance_per_count or field.aureole_radiance_per_count,
        sky_radiance_per_count=registered.sky_radiance_per_count or field.sky_radiance_per_count,
    )
    if found.temperature_coefficient_per_k is None:
        found = found._replace(temperature_coefficient_per_k=field.temperature_coefficient_per_k)
    if field.sun_counts and not found.sun_counts:
        found = found._replace(sun_counts=field.sun_counts, uncertainty=field.uncertainty, is_from_sky=True)
    return found


def _weights(
    name: str, here: Sequence[ChannelCalibration], anywhere: Sequence[ChannelCalibration], day: date
) -> dict[ChannelCalibration, float]:
    """The calibrations that give this constant on the day, and the share of each.

    It is linear between the dates around the day, and the nearest value beyond them. Dated values overrule undated
    ones, except that the day's own deployment keeps its values where it dates none of them.
    """
    of_deployment = {one.measured_on: one for one in here if getattr(one, name) is not None}
    known = {one.measured_on: one for one in anywhere if getattr(one, name) is not None}
    if set(of_deployment) == {None}:
        known = of_deployment
    dates = sorted(when for when in known if when is not None)
    if not dates:
        return dict.fromkeys(known.values(), 1.0)
    before = max((when for when in dates if when <= day), default=dates[0])
    after = min((when for when in dates if when >= day), default=dates[-1])
    if before == after:
        return {known[before]: 1.0}
    along = (day - before) / (after - before)
    return {known[before]: 1 - along, known[after]: along}


def _weighted(weights: dict[ChannelCalibration, float], name: str) -> float | None:
    return float(f"{sum(share * getattr(one, name) for one, share in weights.items()):.7g}") if weights else None


def _unseen_years(ages_years: Sequence[float]) -> float:
    """For how long the constant may have drifted unseen. Between two calibrations, both hold it."""
    if not ages_years:
        return _UNDATED_AGE_YEARS
    return math.prod(ages_years) / sum(ages_years) if len(ages_years) == 2 else sum(ages_years)
