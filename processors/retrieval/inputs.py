"""What one scan brings to the retrieval, what must be assumed for it, and whether that is enough."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from processors.almucantar.message import Almucantar, Atmosphere
from processors.almucantar.result import AlmucantarResult, Corrected
from processors.atmosphere import gas_optical_depth, in_water_band, solar_irradiance
from processors.retrieval.result import AodSource
from processors.retrieval.settings import RetrievalSettings
from processors.sun import standard_pressure_hpa

_CHANNELS_NM = (315.0, 1700.0)  # ozone closes the window at one end, and the gases are not tabulated past the other


class Air(NamedTuple):
    """By the names of a message's `atmosphere`."""

    surface_albedo: float
    pressure_hpa: float
    gas_optical_depth: float
    solar_irradiance: float


class Readings(NamedTuple):
    """The corrected scan, less the angles at which it was not measured."""

    azimuth_deg: list[float]
    radiance: list[float]
    uncertainty: list[float]


def optical_depth(message: Almucantar, result: AlmucantarResult) -> tuple[float, AodSource] | tuple[None, None]:
    if message.atmosphere and message.atmosphere.aod is not None:
        return message.atmosphere.aod, "message"
    if result.direct_sun and result.direct_sun.aod is not None:
        return result.direct_sun.aod, "direct_sun"
    return None, None


def readings_of(corrected: Corrected, settings: RetrievalSettings) -> Readings | None:
    """None if they are too few, or stop short of either end."""
    kept, reached_deg, measured_from_deg = [], 0.0, corrected.power_law_below_deg or 0.0
    for index, angle_deg in enumerate(corrected.scattering_angle_deg):
        if (
            angle_deg > reached_deg
            and corrected.azimuth_deg[index] >= measured_from_deg
            and corrected.radiance[index] > 0
        ):
            kept.append(index)
            reached_deg = angle_deg
    if len(kept) < settings.min_angles or reached_deg < settings.min_last_angle_deg:
        return None
    if corrected.scattering_angle_deg[kept[0]] > settings.max_first_angle_deg:
        return None
    columns = corrected.azimuth_deg, corrected.radiance, corrected.uncertainty
    return Readings(*([column[index] for index in kept] for column in columns))


def lack(message: Almucantar, aod: float | None, settings: RetrievalSettings) -> str | None:
    """The code of what rules a retrieval out, if anything does."""
    if in_water_band(message.wavelength_nm) or not _CHANNELS_NM[0] <= message.wavelength_nm <= _CHANNELS_NM[1]:
        return "not_an_aerosol_channel"
    if message.solar_zenith_deg < settings.min_zenith_deg:
        return "sun_too_high_to_retrieve"
    if message.solar_zenith_deg > settings.max_zenith_deg:
        return "sun_too_low_to_retrieve"
    if aod is None:
        return "no_optical_depth"
    if aod < settings.min_aod:
        return "too_little_aerosol"
    return "too_much_aerosol" if aod > settings.max_aod else None


def _at(wavelength_nm: float, spectrum: float | tuple[tuple[float, float], ...]) -> float:
    return float(np.interp(wavelength_nm, *np.transpose(spectrum))) if isinstance(spectrum, tuple) else spectrum


@lru_cache(maxsize=4096)
def _usual(name: str, wavelength_nm: float, elevation_m: float, settings: RetrievalSettings) -> float:
    if (chosen := getattr(settings, name)) is not None:
        return _at(wavelength_nm, chosen)
    if name == "solar_irradiance":
        return solar_irradiance(wavelength_nm)
    pressure_hpa = float(standard_pressure_hpa(elevation_m))
    return pressure_hpa if name == "pressure_hpa" else float(gas_optical_depth(wavelength_nm, pressure_hpa))


def air_of(message: Almucantar, sun_distance_au: float, settings: RetrievalSettings) -> tuple[Air, dict[str, float]]:
    """The values to use, and those among them that are assumed."""
    given, assumed = message.atmosphere or Atmosphere(), {}
    for name in Air._fields:
        if getattr(given, name) is None:
            value = _usual(name, message.wavelength_nm, message.site.elevation_m or 0.0, settings)
            assumed[name] = float(f"{value / sun_distance_au**2 if name == 'solar_irradiance' else value:.5g}")
    return Air(*(assumed.get(name, getattr(given, name)) for name in Air._fields)), assumed
