"""Optical depth against wavelength."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence

import numpy as np

from processors.arrays import Flags, Floats
from processors.channels import same_channel
from processors.direct_sun.result import ChannelResult
from processors.direct_sun.settings import Version3Settings

Spectrum = Sequence[tuple[float, float]]  # (wavelength in nm, optical depth), by rising wavelength

_BAND_FROM_NM, _BAND_TO_NM = 432.0, 878.0  # 440 to 870 nm, with room for exact wavelengths
_SHORTEST_SPAN = 0.1  # of ln λ
_LONGEST_EXTRAPOLATION = 1.2  # as a ratio of wavelengths: from 870 to 1020 nm, but not on to 1640
_SMALLEST_FOR_POWER_LAW = 0.001  # a depth around zero has no meaningful logarithm


def corrected(channels: Iterable[ChannelResult]) -> Spectrum:
    """The delivered depths. Where both detectors read a wavelength, silicon's counts."""
    depths = {c.wavelength_nm: c.aod_corrected for c in channels if c.aod_corrected is not None and not c.detector}
    return sorted(depths.items())


def aod_at(spectrum: Spectrum, wavelength_nm: float) -> float | None:
    """By Ångström's power law through the two channels around the wavelength, or the two nearest to it."""
    if not spectrum:
        return None
    above = bisect_left(spectrum, (wavelength_nm,))
    if above < len(spectrum) and spectrum[above][0] == wavelength_nm:
        return spectrum[above][1]
    above = min(max(above, 1), len(spectrum) - 1)
    (short_nm, short), (long_nm, long) = spectrum[max(above - 1, 0)], spectrum[above]
    if same_channel(short_nm, long_nm):
        return (short + long) / 2 if same_channel(wavelength_nm, (short_nm + long_nm) / 2) else None
    reach = min(_LONGEST_EXTRAPOLATION, long_nm / short_nm)
    if not short_nm / reach <= wavelength_nm <= long_nm * reach:
        return None
    along = math.log(wavelength_nm / short_nm) / math.log(long_nm / short_nm)
    if min(short, long) < _SMALLEST_FOR_POWER_LAW:
        return short + along * (long - short)
    return math.exp(math.log(short) + along * math.log(long / short))


def in_angstrom_band(filters_nm: Floats) -> Flags:
    return (filters_nm >= _BAND_FROM_NM) & (filters_nm < _BAND_TO_NM)


def angstrom_exponents(filters_nm: Floats, depths: Floats) -> Floats:
    """For each row, the α of τ ∝ λ^−α, by least squares on the positive depths from 440 to 870 nm."""
    used = in_angstrom_band(filters_nm) & (depths > 0)
    log_nm = np.log(filters_nm)
    centred = used * (log_nm - (used * log_nm).sum(axis=1, keepdims=True) / used.sum(axis=1, keepdims=True))
    slope = (centred * np.log(np.where(used, depths, 1.0))).sum(axis=1) / (centred**2).sum(axis=1)
    span = centred.max(axis=1, initial=0.0) - centred.min(axis=1, initial=0.0)
    return np.where(span >= _SHORTEST_SPAN, -slope, np.nan)


def is_smoke(spectrum: Spectrum, limits: Version3Settings) -> bool:
    """Thick smoke varies as fast as cloud, but no cloud thins so steeply from 675 to 1020 nm."""
    red, middle, infrared = (aod_at(spectrum, nm) or 0.0 for nm in (675, 870, 1020))
    if middle <= limits.smoke_from_aod or min(red, infrared) <= 0:
        return False
    return math.log(red / infrared) / math.log(1020 / 675) > limits.smoke_from_angstrom
