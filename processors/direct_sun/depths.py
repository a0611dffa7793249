"""A day's cloudless readings as arrays, for the diagnosis."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from processors.calibration.constants import REFERENCE_TEMPERATURE_C
from processors.channels import nominal_nm, same_channel
from processors.direct_sun.result import ChannelResult, DirectSunResult
from processors.health.faults.direct_sun.trend import Depths

# A channel or a reading that was dropped for its depth is the very evidence that is sought.
_DEPTH_IS_USABLE = frozenset({None, "negative_aod", "off_spectrum", "detectors_disagree"})
_READING_IS_USABLE = _DEPTH_IS_USABLE | {"angstrom_out_of_range", "no_calibration"}
_LOWEST_AOD = -1.0  # below it lie fill values
_FEWEST_CALIBRATED = 3
_UNKNOWN_WARMTH_K = 15.0

channel_name_nm = lru_cache(maxsize=1024)(nominal_nm)


def is_cloudless(reading: DirectSunResult) -> bool:
    """Whether the reading saw the Sun through clear air, at an air mass that can be trusted."""
    if reading.cloudy or reading.air_mass is None:
        return False
    if not reading.reasons:
        return True
    if any(reason.code == "clock_or_coordinates" for reason in reading.reasons):
        return False
    return reading.verdict != "rejected" or reading.reasons[0].code in _READING_IS_USABLE


def depths_of(cloudless: Sequence[DirectSunResult]) -> Depths:
    """Optical depths where enough channels have them. Else what a constant of 1 makes of the counts."""
    most_with_depth = max(
        sum(c.aod is not None for c in reading.channels) for reading in cloudless[:: len(cloudless) // 4 + 1]
    )
    is_calibrated = most_with_depth >= _FEWEST_CALIBRATED
    rows = [_depths(reading) if is_calibrated else _depths_of_counts(reading) for reading in cloudless]
    wavelengths_nm = tuple(sorted(set().union(*rows)))
    return Depths(
        wavelengths_nm,
        np.array([reading.time.timestamp() for reading in cloudless]),
        np.array([reading.air_mass for reading in cloudless]),
        np.array([[row.get(nm, math.nan) for nm in wavelengths_nm] for row in rows]),
        is_calibrated,
        _uncorrected_k(cloudless),
    )


def _depths(reading: DirectSunResult) -> dict[int, float]:
    return {
        channel_name_nm(c.wavelength_nm): c.aod
        for c in reading.channels
        if c.aod is not None and c.dropped in _DEPTH_IS_USABLE and c.aod > _LOWEST_AOD and not c.detector
    }


def _depths_of_counts(reading: DirectSunResult) -> dict[int, float]:
    mass = reading.air_mass or 1.0
    return {
        channel_name_nm(c.wavelength_nm): -math.log(c.signal) / mass - (c.molecular_optical_depth or 0.0)
        for c in reading.channels
        if c.signal and not c.detector
    }


def _uncorrected_k(cloudless: Sequence[DirectSunResult]) -> float:
    """How far the head was from 25 °C at most, where the counts at 1020 nm are not corrected for that."""
    if not any(_lacks_temperature_correction(channel) for channel in cloudless[0].channels):
        return 0.0
    known_c = [reading.head_temperature_c for reading in cloudless if reading.head_temperature_c is not None]
    return round(max((abs(one_c - REFERENCE_TEMPERATURE_C) for one_c in known_c), default=_UNKNOWN_WARMTH_K), 1)


def _lacks_temperature_correction(channel: ChannelResult) -> bool:
    if channel.signal is None or channel.detector or not same_channel(channel.wavelength_nm, 1020):
        return False
    return channel.aod is None or not {"no_temperature_coefficient", "no_usable_temperature"}.isdisjoint(
        channel.not_done
    )
