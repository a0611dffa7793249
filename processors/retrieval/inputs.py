"""What one scan brings to the retrieval, what must be assumed for it, and whether that is enough."""

from typing import NamedTuple

import numpy as np

from processors.almucantar.message import Almucantar
from processors.almucantar.result import AlmucantarResult, Corrected
from processors.atmosphere import gas_optical_depth, in_water_band
from processors.calibration.air import air_above
from processors.retrieval.result import AodSource
from processors.retrieval.settings import RetrievalSettings
from processors.retrieval.usual import land_albedo, solar_irradiance
from processors.rules import Rules

_CHANNELS_NM = (315.0, 1700.0)  # ozone closes the window at one end, and the gases are not tabulated past the other


class Air(NamedTuple):
    """By the names of a message's `atmosphere`."""

    surface_albedo: float
    pressure_hpa: float
    gas_optical_depth: float
    solar_irradiance: float


class MeasuredSky(NamedTuple):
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


def measured_sky(corrected: Corrected, settings: RetrievalSettings) -> MeasuredSky | None:
    """None if they are too few, or stop short of either end."""
    kept, reached_deg = [], 0.0
    for index, (angle_deg, basis) in enumerate(zip(corrected.scattering_angle_deg, corrected.bases(), strict=True)):
        if angle_deg > reached_deg and basis != "extrapolated" and corrected.radiance[index] > 0:
            kept.append(index)
            reached_deg = angle_deg
    if len(kept) < settings.min_angles or reached_deg < settings.min_last_angle_deg:
        return None
    if corrected.scattering_angle_deg[kept[0]] > settings.max_first_angle_deg:
        return None
    columns = corrected.azimuth_deg, corrected.radiance, corrected.uncertainty
    return MeasuredSky(*([column[index] for index in kept] for column in columns))


def lack(message: Almucantar, result: AlmucantarResult, aod: float | None, settings: RetrievalSettings) -> str | None:
    """The code of what rules a retrieval out, if anything does."""
    if result.corrected is None or result.solar_zenith_deg is None:
        return "scan_rejected"
    if result.unit == "counts":
        return "no_sky_calibration"
    if in_water_band(message.wavelength_nm) or not _CHANNELS_NM[0] <= message.wavelength_nm <= _CHANNELS_NM[1]:
        return "not_an_aerosol_channel"
    if result.solar_zenith_deg < settings.min_zenith_deg:
        return "sun_too_high_to_retrieve"
    if result.solar_zenith_deg > settings.max_zenith_deg:
        return "sun_too_low_to_retrieve"
    if aod is None:
        return "no_optical_depth"
    if aod < settings.min_aod:
        return "too_little_aerosol"
    return "too_much_aerosol" if aod > settings.max_aod else None


def _at(wavelength_nm: float, spectrum: float | tuple[tuple[float, float], ...]) -> float:
    return float(np.interp(wavelength_nm, *np.transpose(spectrum))) if isinstance(spectrum, tuple) else spectrum


def irradiance_at_1_au(wavelength_nm: float, settings: RetrievalSettings) -> float:
    sunlight = settings.solar_irradiance
    return solar_irradiance(wavelength_nm) if sunlight is None else _at(wavelength_nm, sunlight)


def air_of(
    message: Almucantar, zenith_deg: float, sun_distance_au: float, rules: Rules
) -> tuple[Air, dict[str, float]]:
    """The values to use, and those among them that are assumed. The air is the one that the Sun's readings assume."""
    given = {name: getattr(message.atmosphere, name, None) for name in Air._fields}
    if None not in given.values():
        return Air._make(given.values()), {}
    settings, wavelength_nm = rules.retrieval, message.wavelength_nm
    ground, gases = settings.surface_albedo, settings.gas_optical_depth
    air = air_above(rules, message.site, message.solar_day)
    pressure_hpa = settings.pressure_hpa or air.pressure_hpa
    amounts = pressure_hpa, air.ozone_du, air.nitrogen_dioxide_du, air.water_vapour_cm
    usual = Air(
        land_albedo(wavelength_nm, zenith_deg) if ground is None else _at(wavelength_nm, ground),
        pressure_hpa,
        float(gas_optical_depth(wavelength_nm, *amounts)) if gases is None else _at(wavelength_nm, gases),
        irradiance_at_1_au(wavelength_nm, settings) / sun_distance_au**2,
    )
    assumed = {name: float(f"{value:.5g}") for name, value in usual._asdict().items() if given[name] is None}
    return Air._make((given | assumed).values()), assumed
