"""The cloudless sky of three kinds of aerosol."""

from functools import cache
from typing import NamedTuple

import numpy as np

from processors.arrays import Floats
from processors.atmosphere import rayleigh_optical_depth
from processors.geometry import air_mass

# By channel in nm: the Sun's irradiance at 1 AU in µW/cm²/nm, and the albedo of a green and brown landscape.
IRRADIANCE = {440.0: 183.0, 675.0: 150.0, 870.0: 96.0, 1020.0: 71.0}
SURFACE_ALBEDO = {440.0: 0.05, 675.0: 0.1, 870.0: 0.25, 1020.0: 0.25}


class Aerosol(NamedTuple):
    """A fine and a coarse mode, each with its phase function as Henyey–Greenstein lobes."""

    usual_aod_500: float
    coarse_share_500: float
    fine_ssa: float
    coarse_ssa: float

    def depths(self, wavelength_nm: float) -> tuple[float, float]:
        """Of the fine and the coarse mode, for an optical depth of 1 at 500 nm."""
        return (1 - self.coarse_share_500) * (wavelength_nm / 500) ** -1.8, self.coarse_share_500

    def ssa(self, wavelength_nm: float) -> float:
        fine, coarse = self.depths(wavelength_nm)
        return (fine * self.fine_ssa + coarse * self.coarse_ssa) / (fine + coarse)

    def lobes(self, wavelength_nm: float) -> tuple[Floats, Floats]:
        """The weight and the asymmetry of each lobe."""
        fine, coarse = self.depths(wavelength_nm)
        fine, coarse = fine * self.fine_ssa, coarse * self.coarse_ssa
        weights = np.array([0.97 * fine, 0.03 * fine, 0.16 * coarse, 0.24 * coarse, 0.55 * coarse, 0.05 * coarse])
        return weights / weights.sum(), np.array([0.8 - wavelength_nm / 4000, -0.3, 0.975, 0.93, 0.7, -0.3])


AEROSOLS = (Aerosol(0.25, 0.2, 0.93, 0.9), Aerosol(0.3, 0.7, 0.92, 0.95), Aerosol(0.35, 0.15, 0.87, 0.9))
_ANGLES_DEG = np.geomspace(0.5, 180, 600)


@cache
def phase_function(aerosol: Aerosol, wavelength_nm: float) -> Floats:
    weights, g = aerosol.lobes(wavelength_nm)
    cosine = np.cos(np.radians(_ANGLES_DEG))[:, None]
    return np.asarray(((1 - g**2) / (1 + g**2 - 2 * g * cosine) ** 1.5) @ weights)


class Air(NamedTuple):
    aerosol: Aerosol
    aod_500: float
    pressure_hpa: float
    sun_distance_au: float

    def aod(self, wavelength_nm: float) -> float:
        return self.aod_500 * sum(self.aerosol.depths(wavelength_nm))

    def irradiance(self, wavelength_nm: float) -> float:
        return IRRADIANCE[wavelength_nm] / self.sun_distance_au**2


def radiance(air: Air, wavelength_nm: float, zenith_deg: float, view_zenith_deg: Floats, angle_deg: Floats) -> Floats:
    """In µW/cm²/sr/nm, at each view zenith and scattering angle."""
    rayleigh, aod = float(rayleigh_optical_depth(wavelength_nm, air.pressure_hpa)), air.aod(wavelength_nm)
    depth, scattering = rayleigh + aod, aod * air.aerosol.ssa(wavelength_nm)
    phase = np.interp(angle_deg, _ANGLES_DEG, phase_function(air.aerosol, wavelength_nm))
    source = scattering * phase + rayleigh * 0.75 * (1 + np.cos(np.radians(angle_deg)) ** 2)
    sun, view = air_mass(zenith_deg), air_mass(view_zenith_deg)
    apart = (view - sun) * depth + 1e-12
    path = view * np.exp(-sun * depth) * -np.expm1(-apart) / apart
    return np.asarray(air.irradiance(wavelength_nm) / (4 * np.pi) * path * (source + 1.5 * depth**2))
