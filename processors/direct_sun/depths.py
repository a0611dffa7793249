"""A day's cloudless readings as arrays, for the diagnosis."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

import numpy as np

from processors.atmosphere import in_water_band
from processors.calibration.constants import REFERENCE_TEMPERATURE_C
from processors.channels import ChannelName, in_order, nominal_nm, same_channel
from processors.direct_sun.result import ChannelResult, DirectSunResult
from processors.observations import SunDay

_Filter = tuple[float, Literal["ingaas"] | None]  # the exact wavelength, and the detector

# A channel or a reading that was dropped for its depth is the very evidence that is sought.
_DEPTH_IS_USABLE = frozenset({None, "negative_aod", "off_spectrum", "detectors_disagree"})
_READING_IS_USABLE = _DEPTH_IS_USABLE | {"angstrom_out_of_range", "no_calibration"}
_COUNTS_ARE_USABLE = frozenset({None, "no_calibration"})
_LOWEST_AOD = -1.0  # below it lie fill values
_UNKNOWN_WARMTH_K = 15.0


def is_cloudless(reading: DirectSunResult) -> bool:
    """Whether the reading saw the Sun through clear air, at an air mass that can be trusted."""
    if reading.cloudy or reading.air_mass is None:
        return False
    if not reading.reasons:
        return True
    if any(reason.code == "clock_or_coordinates" for reason in reading.reasons):
        return False
    return reading.verdict != "rejected" or reading.reasons[0].code in _READING_IS_USABLE


def sun_day(cloudless: Sequence[DirectSunResult]) -> SunDay:
    """Optical depths, and for a channel that has none all day, what a constant of 1 makes of its counts."""
    depths: dict[_Filter, list[float]] = defaultdict(lambda: [math.nan] * len(cloudless))
    of_counts: dict[_Filter, list[float]] = defaultdict(lambda: [math.nan] * len(cloudless))
    for row, reading in enumerate(cloudless):
        for one in reading.channels:
            if one.aod is not None:
                if one.dropped in _DEPTH_IS_USABLE and one.aod > _LOWEST_AOD:
                    depths[one.wavelength_nm, one.detector][row] = one.aod
            elif one.signal and one.dropped in _COUNTS_ARE_USABLE and not in_water_band(one.wavelength_nm):
                total = -math.log(one.signal) / (reading.air_mass or 1.0)
                of_counts[one.wavelength_nm, one.detector][row] = total - (one.molecular_optical_depth or 0.0)
    columns = {_name(*key): column for key, column in (of_counts | depths).items()}
    channels = in_order(columns)
    return SunDay(
        cloudless[-1].time,
        channels,
        np.array([reading.time.timestamp() for reading in cloudless]),
        np.array([reading.air_mass for reading in cloudless]),
        np.array([columns[name] for name in channels]).reshape(len(channels), len(cloudless)).T,
        in_order(_name(*key) for key in of_counts if key not in depths),
        _uncorrected_k(cloudless),
    )


@lru_cache(maxsize=1024)
def _name(wavelength_nm: float, detector: Literal["ingaas"] | None) -> ChannelName:
    return ChannelName(nominal_nm(wavelength_nm), detector)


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
