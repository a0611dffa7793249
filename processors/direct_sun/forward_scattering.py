"""Light that aerosol scatters into the field of view adds to the beam, and so hides optical depth."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from processors.arrays import Floats
from processors.direct_sun import mie_table
from processors.direct_sun.result import DirectSunResult, ForwardScattering
from processors.direct_sun.settings import Aerosol, Aperture, ForwardScatteringSettings
from processors.messages import Message
from processors.results import Result
from processors.rules import Rules


class Geometry(NamedTuple):
    """All light within the slope angle is accepted, and none beyond the limit angle. Both are half angles."""

    slope_deg: float
    limit_deg: float


GEOMETRIES: dict[Aperture, Geometry] = {
    "pyrheliometer": Geometry(1.0, 4.0),
    "two_degree": Geometry(0.4, 1.6),
    "skynet": Geometry(0.2, 0.8),
}
_NOMINAL_DEG = ForwardScatteringSettings().field_of_view_deg


def acceptance(angle_deg: Floats, geometry: Geometry) -> Floats:
    """The share of the detector that light from an angle reaches: the overlap of two circles."""
    front = (geometry.limit_deg + geometry.slope_deg) / 2
    back = (geometry.limit_deg - geometry.slope_deg) / 2

    def segment(own: float, other: float) -> Floats:
        half = np.arccos(np.clip((angle_deg**2 + own**2 - other**2) / (2 * angle_deg * own), -1, 1))
        return np.asarray(own**2 * (half - np.sin(2 * half) / 2))

    return (segment(front, back) + segment(back, front)) / (np.pi * back**2)


def _at_wavelength(values: Sequence[float], wavelength_nm: float) -> float:
    """Beyond the table, its nearest end holds."""
    return float(np.exp(np.interp(np.log(wavelength_nm), np.log(mie_table.WAVELENGTHS_NM), np.log(values))))


def share_within(aerosol: Aerosol, wavelength_nm: float, angle_deg: Floats) -> Floats:
    """The share of scattered light within each half angle, of up to 5°."""
    angles = np.array(mie_table.ANGLES_DEG)
    ppm = [_at_wavelength(column, wavelength_nm) for column in zip(*mie_table.WITHIN_PPM[aerosol], strict=True)]
    angle_deg = np.minimum(angle_deg, angles[-1])
    return np.asarray(1e-6 * angle_deg**2 * np.exp(np.interp(angle_deg, angles, np.log(ppm / angles**2))))


def epsilon(aerosol: Aerosol, wavelength_nm: float, geometry: Geometry) -> float:
    """The share of scattered light that the aperture accepts: ε of γ ≈ ε ω τ m."""
    edges_deg = np.linspace(geometry.slope_deg, geometry.limit_deg, 41)
    within = share_within(aerosol, wavelength_nm, edges_deg)
    if geometry.slope_deg == geometry.limit_deg:
        return float(within[0])
    return float(within[0] + np.diff(within) @ acceptance((edges_deg[:-1] + edges_deg[1:]) / 2, geometry))


@lru_cache(maxsize=16_384)
def hidden_share(aerosol: Aerosol, aperture: Aperture, field_of_view_deg: float, wavelength_nm: float) -> float:
    """ε ω: the share of the aerosol's optical depth that the instrument misses."""
    geometry = GEOMETRIES.get(aperture) or Geometry(field_of_view_deg / 2, field_of_view_deg / 2)
    return epsilon(aerosol, wavelength_nm, geometry) * _at_wavelength(mie_table.ALBEDO[aerosol], wavelength_nm)


def choose_aerosol(angstrom: float | None, aod_500: float | None, settings: ForwardScatteringSettings) -> Aerosol:
    """With no spectrum to go by it is urban, whose correction is the smallest."""
    if settings.aerosol != "auto":
        return settings.aerosol
    if angstrom is None or angstrom >= settings.urban_from_angstrom:
        return "urban"
    return "desert" if (aod_500 or 0) >= settings.desert_from_aod else "maritime"


def settings_in_use(rules: Rules, measurement: Message | Result) -> ForwardScatteringSettings:
    """The settings, with the nominal field of view of the measurement's deployment where the register gives one."""
    settings = rules.direct_sun.forward_scattering
    if rules.register.deployments:
        deployment = rules.register.deployment(measurement.instrument, measurement.time.date())
        if deployment and deployment.field_of_view_deg:
            return replace(settings, field_of_view_deg=deployment.field_of_view_deg)
    return settings


@lru_cache(maxsize=1024)
def assume(
    aerosol: Aerosol, settings: ForwardScatteringSettings, measured_deg: float | None = None
) -> ForwardScattering:
    """A named geometry comes first, then the measured field of view, then that of the settings."""
    if geometry := GEOMETRIES.get(settings.aperture):
        return ForwardScattering(aerosol, settings.aperture, geometry.slope_deg + geometry.limit_deg, "settings")
    if measured_deg:
        return ForwardScattering(aerosol, "round", measured_deg, "measured")
    own = settings.field_of_view_deg != _NOMINAL_DEG
    return ForwardScattering(aerosol, "round", settings.field_of_view_deg, "settings" if own else "nominal")


@lru_cache(maxsize=4096)
def hidden_shares(assumed: ForwardScattering, filters_nm: tuple[float, ...]) -> list[float]:
    """Each filter's ε ω. The error is −ε ω τ, so τ = τ_apparent / (1 − ε ω)."""
    return [hidden_share(assumed.aerosol, assumed.aperture, assumed.field_of_view_deg, nm) for nm in filters_nm]


def reassume(reading: DirectSunResult, settings: ForwardScatteringSettings, measured_deg: float) -> None:
    """Corrects a delivered reading anew, for a field of view that was measured."""
    if before := reading.forward_scattering:
        reading.forward_scattering = after = assume(before.aerosol, settings, measured_deg)
        filters_nm = tuple([channel.wavelength_nm for channel in reading.channels])
        shares = zip(reading.channels, hidden_shares(before, filters_nm), hidden_shares(after, filters_nm), strict=True)
        for channel, old, new in shares:
            if channel.aod_corrected is not None:
                channel.aod_corrected = round(channel.aod_corrected * (1 - old) / (1 - new), 6)
