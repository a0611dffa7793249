"""What the air can do to a day's slopes. It moves all channels along smooth spectra, where a fault moves one.

Each term is a spectrum with a standard deviation. Their sizes are the most likely ones for 848 real days of smoke,
dust, city and mountain air, rounded up.
"""

from collections.abc import Sequence
from functools import lru_cache
from statistics import median

import numpy as np

from processors import atmosphere
from processors.arrays import Floats
from processors.channels import same_channel
from processors.health.faults.direct_sun.trend import Trend, fine_spectrum, log_wavelength

UNKNOWN = 100.0  # the variance of a channel that is to have no say
_NOISE = 0.001
_NOISE_OF_DEPTH = 0.0003  # its effect on a slope grows as the range of 1 / m shrinks
_STRAY_LIGHT = 0.003  # in optical depth
_SILICON_PER_K = 0.003  # how silicon's response at 1020 nm follows the temperature
_NEAR_ULTRAVIOLET_NM = 360  # below it stray light and the filter's width matter
_INFRARED_NM = 1000
_ULTRAVIOLET_ERROR, _INFRARED_ERROR = 2.2, 1.8  # over that of a visible channel


def covariances(trends: Sequence[Trend], wavelengths_nm: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Each day's slopes in these channels, and their covariance in a sound instrument.

    The shapes are (days, channels) and (days, channels, channels). A channel that a day lacks has no say in it.
    """
    scales = np.array(
        [(t.fine_change, t.fine_aod / t.spread, t.flat_change, 1 / t.spread, t.uncorrected_k, 1.0) for t in trends]
    )
    terms = _terms(wavelengths_nm)
    covariance = (scales**2 @ terms.reshape(len(terms), -1)).reshape(len(trends), *terms.shape[1:])
    slopes = np.zeros((len(trends), len(wavelengths_nm)))
    for day, trend in enumerate(trends):
        if trend.wavelengths_nm == wavelengths_nm:
            slopes[day] = trend.slopes
            continue
        own = dict(zip(trend.wavelengths_nm, trend.slopes, strict=True))
        slopes[day] = [own.get(nm, 0.0) for nm in wavelengths_nm]
        covariance[day] += np.diag([0.0 if nm in own else UNKNOWN for nm in wavelengths_nm])
    return slopes, covariance


@lru_cache(maxsize=256)
def lasting_errors(wavelengths_nm: tuple[int, ...]) -> Floats:
    """The covariance of a sound instrument's lasting errors, where that of a visible channel is 1.

    Stray light troubles 340 nm and temperature 1020 nm, and 1640 nm looks through another tube.
    """
    channels_nm = np.array(wavelengths_nm)
    ends = [channels_nm < _NEAR_ULTRAVIOLET_NM, channels_nm >= _INFRARED_NM]
    return np.diag(np.select(ends, [_ULTRAVIOLET_ERROR, _INFRARED_ERROR], 1.0) ** 2)


def stray_light(trends: Sequence[Trend]) -> Floats:
    """The covariance of what stray light at a low Sun adds to the slope at 340 nm, day after day."""
    spread = median(trend.spread for trend in trends)
    return np.diag([(_STRAY_LIGHT / spread) ** 2 * (nm < _NEAR_ULTRAVIOLET_NM) for nm in trends[-1].wavelengths_nm])


@lru_cache(maxsize=256)
def _terms(wavelengths_nm: tuple[int, ...]) -> Floats:
    """The covariance for one unit of each scale that `covariances` lists."""
    fine, log_nm = fine_spectrum(wavelengths_nm), log_wavelength(wavelengths_nm)
    flat = np.ones(len(fine))
    ultraviolet = np.array([nm < _NEAR_ULTRAVIOLET_NM for nm in wavelengths_nm], dtype=np.float64)
    silicon_edge = np.array([same_channel(nm, 1020) for nm in wavelengths_nm], dtype=np.float64)
    nitrogen_dioxide = atmosphere.nitrogen_dioxide_optical_depth(np.array(wavelengths_nm, dtype=np.float64), 1.0)

    def together(*spectra: Floats) -> Floats:
        return np.asarray(sum(np.outer(spectrum, spectrum) for spectrum in spectra))

    def apart(*spectra: Floats) -> Floats:
        return np.diag(sum(spectrum**2 for spectrum in spectra))

    # Small particles change in amount and in size, and a city's NO₂ comes and goes with them.
    sizes = 0.25 * fine * log_nm, 0.25 * fine * log_nm**2, 0.15 * fine * log_nm**3
    by_fine_change = together(fine, *sizes, 3.5 * nitrogen_dioxide) + apart(0.006 * fine)
    # In thick haze, more so over a short range of air mass, the spectrum bends and the ultraviolet grows faint.
    by_haze = together(0.055 * fine * log_nm**2, 0.4 * nitrogen_dioxide) + apart(0.0024 * fine, 0.011 * ultraviolet)
    # What seems flat may also be haze that has swollen in humid air.
    swollen = np.exp(-0.6 * log_nm - 0.9 * log_nm**2)
    by_flat_change = together(flat, 0.6 * swollen, 0.1 * log_nm, 0.1 * log_nm**2) + apart(0.01 * flat)
    by_short_range = apart(_NOISE_OF_DEPTH * flat)
    by_temperature = apart(_SILICON_PER_K * silicon_edge)
    always = apart(_NOISE * flat, 0.003 * ultraviolet, 0.001 * silicon_edge)
    return np.array([by_fine_change, by_haze, by_flat_change, by_short_range, by_temperature, always])
