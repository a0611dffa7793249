"""Almucantars and principal planes, as a Cimel CE318 reads them."""

import numpy as np

from processors.almucantar.message import Almucantar, Atmosphere, AzimuthSweep
from processors.arrays import Floats
from processors.principal_plane.message import OffsetSweep, PrincipalPlane
from streams.simulator.clouds import HAZARDS, overcast
from streams.simulator.scene import Scene
from streams.simulator.sky import CHANNELS_NM, SURFACE_ALBEDO, radiance

_NEAR = [2.0, 2.5, 3.0, 3.5, 4.0, 5.0, 6.0]
_FAR = [float(a) for a in (6, 7, 8, *range(10, 20, 2), *range(20, 50, 5), *range(50, 100, 10), *range(100, 180, 20))]
_AUREOLE = [-a for a in reversed(_NEAR)] + _NEAR
_CIRCLE = [*_FAR, 180.0, *(-a for a in reversed(_FAR))]
_PLANE = [float(a) for a in (*range(6, 18, 2), *range(20, 70, 5), *range(70, 160, 10))]
_AZIMUTHS_DEG = np.array(_AUREOLE + _CIRCLE + _AUREOLE)
_OFFSETS_DEG = np.array(_AUREOLE + _PLANE)
_PLANE_CHANNELS = [0, 2]

_NOISE = 0.004
_FLARE_INSIDE_DEG = 1.55
_LOWEST_VIEW_DEG = 85.0
_OBSTRUCTION_BRIGHTNESS = 0.3


def _disturbance(scene: Scene, along_deg: Floats, angle_deg: Floats, sky_gain: slice) -> Floats:
    """Cloud, the ratio of the gains, and direct sunlight that flares into a view too near the Sun."""
    factor = 1 + 10 * np.maximum(_FLARE_INSIDE_DEG - angle_deg, 0) ** 2
    factor[sky_gain] *= scene.condition.sky_to_aureole_ratio
    if scene.cloud != "none":
        hazard = overcast if scene.cloud == "overcast" else HAZARDS[scene.rng.integers(len(HAZARDS))]
        factor *= hazard(scene.rng, along_deg, angle_deg)
    return np.asarray(factor)


def _angle_from_sun(zenith_deg: float, view_zenith_deg: Floats, azimuth_deg: Floats | float) -> Floats:
    sun, view = np.radians(zenith_deg), np.radians(view_zenith_deg)
    cosine = np.cos(sun) * np.cos(view) + np.sin(sun) * np.sin(view) * np.cos(np.radians(azimuth_deg))
    return np.asarray(np.degrees(np.arccos(np.clip(cosine, -1, 1))))


def _read(scene: Scene, true: Floats) -> list[list[float | None]]:
    calibrated = true * scene.condition.sky_calibration
    readings: list[list[float | None]] = (calibrated * scene.rng.normal(1, _NOISE, true.shape)).round(4).tolist()
    return readings


def almucantars(scene: Scene) -> list[Almucantar]:
    """One full circle in each channel. A positive error makes the instrument look short of its command."""
    zenith_deg, air = round(float(scene.zenith_deg[0]), 3), scene.air
    vertical_deg, horizontal_deg = scene.track()
    azimuth_deg = _AZIMUTHS_DEG - horizontal_deg / np.sin(np.radians(zenith_deg))
    view_deg = np.array([zenith_deg - vertical_deg])
    angle_deg = _angle_from_sun(zenith_deg, view_deg, azimuth_deg)
    circle = slice(len(_AUREOLE), -len(_AUREOLE))
    factor = _disturbance(scene, _AZIMUTHS_DEG, angle_deg, circle)
    if (wall := scene.condition.obstruction) and 90 - zenith_deg < wall.below_elevation_deg:
        off_centre_deg = (scene.azimuth_deg[0] + azimuth_deg - wall.compass_deg + 180) % 360 - 180
        factor[np.abs(off_centre_deg) <= wall.width_deg / 2] *= _OBSTRUCTION_BRIGHTNESS
    columns = CHANNELS_NM, air.aod(CHANNELS_NM).round(5), SURFACE_ALBEDO, air.irradiance.round(3)
    readings = _read(scene, radiance(air, zenith_deg, view_deg, angle_deg) * factor)
    return [
        Almucantar(
            **scene.envelope(),
            wavelength_nm=wavelength_nm,
            solar_zenith_deg=zenith_deg,
            sweeps=[
                AzimuthSweep("aureole", _AUREOLE.copy(), read[: circle.start]),
                AzimuthSweep("sky", _CIRCLE.copy(), read[circle]),
                AzimuthSweep("aureole", _AUREOLE.copy(), read[circle.stop :]),
            ],
            atmosphere=Atmosphere(aod, albedo, air.pressure_hpa, gas_optical_depth=0.0, solar_irradiance=irradiance),
        )
        for read, (wavelength_nm, aod, albedo, irradiance) in zip(readings, np.transpose(columns).tolist(), strict=True)
    ]


def principal_planes(scene: Scene) -> list[PrincipalPlane]:
    """From below the Sun, through the zenith, to near the opposite horizon."""
    zenith_deg = round(float(scene.zenith_deg[0]), 3)
    vertical_deg, horizontal_deg = scene.track()
    offset_deg = _OFFSETS_DEG[zenith_deg + _LOWEST_VIEW_DEG >= _OFFSETS_DEG]
    view_deg = zenith_deg - offset_deg - vertical_deg  # negative past the zenith
    angle_deg = _angle_from_sun(zenith_deg, view_deg, horizontal_deg / np.sin(np.radians(zenith_deg)))
    far = slice(len(_AUREOLE), None)
    factor = _disturbance(scene, offset_deg, angle_deg, far)
    readings = _read(scene, radiance(scene.air, zenith_deg, view_deg, angle_deg)[_PLANE_CHANNELS] * factor)
    return [
        PrincipalPlane(
            **scene.envelope(),
            wavelength_nm=wavelength_nm,
            solar_zenith_deg=zenith_deg,
            sweeps=[
                OffsetSweep("aureole", _AUREOLE.copy(), read[: far.start]),
                OffsetSweep("sky", offset_deg[far].tolist(), read[far]),
            ],
        )
        for read, wavelength_nm in zip(readings, CHANNELS_NM[_PLANE_CHANNELS].tolist(), strict=True)
    ]
