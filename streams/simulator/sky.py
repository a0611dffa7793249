"""The cloudless sky of three kinds of aerosol, by the radiative transfer that the retrieval uses."""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from processors.arrays import Floats
from processors.atmosphere import rayleigh_optical_depth
from processors.geometry import scattering_angle
from processors.retrieval.angles import GRID_DEG, rayleigh_phase, to_moments
from processors.retrieval.transfer import Circle, circle_of, multiple_scattering, single_scattering

CHANNELS_NM = np.array([440.0, 675.0, 870.0, 1020.0])
SURFACE_ALBEDO = np.array([0.05, 0.1, 0.25, 0.25])
_IRRADIANCE: Floats = np.array([182.6, 151.0, 95.0, 70.3])  # at 1 AU, in µW/cm²/nm

# Multiple scattering is solved at these nodes, and interpolated.
_ZENITHS_DEG = np.linspace(59, 74, 6)
_AZIMUTHS_DEG: Floats = np.concatenate([np.geomspace(1, 30, 24, endpoint=False), np.arange(30, 181, 5)])
_LOG_AOD_STEP = 0.2
_ANGLES_DEG = np.geomspace(0.5, 180, 600)


class Aerosol(NamedTuple):
    """A fine and a coarse mode, each with its phase function as Henyey–Greenstein lobes."""

    usual_aod_500: float
    coarse_share_500: float
    fine_ssa: float
    coarse_ssa: float

    def aod(self, wavelength_nm: Floats) -> Floats:
        """For an optical depth of 1 at 500 nm."""
        return self._fine_depth(wavelength_nm) + self.coarse_share_500

    def scattering(self, wavelength_nm: Floats, angle_deg: Floats) -> Floats:
        """ω τ P(φ), [channel, angle], for an optical depth of 1 at 500 nm."""
        cosine = np.cos(np.radians(angle_deg))

        def lobe(g: Floats | float) -> Floats:
            return np.asarray((1 - g**2) / (1 + g**2 - 2 * g * cosine) ** 1.5)

        size = wavelength_nm[:, None] / 440  # lobes widen with the wavelength
        fine = 0.98 * lobe(0.8 - 0.11 * size) + 0.02 * lobe(-0.4)
        coarse = 0.3 * lobe(1 - 0.035 * size**0.6) + 0.66 * lobe(0.72) + 0.04 * lobe(-0.4)
        return self._fine_depth(wavelength_nm)[:, None] * self.fine_ssa * fine + self._coarse_scattering * coarse

    def ssa(self, wavelength_nm: Floats) -> Floats:
        return (self._fine_depth(wavelength_nm) * self.fine_ssa + self._coarse_scattering) / self.aod(wavelength_nm)

    def _fine_depth(self, wavelength_nm: Floats) -> Floats:
        return (1 - self.coarse_share_500) * (wavelength_nm / 500) ** -1.8

    @property
    def _coarse_scattering(self) -> float:
        return self.coarse_share_500 * self.coarse_ssa


AEROSOLS = (Aerosol(0.25, 0.2, 0.95, 0.9), Aerosol(0.3, 0.7, 0.92, 0.95), Aerosol(0.35, 0.15, 0.87, 0.9))


class Air(NamedTuple):
    aerosol: Aerosol
    aod_500: float
    pressure_hpa: float
    sun_distance_au: float

    def aod(self, wavelength_nm: Floats) -> Floats:
        return self.aod_500 * self.aerosol.aod(wavelength_nm)

    @property
    def irradiance(self) -> Floats:
        return _IRRADIANCE / self.sun_distance_au**2


@cache
def _circle() -> Circle:
    """A row for each zenith node and channel."""
    zenith_deg = _ZENITHS_DEG.repeat(len(CHANNELS_NM))
    return circle_of(zenith_deg, np.tile(_AZIMUTHS_DEG, (len(zenith_deg), 1)))


@cache
def _scattering(aerosol: Aerosol) -> Floats:
    return aerosol.scattering(CHANNELS_NM, _ANGLES_DEG)


@lru_cache(maxsize=1024)
def _diffuse_source(aerosol: Aerosol, pressure_hpa: float, aod_node: int) -> Floats:
    """ln of the ωτP(φ) whose single scattering would equal the multiple scattering: [zenith, channel, azimuth]."""
    aod_500, rayleigh = math.exp(aod_node * _LOG_AOD_STEP), rayleigh_optical_depth(CHANNELS_NM, pressure_hpa)
    source = aod_500 * aerosol.scattering(CHANNELS_NM, GRID_DEG) + rayleigh[:, None] * rayleigh_phase(GRID_DEG)
    nodes, circle = len(_ZENITHS_DEG), _circle()
    depth, moments = np.tile(rayleigh + aod_500 * aerosol.aod(CHANNELS_NM), nodes), source @ to_moments()
    light = multiple_scattering(circle, depth, np.tile(moments, (nodes, 1)), np.tile(SURFACE_ALBEDO, nodes))
    return np.log(light / single_scattering(circle.secant, depth)[:, None]).reshape(nodes, len(CHANNELS_NM), -1)


def _diffuse(air: Air, zenith_deg: float) -> Floats:
    node, haze = divmod(math.log(air.aod_500) / _LOG_AOD_STEP, 1)
    thinner, thicker = (_diffuse_source(air.aerosol, air.pressure_hpa, int(node) + k) for k in (0, 1))
    place = (zenith_deg - _ZENITHS_DEG[0]) / (_ZENITHS_DEG[1] - _ZENITHS_DEG[0])
    row = min(max(int(place), 0), len(_ZENITHS_DEG) - 2)
    higher, lower = (1 - haze) * thinner[row : row + 2] + haze * thicker[row : row + 2]
    return np.asarray(np.exp(higher + (place - row) * (lower - higher)))


def radiance(air: Air, zenith_deg: float, view_zenith_deg: Floats, angle_deg: Floats) -> Floats:
    """In µW/cm²/sr/nm, [channel, reading], at each view zenith and scattering angle.

    Off the almucantar, multiple scattering is taken to change with the path as single scattering does.
    """
    rayleigh, nodes_deg = (
        rayleigh_optical_depth(CHANNELS_NM, air.pressure_hpa),
        scattering_angle(zenith_deg, _AZIMUTHS_DEG),
    )
    source = rayleigh[:, None] * rayleigh_phase(angle_deg)
    for row, aerosol, diffuse in zip(source, _scattering(air.aerosol), _diffuse(air, zenith_deg), strict=True):
        row += air.aod_500 * np.interp(angle_deg, _ANGLES_DEG, aerosol) + np.interp(angle_deg, nodes_deg, diffuse)
    sun, view = 1 / math.cos(math.radians(zenith_deg)), 1 / np.cos(np.radians(view_zenith_deg))
    depth = (rayleigh + air.aod(CHANNELS_NM))[:, None]
    apart = (view - sun) * depth + 1e-12
    path = view * np.exp(-sun * depth) * -np.expm1(-apart) / apart
    return np.asarray(air.irradiance[:, None] / (4 * np.pi) * path * source)
