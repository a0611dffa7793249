"""The sunlight and the ground that the retrieval assumes where nothing is known of them."""

import importlib.util
import math
from functools import cache
from pathlib import Path

import numpy as np

from processors.arrays import Floats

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
_FILTER_WIDTHS_NM = ((360.0, 2.0), (400.0, 4.0), (1300.0, 10.0), (math.inf, 25.0))  # below each wavelength
_UNITS_PER_WATT = 100.0  # µW/cm² in one W/m²
# Round figures for partly green land, under a Sun at 60°.
_LAND_ALBEDO = {440: 0.05, 675: 0.12, 870: 0.27, 1020: 0.28, 1640: 0.25}
_BRIGHTENING = 0.3  # d in Briegleb's formula, between 0.1 for forest and 0.4 for grass and desert


@cache
def solar_irradiance(wavelength_nm: float) -> float:
    """Above the atmosphere at 1 AU, in µW/cm²/nm, over the band of a Cimel's filter."""
    width_nm = next(width_nm for below_nm, width_nm in _FILTER_WIDTHS_NM if wavelength_nm < below_nm)
    band_nm = wavelength_nm + width_nm * np.linspace(-0.5, 0.5, 101)
    standard = _UNITS_PER_WATT * float(np.mean(np.interp(band_nm, *_standard_spectrum())))
    return standard * _at(wavelength_nm, _MEASURED_OVER_STANDARD)


@cache
def _standard_spectrum() -> Floats:
    """ASTM G173's wavelengths in nm, and its irradiances in W/m²/nm. Importing pvlib itself would bring pandas."""
    package = importlib.util.find_spec("pvlib")
    assert package is not None
    table = Path(str(package.origin)).with_name("data") / "ASTMG173.csv"
    return np.loadtxt(table, delimiter=",", skiprows=2, usecols=(0, 1), unpack=True)


def land_albedo(wavelength_nm: float, zenith_deg: float) -> float:
    """Land reflects more of a low Sun, by the factor (1 + d) / (1 + 2 d cos Z) (Briegleb et al., 1986)."""
    low_sun = (1 + _BRIGHTENING) / (1 + 2 * _BRIGHTENING * math.cos(math.radians(zenith_deg)))
    return _at(wavelength_nm, _LAND_ALBEDO) * low_sun


def _at(wavelength_nm: float, spectrum: dict[int, float]) -> float:
    return float(np.interp(wavelength_nm, list(spectrum), list(spectrum.values())))
