"""The constants that turn one channel's counts into optical depth or radiance on a given day."""

from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from processors.channels import same_channel
from processors.direct_sun.settings import Constant
from processors.messages import Gain
from processors.register import ChannelCalibration
from processors.rules import Rules

REFERENCE_TEMPERATURE_C = 25.0
_POSSIBLE_TEMPERATURES_C = (-50.0, 70.0)  # outside these the sensor is at fault
_SILICON_ENDS_NM = 1100.0


class ChannelConstants(NamedTuple):
    """Each is None where the settings do not give it."""

    sun_counts: float | None = None  # above the atmosphere, at 1 AU
    uncertainty: float | None = None  # of `sun_counts`, relative
    aureole_radiance_per_count: float | None = None
    sky_radiance_per_count: float | None = None
    dark_counts: float | None = None  # at the Sun's gain
    temperature_coefficient_per_k: float | None = None
    aureole_dark_counts: float | None = None
    sky_dark_counts: float | None = None

    def radiance_per_count(self, gain: Gain) -> float | None:
        return self.aureole_radiance_per_count if gain == "aureole" else self.sky_radiance_per_count

    def temperature_gain(self, head_temperature_c: float | None) -> float | None:
        """The counts at this temperature over those at 25 °C: divide by it.

        It is 1 for a channel with no coefficient, and None where a coefficient lacks a usable temperature.
        """
        if not self.temperature_coefficient_per_k:
            return 1.0
        coldest_c, hottest_c = _POSSIBLE_TEMPERATURES_C
        if head_temperature_c is None or not coldest_c <= head_temperature_c <= hottest_c:
            return None
        gain = 1 + self.temperature_coefficient_per_k * (head_temperature_c - REFERENCE_TEMPERATURE_C)
        return gain if gain > 0 else None


@lru_cache(maxsize=32_768)  # a large network's channels, on a few days
def constants_in_use(
    rules: Rules, instrument: str, wavelength_nm: float, day: date, detector: str | None = None
) -> ChannelConstants:
    """The constants of the deployment that covers the day, interpolated in time.

    Where the register gives no `sun_counts`, those of `direct_sun.calibration` serve.
    """
    second_detector = is_second_detector(wavelength_nm, detector)
    deployment = rules.register.deployment(instrument, day)
    own = [
        one
        for one in (deployment.calibrations if deployment else ())
        if same_channel(one.wavelength_nm, wavelength_nm)
        and is_second_detector(one.wavelength_nm, one.detector) == second_detector
    ]
    found = ChannelConstants(
        sun_counts=_interpolated(own, "sun_counts", day),
        uncertainty=_interpolated([one for one in own if one.sun_counts], "uncertainty", day),
        aureole_radiance_per_count=_interpolated(own, "aureole_radiance_per_count", day),
        sky_radiance_per_count=_interpolated(own, "sky_radiance_per_count", day),
        dark_counts=_interpolated(own, "dark_counts", day),
        aureole_dark_counts=_interpolated(own, "aureole_dark_counts", day),
        sky_dark_counts=_interpolated(own, "sky_dark_counts", day),
        temperature_coefficient_per_k=_interpolated(own, "temperature_coefficient_per_k", day),
    )
    if found.sun_counts or second_detector:
        return found
    latest = _latest_constant(rules.direct_sun.calibration, wavelength_nm, day)
    return found._replace(sun_counts=latest.constant, uncertainty=latest.uncertainty) if latest else found


def is_second_detector(wavelength_nm: float, detector: str | None) -> bool:
    """Whether this is the InGaAs reading of a wavelength that silicon reads too."""
    return detector == "ingaas" and wavelength_nm < _SILICON_ENDS_NM


def _interpolated(calibrations: Sequence[ChannelCalibration], field: str, day: date) -> float | None:
    """Linear between the dates around the day, and the nearest value beyond them. Dated values overrule undated."""
    known: dict[date | None, float] = {
        one.measured_on: getattr(one, field) for one in calibrations if getattr(one, field) is not None
    }
    dates = sorted(when for when in known if when is not None)
    if not dates:
        return known.get(None)
    before = max((when for when in dates if when <= day), default=dates[0])
    after = min((when for when in dates if when >= day), default=dates[-1])
    if before == after:
        return known[before]
    along = (day - before) / (after - before)
    return float(f"{known[before] + along * (known[after] - known[before]):.7g}")


def _latest_constant(constants: Sequence[Constant], wavelength_nm: float, day: date) -> Constant | None:
    """The channel's latest constant on that day. Its first one also serves the days before it."""
    own = [one for one in constants if same_channel(one.wavelength_nm, wavelength_nm)]
    if not own:
        return None
    own.sort(key=lambda one: one.since or date.min)
    day = max(day, own[0].since or day)
    return [one for one in own if (one.since or date.min) <= day][-1]
