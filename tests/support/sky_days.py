"""Weeks of almucantars and Sun readings from CDISORT and Mie theory, with known constants.

Nothing here follows the sky calibration's own model. The aerosol lies under the molecules, the ground is not the
assumed one, and the amount, the size and the absorption of the aerosol all change from day to day and along the day.
"""

from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np

from processors.almucantar.message import Almucantar, AzimuthSweep
from processors.atmosphere import gas_optical_depth, rayleigh_optical_depth
from processors.direct_sun.message import Channel, DirectSun
from processors.geometry import air_mass
from processors.messages import Site
from processors.retrieval.usual import solar_irradiance
from processors.sun import standard_pressure_hpa, sun_distance_au, sun_position
from tests.support import cdisort
from tools.mie_table import Mode, Model, cross_sections

SUN_COUNTS = {440: 11_000.0, 675: 22_000.0, 870: 18_000.0, 1020: 10_000.0}
AUREOLE_DEG = [3, 3.5, 4, 5, 6]
SKY_DEG = [float(angle) for angle in cdisort.AZIMUTHS_DEG if angle >= 6]
_SKY_OVER_AUREOLE = 4.0
_CLEAN, _SOOTY, _DUST = 1.38 - 0.002j, 1.52 - 0.025j, 1.53 - 0.003j
_SERIES_ZENITHS_DEG = (76, 70, 60, 50)


@cache
def _optics(index, is_coarse, wavelength_nm):
    """Extinction, and scattering times χ_l, for one unit of volume."""
    radii_um = cdisort.SIZES * wavelength_nm / (2000 * np.pi)
    mode = Mode(1, 2.4, 0.68) if is_coarse else Mode(1, 0.15, 0.45)
    areas = cross_sections(Model((mode,), index), radii_um) * (radii_um < 15)
    extinction, moments = (areas @ table for table in cdisort.spheres(index))
    return extinction, moments[:300]


def _aerosol(wavelength_nm, depth_440, coarse_share, sooty_share):
    """τ and ωτχ_l. The shares are those of the depth at 440 nm, and of its fine part."""
    fine = 1 - coarse_share
    parts = (_CLEAN, False, fine * (1 - sooty_share)), (_SOOTY, False, fine * sooty_share), (_DUST, True, coarse_share)
    scaled = [(depth_440 * share / _optics(*kind, 440)[0], _optics(*kind, wavelength_nm)) for *kind, share in parts]
    return tuple(sum(volume * optics[k] for volume, optics in scaled) for k in (0, 1))


class Station:
    """One instrument at a random site. `loss(day, nm)` gives its k, and `sky_loss` the sky's if that differs."""

    def __init__(self, seed, *, in_counts, loss=lambda day, nm: 0.0, sky_loss=None, depth_440=None, snow_from=None):
        self.rng = rng = np.random.default_rng(seed)
        self.in_counts, self.loss, self.sky_loss, self.snow_from = in_counts, loss, sky_loss or loss, snow_from
        self.site = Site("Plain", round(rng.uniform(15, 45), 2), 0.0, round(rng.uniform(0, 1200)))
        self.start = datetime(2021, 1, 1, tzinfo=UTC) + timedelta(days=int(rng.integers(365)))
        self.pressure_hpa = float(standard_pressure_hpa(self.site.elevation_m))
        log_depth = np.log(depth_440) if depth_440 else rng.uniform(*np.log([0.08, 0.5]))
        self.usual = np.array([log_depth, *rng.normal(-0.7, 0.9, 2)])  # and the logits of the coarse and sooty shares
        self.soot_at_dawn = rng.normal(0.8, 0.8)  # the same every day, which no number of days averages out
        visible, infrared = rng.uniform(0.6, 2.2), rng.uniform(0.4, 1.4)
        self.ground = {440: 0.05 * visible, 675: 0.12 * visible, 870: 0.27 * infrared, 1020: 0.28 * infrared}
        gain = rng.uniform(4000, 6000) * 3.445e-4 if in_counts else rng.normal(1, 0.02)
        self.gain = {nm: gain * rng.normal(1, 0.02) for nm in SUN_COUNTS}

    def days(self, count):
        """A list of messages for each day, in order of time."""
        weather = self.rng.normal(size=3)
        for day in range(count):
            weather = 0.5 * weather + 0.87 * self.rng.normal(size=3)
            yield sorted(self._day(day, self.usual + weather * [0.5, 0.6, 0.6]), key=lambda message: message.time)

    def _day(self, day, level):
        midnight = self.start + timedelta(days=day)
        minutes = np.arange(240, 1200, 2)
        place = self.site.latitude, self.site.longitude, self.site.elevation_m
        zenith_deg = sun_position(midnight.timestamp() + 60.0 * minutes, *(np.full(len(minutes), x) for x in place))[0]
        crossings = {int(k) for limit in _SERIES_ZENITHS_DEG for k in np.flatnonzero(np.diff(zenith_deg < limit))}
        series = crossings | ({int(zenith_deg.argmin())} if zenith_deg.min() > 45 else set())
        phases = self.rng.uniform(0, 2 * np.pi, (2, 3))
        for k in sorted({*range(0, len(minutes), 15), *(k + step for k in series for step in (-1, 0, 2))}):
            if zenith_deg[k] > 80:
                continue
            hours = minutes[k] / 60
            state = level + [0.15, 0.25, 0.3] * np.sin(2 * np.pi * hours / np.array([[14], [5]]) + phases).sum(axis=0)
            state[2] += self.soot_at_dawn * (np.exp(-(((hours - 7) / 2.5) ** 2)) - 0.3)
            mixture = np.exp(state[0]), *(1 / (1 + np.exp(-state[1:])))
            time = midnight + timedelta(minutes=int(minutes[k]))
            if k in series:
                yield from (self._scan(day, time, zenith_deg[k], nm, mixture) for nm in SUN_COUNTS)
            else:
                yield self._sun(day, time, zenith_deg[k], mixture)

    def _header(self, time):
        return {"schema": 1, "instrument": "77", "site": self.site, "time": time}

    def _top(self, time, wavelength_nm, mass):
        """The share of the light at 1 AU that gets past the gases."""
        distance_au = sun_distance_au(np.array([time.timestamp()]))[0]
        return np.exp(-mass * gas_optical_depth(wavelength_nm, self.pressure_hpa)) / distance_au**2

    def _sun(self, day, time, zenith_deg, mixture):
        mass, channels = float(air_mass(zenith_deg)), []
        for nm, constant in SUN_COUNTS.items():
            slant = mass * _aerosol(nm, *mixture)[0] + self.loss(day, nm) + self.rng.normal(0, 0.002)
            if self.in_counts:
                beam = self._top(time, nm, mass) * np.exp(-slant - mass * rayleigh_optical_depth(nm, self.pressure_hpa))
                channels.append(Channel(nm, signal=[float(round(constant * beam))] * 3))
            else:
                channels.append(Channel(nm, aod=round(float(slant) / mass, 6), triplet_range=0.001))
        stamp = time - timedelta(seconds=30 * self.in_counts)  # a triplet bears the time of its first reading
        return DirectSun(**self._header(stamp), channels=channels, head_temperature_c=25.0)

    def _scan(self, day, time, zenith_deg, nm, mixture):
        mass, cosine = float(air_mass(zenith_deg)), np.cos(np.radians(zenith_deg))
        depth, moments = _aerosol(nm, *mixture)
        molecules = np.zeros_like(moments)
        molecules[[0, 2]] = rayleigh_optical_depth(nm, self.pressure_hpa) * np.array([1, 0.1])
        layers = [(0.8 * molecules[0], 0.8 * molecules), (depth + 0.2 * molecules[0], moments + 0.2 * molecules)]
        layers = [(mass * cosine * tau, mass * cosine * terms) for tau, terms in layers]  # the Earth is round
        ground = 0.7 if self.snow_from is not None and day >= self.snow_from else self.ground[nm]
        sky = cdisort.disort(layers, cosine, AUREOLE_DEG + SKY_DEG, ground, streams=16)
        sky *= self._top(time, nm, mass) * self.gain[nm] * np.exp(self.rng.normal(-self.sky_loss(day, nm), 0.005))
        sky *= SUN_COUNTS[nm] if self.in_counts else solar_irradiance(nm)
        sky[: len(AUREOLE_DEG)] /= _SKY_OVER_AUREOLE if self.in_counts else 1
        sweeps = []
        for sign in (1, -1):
            read = (sky * self.rng.normal(1, 0.005, len(sky))).round(0 if self.in_counts else 5).tolist()
            sweeps.append(AzimuthSweep("aureole", [sign * x for x in AUREOLE_DEG], read[: len(AUREOLE_DEG)]))
            sweeps.append(AzimuthSweep("sky", [sign * x for x in SKY_DEG], read[len(AUREOLE_DEG) :]))
        unit = "counts" if self.in_counts else "radiance"
        return Almucantar(**self._header(time), wavelength_nm=nm, sweeps=sweeps, unit=unit, head_temperature_c=25.0)
