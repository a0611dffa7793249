"""What the air adds to a day's measure of each channel's loss. It moves the channels along smooth spectra.

Each term is a spectrum whose standard deviation is a size times one of the day's scales. `tools/aerosol_terms.py`
fits the sizes to real days of sound instruments.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from processors.arrays import Floats
from processors.channels import ChannelName

_FINE_EXPONENT, _FINE_CURVATURE = 1.7, 0.6  # of typical smoke or haze
_STRAY_LIGHT_BELOW_NM = 360
_INFRARED_FROM_NM = 1000
_ULTRAVIOLET_ERROR, _SILICON_ERROR, _INFRARED_ERROR = 2.6, 2.0, 1.5  # of a constant, over that of a visible channel
_SILICON_PER_K = 0.003  # how silicon's response at 1020 nm follows the temperature
_ANY_DEPTH = 1.0  # a day with no slope cannot tell dust from a loss in all channels


class Scales(NamedTuple):
    """How much the air can have done on one day. Fine is the small particles at 500 nm, and flat is dust and cloud."""

    # For slopes against 1 / m:
    fine_change: float = 0.0  # the fine part's own slope, and its scatter as a slope
    fine_aod: float = 0.0
    flat_change: float = 0.0  # the flat part's scatter as a slope
    flat_aod: float = 0.0
    leverage: float = 0.0  # one over the standard deviation of 1 / m
    haze_leverage: float = 0.0  # the same, times the fine part
    # For the mean of m τ, on a day that gives no slope:
    slant_fine: float = 0.0
    slant_flat: float = 0.0
    air_mass: float = 0.0
    uncorrected_k: float = 0.0  # how far the head was from 25 °C, where the counts are not corrected for that


# By scale and spectrum. A spectrum named "each …" moves every channel by itself.
FITTED_SIZES = {
    ("fine_change", "fine"): 0.56,
    ("fine_change", "fine tilt"): 0.3,
    ("fine_change", "fine bend"): 0.28,
    ("fine_change", "fine twist"): 0.46,
    ("fine_change", "each fine"): 0.0078,
    ("fine_aod", "each ultraviolet"): 0.018,
    ("flat_change", "flat"): 0.35,
    ("flat_change", "bend"): 0.094,
    ("flat_change", "each fine"): 0.0073,
    ("flat_aod", "flat"): 0.18,
    ("leverage", "flat"): 0.00025,
    ("leverage", "each"): 0.00032,
    ("leverage", "each silicon edge"): 0.00067,
    ("haze_leverage", "fine bend"): 0.031,
    ("slant_fine", "fine tilt"): 0.31,
    ("slant_fine", "fine bend"): 0.24,
    ("slant_fine", "fine twist"): 0.8,
    ("slant_flat", "bend"): 0.12,
    ("slant_flat", "each fine"): 0.01,
    ("air_mass", "each"): 0.0024,
}
# The share of the variance that the next days repeat. Aerosol keeps its daily course, and still more its spectrum.
REPEATING = {"slopes": 0.4, "spectrum": 0.6}
KNOWN_SIZES = {
    ("slant_fine", "fine"): 1.0,
    ("air_mass", "flat"): _ANY_DEPTH,
    ("uncorrected_k", "each silicon edge"): _SILICON_PER_K,
}


def covariance(channels: tuple[ChannelName, ...], scales: Scales) -> Floats:
    """Of one day's measures, in a sound instrument."""
    return np.asarray(_usual_terms(channels) @ np.square(scales))


def terms(channels: tuple[ChannelName, ...], sizes: Mapping[tuple[str, str], float]) -> Floats:
    """The covariance for one unit of each scale, which runs along the last axis."""
    spectra = _spectra(channels)
    found = np.zeros((len(channels), len(channels), len(Scales._fields)))
    for (scale, name), size in sizes.items():
        spectrum = size * spectra[name]
        term = np.diag(spectrum**2) if name.startswith("each") else np.outer(spectrum, spectrum)
        found[..., Scales._fields.index(scale)] += term
    return found


@lru_cache(maxsize=256)
def constant_errors(channels: tuple[ChannelName, ...]) -> Floats:
    """How far each sound channel's constant is off, where a visible channel has 1.

    Stray light troubles 340 nm and temperature 1020 nm, and 1640 nm looks through another tube.
    """
    spectra = _spectra(channels)
    is_infrared = np.array([name.wavelength_nm >= _INFRARED_FROM_NM for name in channels])
    ends = [spectra["each ultraviolet"] > 0, spectra["each silicon edge"] > 0, is_infrared]
    return np.select(ends, [_ULTRAVIOLET_ERROR, _SILICON_ERROR, _INFRARED_ERROR], 1.0)


@lru_cache(maxsize=256)
def fine_and_flat(channels: tuple[ChannelName, ...]) -> Floats:
    """The two columns that take a spectrum to its fine part at 500 nm and its flat part, by least squares."""
    spectra = _spectra(channels)
    return np.linalg.pinv(np.array([spectra["fine"], spectra["flat"]]))


def least_fine(channels: tuple[ChannelName, ...], spectrum: Floats) -> float:
    """The size of the fine part that remains whichever channel is left out, so that a fault does not pass for haze."""
    return float(np.abs(_fine_without_each(channels).dot(spectrum)).min())


@lru_cache(maxsize=256)
def _fine_without_each(channels: tuple[ChannelName, ...]) -> Floats:
    spectra = _spectra(channels)
    others = 1 - np.eye(len(channels))
    return np.asarray(np.linalg.pinv(others[:, None] * [spectra["fine"], spectra["flat"]])[..., 0], dtype=np.float64)


@lru_cache(maxsize=256)
def roughness(channels: tuple[ChannelName, ...]) -> Floats:
    """Takes a spectrum to what neither a flat part nor fine particles of any size explain."""
    spectra = _spectra(channels)
    smooth = np.array([spectra["fine"], spectra["fine tilt"], spectra["flat"]])
    return np.asarray(np.eye(len(channels)) - np.linalg.pinv(smooth) @ smooth)


@lru_cache(maxsize=256)
def _usual_terms(channels: tuple[ChannelName, ...]) -> Floats:
    return terms(channels, FITTED_SIZES | KNOWN_SIZES)


@lru_cache(maxsize=256)
def _spectra(channels: tuple[ChannelName, ...]) -> dict[str, Floats]:
    channels_nm = np.array([name.wavelength_nm for name in channels], dtype=np.float64)
    log_nm, flat = np.log(channels_nm / 500), np.ones(len(channels))
    fine = np.exp(-_FINE_EXPONENT * log_nm - _FINE_CURVATURE * log_nm**2)
    return {
        "fine": fine,
        "fine tilt": fine * log_nm,  # the particles change in size
        "fine bend": fine * log_nm**2,
        "fine twist": fine * log_nm**3,
        "flat": flat,
        "bend": log_nm**2,
        "each": flat,
        "each fine": fine,
        "each ultraviolet": flat * (channels_nm < _STRAY_LIGHT_BELOW_NM),
        "each silicon edge": flat * [name == (1020, None) for name in channels],
    }
