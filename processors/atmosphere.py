"""What stands between the Sun and a channel, apart from aerosol: molecules and absorbing gases."""

import math
from functools import lru_cache
from operator import mul
from typing import NamedTuple

import numpy as np

from processors.arrays import Floats

SEA_LEVEL_HPA = 1013.25
USUAL_OZONE_DU, USUAL_NITROGEN_DIOXIDE_DU, USUAL_WATER_CM = 300.0, 0.25, 1.5
_EARTH_RADIUS_KM = 6371.0

# Optical depth per 1,000 DU. At the Cimel's channels these are the ratios in AERONET's total optical depth files;
# the rest of ozone's Huggins and Chappuis bands is from Bird and Riordan (1986), as pvlib tabulates it.
_OZONE = (
    *((300, 10.0), (305, 4.8), (310, 2.7), (315, 1.35), (320, 0.8), (325, 0.38), (330, 0.16), (335, 0.075)),
    *((340, 0.0205), (350, 0.007), (360, 0.0), (440, 0.0), (460, 0.006), (480, 0.014), (500, 0.0315), (520, 0.048)),
    *((550, 0.085), (570, 0.12), (610, 0.12), (630, 0.09), (656, 0.065), (675, 0.039), (710, 0.018), (780, 0.0)),
)
_NITROGEN_DIOXIDE = ((300, 3.5), (340, 11.1), (380, 15.8), (440, 13.5), (500, 6.2), (675, 0.28), (870, 0.0))
# Centre in nm, then optical depth: of CO₂ and CH₄ at sea level, of water vapour per cm, and the offset of that line.
# From the same files.
_INFRARED_BANDS = ((1020.0, 0.0, 0.002259, 0.000426), (1640.0, 0.0133, 0.001925, -0.000033))
_BAND_REACH_NM = 15.0
_WATER_BAND_NM = (920.0, 970.0)


def ozone_air_mass(
    zenith_deg: Floats | float, latitude_deg: Floats | float = 45.0, elevation_m: Floats | float = 0.0
) -> Floats:
    """Relative path through a thin layer, which a low Sun crosses more steeply than the air below."""
    layer_km = 26 - 0.1 * np.abs(latitude_deg)
    nearness = (_EARTH_RADIUS_KM + np.asarray(elevation_m) / 1000) / (_EARTH_RADIUS_KM + layer_km)
    return np.asarray(1 / np.sqrt(1 - (np.sin(np.radians(zenith_deg)) * np.minimum(nearness, 0.9999)) ** 2))


def water_air_mass(zenith_deg: float) -> float:
    """Relative path through water vapour, which lies low (Kasten, 1965)."""
    return 1 / (math.cos(math.radians(zenith_deg)) + 0.0548 * math.pow(92.65 - zenith_deg, -1.452))


def relative_gravity(latitude_deg: float, elevation_m: float) -> float:
    """Gravity over that at 45° and sea level. Where it is less, one hPa holds more molecules."""
    return 1 - 0.0026373 * math.cos(math.radians(2 * latitude_deg)) - 3.146e-7 * elevation_m


def rayleigh_optical_depth(wavelength_nm: Floats | float, pressure_hpa: Floats | float) -> Floats:
    """Vertical optical depth of molecular scattering (Bodhaine et al., 1999, equation 30), scaled by pressure."""
    square = (np.asarray(wavelength_nm, dtype=np.float64) / 1000) ** 2
    ratio = (1.0455996 - 341.29061 / square - 0.90230850 * square) / (1 + 0.0027059889 / square - 85.968563 * square)
    return np.asarray(0.0021520 * ratio * pressure_hpa / SEA_LEVEL_HPA)


def ozone_optical_depth(wavelength_nm: Floats | float, ozone_du: float = USUAL_OZONE_DU) -> Floats:
    """Vertical optical depth of ozone."""
    return np.asarray(np.interp(wavelength_nm, *np.transpose(_OZONE)) * ozone_du / 1000)


def nitrogen_dioxide_optical_depth(wavelength_nm: Floats | float, nitrogen_dioxide_du: float) -> Floats:
    """Vertical optical depth of NO₂."""
    return np.asarray(np.interp(wavelength_nm, *np.transpose(_NITROGEN_DIOXIDE)) * nitrogen_dioxide_du / 1000)


def gas_optical_depth(
    wavelength_nm: Floats | float,
    pressure_hpa: Floats | float = SEA_LEVEL_HPA,
    ozone_du: float = USUAL_OZONE_DU,
    nitrogen_dioxide_du: float = USUAL_NITROGEN_DIOXIDE_DU,
    water_vapour_cm: float = USUAL_WATER_CM,
) -> Floats:
    """Vertical optical depth of O₃, NO₂, CO₂, CH₄ and H₂O in an aerosol channel. See `in_water_band`."""
    wavelength = np.asarray(wavelength_nm, dtype=np.float64)
    depth = ozone_optical_depth(wavelength, ozone_du) + nitrogen_dioxide_optical_depth(wavelength, nitrogen_dioxide_du)
    for centre_nm, mixed, per_cm, offset in _INFRARED_BANDS:
        inside = np.abs(wavelength - centre_nm) <= _BAND_REACH_NM
        depth = depth + inside * (mixed * pressure_hpa / SEA_LEVEL_HPA + per_cm * water_vapour_cm + offset)
    return np.asarray(depth)


class UnitDepths(NamedTuple):
    """One channel's vertical optical depth for a unit of each."""

    rayleigh_per_hpa: float
    mixed_gases_per_hpa: float
    ozone_per_du: float
    nitrogen_dioxide_per_du: float
    water_per_cm: float
    water_offset: float


@lru_cache(maxsize=1024)
def unit_depths(wavelength_nm: float) -> UnitDepths:
    offset = float(gas_optical_depth(wavelength_nm, 0, 0, 0, 0))
    gases = (float(gas_optical_depth(wavelength_nm, *unit)) - offset for unit in np.eye(4))
    return UnitDepths._make((float(rayleigh_optical_depth(wavelength_nm, 1.0)), *gases, offset))


class Air(NamedTuple):
    """The molecules above a site."""

    pressure_hpa: float
    ozone_du: float
    nitrogen_dioxide_du: float
    water_vapour_cm: float
    relative_gravity: float = 1.0

    def amounts(self, ozone_path: float = 1.0) -> tuple[float, ...]:
        """How many units of each of `UnitDepths` it holds. `ozone_path` is ozone's air mass over that of the air."""
        gases = self.ozone_du * ozone_path, self.nitrogen_dioxide_du, self.water_vapour_cm
        return self.pressure_hpa / self.relative_gravity, self.pressure_hpa, *gases, 1.0

    def optical_depth(self, wavelength_nm: float, ozone_path: float = 1.0) -> float:
        """Rayleigh scattering and all gases."""
        return math.fsum(map(mul, unit_depths(wavelength_nm), self.amounts(ozone_path)))


def in_water_band(wavelength_nm: float) -> bool:
    """The 940 nm channel measures water vapour. It does not follow Beer's law, and gives no aerosol optical depth."""
    return _WATER_BAND_NM[0] <= wavelength_nm <= _WATER_BAND_NM[1]
