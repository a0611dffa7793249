"""The sunlight and the ground that the retrieval assumes where nothing is known of them."""

import math

import numpy as np

from processors import atmosphere

# The measured spectrum TSIS-1 HSRS (Coddington et al., 2023) over ASTM G173, in the band of each usual filter.
_MEASURED_OVER_STANDARD = {
    340: 0.986,
    380: 0.994,
    412: 1.020,
    440: 1.020,
    490: 1.024,
    500: 1.021,
    532: 1.016,
    551: 1.017,
    675: 1.004,
    870: 0.980,
    1020: 0.997,
    1640: 0.985,
}
# Round figures for partly green land, under a Sun at 60°.
_LAND_ALBEDO = {440: 0.05, 675: 0.12, 870: 0.27, 1020: 0.28, 1640: 0.25}
_BRIGHTENING = 0.3  # d in Briegleb's formula, between 0.1 for forest and 0.4 for grass and desert


def solar_irradiance(wavelength_nm: float) -> float:
    """Above the atmosphere at 1 AU, in µW/cm²/nm, over the band of a Cimel's filter."""
    return atmosphere.solar_irradiance(wavelength_nm) * _at(wavelength_nm, _MEASURED_OVER_STANDARD)


def land_albedo(wavelength_nm: float, zenith_deg: float) -> float:
    """Land reflects more of a low Sun, by the factor (1 + d) / (1 + 2 d cos Z) (Briegleb et al., 1986)."""
    low_sun = (1 + _BRIGHTENING) / (1 + 2 * _BRIGHTENING * math.cos(math.radians(zenith_deg)))
    return _at(wavelength_nm, _LAND_ALBEDO) * low_sun


def _at(wavelength_nm: float, spectrum: dict[int, float]) -> float:
    return float(np.interp(wavelength_nm, list(spectrum), list(spectrum.values())))
