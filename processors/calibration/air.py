"""The pressure and the gases above a site on a day, and how well each is known."""

import math
from datetime import date
from functools import lru_cache
from typing import NamedTuple, Protocol

from processors.atmosphere import Air, relative_gravity
from processors.calibration.terrain import Terrain, terrain_at
from processors.messages import Site
from processors.rules import Rules
from processors.sun import standard_pressure_hpa

# One standard deviation of a value for that day, and of the weather about a usual one.
_PRESSURE_HPA, _USUAL_PRESSURE_HPA = 2.0, 7.0
_OZONE_DU, _USUAL_OZONE_DU = 10.0, 40.0
_NITROGEN_DIOXIDE_DU, _USUAL_NITROGEN_DIOXIDE_DU = 0.1, 0.2
_WATER_SHARE, _USUAL_WATER_CM = 0.1, 1.2
_ANYWHERE = Terrain(0.0, 1000.0)
_SCALE_HEIGHT_M = 8400.0


class Reading(Protocol):
    pressure_hpa: float | None
    ozone_du: float | None
    no2_du: float | None
    precipitable_water_cm: float | None


class KnownAir(NamedTuple):
    air: Air
    pressure_uncertainty_hpa: float
    ozone_uncertainty_du: float
    nitrogen_dioxide_uncertainty_du: float
    water_uncertainty_cm: float
    elevation_uncertainty_hpa: float  # the part of the pressure's that an unknown elevation brings

    def with_water(self, water_cm: float) -> "KnownAir":
        air = self.air._replace(water_vapour_cm=water_cm)
        return self._replace(air=air, water_uncertainty_cm=_WATER_SHARE * water_cm)

    def uncertainties(self) -> tuple[float, ...]:
        """Of each of the air's `amounts`."""
        gases = self.ozone_uncertainty_du, self.nitrogen_dioxide_uncertainty_du, self.water_uncertainty_cm
        return self.pressure_uncertainty_hpa, 0.0, *gases, 0.0


def air_above(rules: Rules, site: Site, day: date, *readings: Reading) -> Air:
    return known_air(rules, site, day, *readings).air


def known_air(rules: Rules, site: Site, day: date, *readings: Reading) -> KnownAir:
    """Each amount as the first reading states it; else the register's for that day; else the settings' usual one."""
    known = _stated_air(
        rules,
        site,
        day,
        next((one.pressure_hpa for one in readings if one.pressure_hpa), None),
        next((one.ozone_du for one in readings if one.ozone_du), None),
        next((one.no2_du for one in readings if one.no2_du is not None), None),
    )
    water_cm = next((one.precipitable_water_cm for one in readings if one.precipitable_water_cm), None)
    return known.with_water(water_cm) if water_cm else known


@lru_cache(maxsize=1024)
def _stated_air(
    rules: Rules, site: Site, day: date, pressure_hpa: float | None, ozone_du: float | None, no2_du: float | None
) -> KnownAir:
    usual = rules.direct_sun.gases
    if weather := rules.register.weather_at(site.name, day):
        pressure_hpa, ozone_du = pressure_hpa or weather.pressure_hpa, ozone_du or weather.ozone_du
    pressure_uncertainty_hpa = _PRESSURE_HPA if pressure_hpa else _USUAL_PRESSURE_HPA
    pressure_hpa, by_elevation_hpa = pressure_hpa or usual.pressure_hpa, 0.0
    if pressure_hpa is None:
        ground = _ground(site)
        pressure_hpa = float(standard_pressure_hpa(ground.elevation_m))
        by_elevation_hpa = pressure_hpa * ground.uncertainty_m / _SCALE_HEIGHT_M
    air = Air(
        pressure_hpa,
        ozone_du or usual.ozone_du,
        usual.nitrogen_dioxide_du if no2_du is None else no2_du,
        usual.water_vapour_cm,
        1.0 if site.latitude is None else relative_gravity(site.latitude, site.elevation_m or 0.0),
    )
    return KnownAir(
        air,
        math.hypot(pressure_uncertainty_hpa, by_elevation_hpa),
        _OZONE_DU if ozone_du else _USUAL_OZONE_DU,
        _USUAL_NITROGEN_DIOXIDE_DU if no2_du is None else _NITROGEN_DIOXIDE_DU,
        _USUAL_WATER_CM,
        by_elevation_hpa,
    )


def _ground(site: Site) -> Terrain:
    if site.elevation_m is not None:
        return Terrain(site.elevation_m, 0.0)
    if site.latitude is None or site.longitude is None:
        return _ANYWHERE
    return terrain_at(site.latitude, site.longitude)
