"""Direct-Sun readings."""

from functools import cache

import numpy as np

from processors.arrays import Floats
from processors.atmosphere import (
    gas_optical_depth,
    ozone_air_mass,
    ozone_optical_depth,
    rayleigh_optical_depth,
    relative_gravity,
)
from processors.direct_sun.message import Channel, DirectSun
from processors.geometry import air_mass
from streams.simulator.scene import Scene
from streams.simulator.schedule import TRACK_STEP_S
from streams.simulator.stories import FAULTY_CHANNEL_NM

# Counts above the atmosphere at 1 AU, by channel in nm, for an instrument of sensitivity 1.
TOP_COUNTS = {440.0: 11_000.0, 500.0: 16_000.0, 675.0: 19_000.0, 870.0: 15_000.0, 1020.0: 12_000.0}

_SUN_CHANNELS_NM, _TOP_COUNTS = np.array(list(TOP_COUNTS.items())).T[..., None]
_OZONE_DEPTH = ozone_optical_depth(_SUN_CHANNELS_NM)
_FROZEN_AIR_MASS = 2.0
_READ_AFTER_S = np.array([0.0, 30.0, 60.0])


@cache
def _molecular_depths(pressure_hpa: float, gravity: float) -> Floats:
    """All but ozone, which lies higher and has its own air mass."""
    gases = gas_optical_depth(_SUN_CHANNELS_NM, pressure_hpa, ozone_du=0.0)
    return rayleigh_optical_depth(_SUN_CHANNELS_NM, pressure_hpa) / gravity + gases


def direct_sun(scene: Scene) -> list[DirectSun]:
    """A triplet in each channel, as raw counts by Beer's law and as the optical depth that those imply.

    Its time is that of the first reading, and its zenith angle that of the second, as in AERONET's files.
    """
    zenith_deg = _zenith_deg(scene)
    if scene.condition.trouble == "sun_not_found":
        dark = scene.rng.poisson(scene.condition.dark_counts, (len(TOP_COUNTS), 3)).astype(float).tolist()
        channels = [Channel(nm, signal=counts) for nm, counts in zip(TOP_COUNTS, dark, strict=True)]
    else:
        depth, counts = _frozen(scene) if scene.condition.trouble == "stuck" else _measured(scene, zenith_deg)
        columns = (depth.sum(axis=1) / 3).round(5), np.ptp(depth, axis=1).round(5), counts.round(1)
        channels = [Channel(*fields) for fields in zip(TOP_COUNTS, *(one.tolist() for one in columns), strict=True)]
    return [DirectSun(**scene.envelope(), channels=channels, solar_zenith_deg=round(float(zenith_deg[1]), 3))]


def _zenith_deg(scene: Scene) -> Floats:
    """At each of the triplet's readings, on the parabola through the scene's three positions of the Sun."""
    now, soon, later = scene.zenith_deg
    steps = _READ_AFTER_S / TRACK_STEP_S
    return np.asarray(now + steps * (soon - now) + steps * (steps - 1) / 2 * (later - 2 * soon + now))


def _measured(scene: Scene, zenith_deg: Floats) -> tuple[Floats, Floats]:
    """The apparent optical depth and the counts, by channel and reading."""
    air, rng, condition = scene.air, scene.rng, scene.condition
    depth = air.aod(_SUN_CHANNELS_NM) + rng.normal(0, 0.0004, (len(TOP_COUNTS), 3))
    if scene.cloud != "none":  # grey, and uneven over the triplet's minute
        cloud_depth = rng.uniform(0.8, 1.2) if scene.cloud == "overcast" else rng.uniform(0.15, 0.6)
        depth += cloud_depth * (1 + rng.uniform(0.1, 0.25) * rng.permutation([-1, 0, 1]))
    transmission = (1 - condition.light_loss) * (1 - condition.channel_loss * (_SUN_CHANNELS_NM == FAULTY_CHANNEL_NM))
    depth -= np.log(transmission) / air_mass(zenith_deg)
    latitude_deg, elevation_m = scene.station.site.latitude or 0.0, scene.station.site.elevation_m or 0.0
    molecules = _molecular_depths(air.pressure_hpa, relative_gravity(latitude_deg, elevation_m))
    slant = air_mass(zenith_deg) * (depth + molecules)
    slant += ozone_air_mass(zenith_deg, latitude_deg, elevation_m) * _OZONE_DEPTH
    return depth, condition.sensitivity / air.sun_distance_au**2 * _TOP_COUNTS * np.exp(-slant)


def _frozen(scene: Scene) -> tuple[Floats, Floats]:
    """The same, from a control box that repeats one old reading."""
    aerosol = scene.air.aerosol
    depth = np.tile(aerosol.usual_aod_500 * aerosol.aod(_SUN_CHANNELS_NM), 3)
    return depth, scene.condition.sensitivity * _TOP_COUNTS * np.exp(-_FROZEN_AIR_MASS * depth)
