"""Optical depth against wavelength."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from functools import lru_cache
from operator import mul

from processors.channels import same_channel
from processors.direct_sun.result import ChannelResult

Spectrum = Sequence[tuple[float, float]]  # (wavelength in nm, optical depth), by rising wavelength

_BAND_FROM_NM, _BAND_TO_NM = 432.0, 878.0  # 440 to 870 nm, with room for exact wavelengths
_SHORTEST_SPAN = 0.1  # of ln λ
_LONGEST_EXTRAPOLATION = 1.2  # as a ratio of wavelengths: from 870 to 1020 nm, but not on to 1640
_SMALLEST_FOR_POWER_LAW = 0.001  # a depth around zero has no meaningful logarithm


def measured(channels: Iterable[ChannelResult]) -> Spectrum:
    """The kept depths. Where both detectors read a wavelength, silicon's counts."""
    depths = {c.wavelength_nm: c.aod for c in channels if c.aod is not None and not c.dropped and not c.detector}
    return sorted(depths.items())


def corrected(channels: Iterable[ChannelResult]) -> Spectrum:
    """The same with forward scattering removed."""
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


def angstrom_exponent(spectrum: Spectrum) -> float | None:
    """The α of τ ∝ λ^−α, by least squares on the positive depths from 440 to 870 nm."""
    positive = {nm: aod for nm, aod in in_angstrom_band(spectrum) if aod > 0}
    weights = _angstrom_weights(tuple(positive))
    return sum(map(mul, weights, map(math.log, positive.values()))) if weights else None


@lru_cache(maxsize=1024)
def _angstrom_weights(wavelengths_nm: tuple[float, ...]) -> list[float]:
    """What each ln τ adds to the exponent. Empty where the channels lie too close together."""
    logs = [math.log(nm) for nm in wavelengths_nm]
    if not logs or logs[-1] - logs[0] < _SHORTEST_SPAN:
        return []
    centred = [log - sum(logs) / len(logs) for log in logs]
    return [-offset / sum(map(mul, centred, centred)) for offset in centred]


def in_angstrom_band(spectrum: Spectrum) -> Spectrum:
    return [depth for depth in spectrum if _BAND_FROM_NM <= depth[0] < _BAND_TO_NM]
