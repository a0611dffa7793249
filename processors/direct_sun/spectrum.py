"""Optical depth against wavelength."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence

from processors.channels import same_channel
from processors.direct_sun.result import ChannelResult

Spectrum = Sequence[tuple[float, float]]  # (wavelength in nm, optical depth), by rising wavelength

_ANGSTROM_BAND_NM = (432, 878)  # 440 to 870 nm, with room for exact wavelengths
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
    above = min(max(bisect_left(spectrum, (wavelength_nm,)), 1), len(spectrum) - 1)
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
    points = [(math.log(nm), math.log(aod)) for nm, aod in in_angstrom_band(spectrum) if aod > 0]
    if len(points) < 2 or points[-1][0] - points[0][0] < 0.1:
        return None
    centre = sum(x for x, _ in points) / len(points)
    return -sum((x - centre) * y for x, y in points) / sum((x - centre) ** 2 for x, _ in points)


def in_angstrom_band(spectrum: Spectrum) -> Spectrum:
    return [point for point in spectrum if _ANGSTROM_BAND_NM[0] <= point[0] <= _ANGSTROM_BAND_NM[1]]
