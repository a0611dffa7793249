"""CDISORT as the oracle of the radiative transfer, and aerosols by Mie theory to try it on."""

from functools import cache
from typing import NamedTuple

import miepython
import nanodisort
import numpy as np
from numpy.polynomial import legendre

from processors.atmosphere import rayleigh_optical_depth
from processors.geometry import scattering_angle
from processors.retrieval.angles import GRID_DEG, rayleigh_phase, to_moments
from processors.retrieval.transfer import circle_of, multiple_scattering, single_scattering
from tools.mie_table import Mode, Model, cross_sections

AZIMUTHS_DEG = np.array(
    [2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, *range(10, 20, 2), *range(20, 50, 5), *range(50, 100, 10), *range(100, 181, 20)]
)
PRESSURE_HPA = 1000.0

_INDICES = (1.38 - 0.002j, 1.42 - 0.008j, 1.52 - 0.025j, 1.53 - 0.003j)
SIZES = np.geomspace(0.05, 220, 300)  # 2πr/λ
_LARGEST_UM = 15.0
# The phase function of mineral grains over that at 30°, as recalled from laboratory measurements of feldspar.
_GRAINS = {30: 1, 40: 0.54, 50: 0.32, 60: 0.205, 80: 0.1, 100: 0.063, 120: 0.051, 140: 0.049, 160: 0.053, 180: 0.07}
_TERMS = 250  # of the Mie series; the phase function then has twice as many moments


class Sky(NamedTuple):
    wavelength_nm: float
    zenith_deg: float
    surface_albedo: float
    aod: float
    ssa: float
    moments: np.ndarray  # χ_l of the aerosol

    @property
    def rayleigh_depth(self):
        return float(rayleigh_optical_depth(self.wavelength_nm, PRESSURE_HPA))

    def phase(self, angle_deg):
        return _series(self.moments, angle_deg)

    def layer(self, molecules=1.0, aerosol=1.0):
        """The optical depth and ωτχ_l of a layer that holds these shares of each."""
        moments = aerosol * self.aod * self.ssa * self.moments
        moments[[0, 2]] += molecules * self.rayleigh_depth * np.array([1, 0.1])
        return aerosol * self.aod + molecules * self.rayleigh_depth, moments


def _series(moments, angle_deg):
    """`moments` is [l] or [l, scan, 1]."""
    return legendre.legval(np.cos(np.radians(angle_deg)), (moments.T * (2 * np.arange(len(moments)) + 1)).T, False)


@cache
def spheres(index):
    """For each size: the extinction efficiency, and the scattering efficiency times χ_l."""
    (cosine, weights), n = legendre.leggauss(2 * _TERMS + 2), np.arange(1, _TERMS + 1)
    pi = np.zeros((_TERMS + 1, len(cosine)))
    pi[1] = 1
    for k in n[1:]:
        pi[k] = ((2 * k - 1) * cosine * pi[k - 1] - k * pi[k - 2]) / (k - 1)
    pi, tau = pi[1:], n[:, None] * cosine * pi[1:] - (n + 1)[:, None] * pi[:-1]
    a, b = np.zeros((2, len(SIZES), _TERMS), complex)
    for row, size in enumerate(SIZES):
        found_a, found_b = miepython.coefficients(index, size)
        a[row, : len(found_a)], b[row, : len(found_b)] = found_a, found_b
    extinction = 2 * (a + b).real @ (2 * n + 1) / SIZES**2
    a, b = (terms * (2 * n + 1) / (n * (n + 1)) for terms in (a, b))
    intensity = (abs(a @ pi + b @ tau) ** 2 + abs(a @ tau + b @ pi) ** 2) / SIZES[:, None] ** 2
    return extinction, intensity * weights @ legendre.legvander(cosine, 2 * _TERMS)


def random_skies(count, seed, aod=(0.05, 1.2), zenith_deg=(50, 78)):
    """From smoke to dust: two lognormal modes of spheres, in the four channels."""
    rng, skies = np.random.default_rng(seed), []
    for _ in range(count):
        wavelength_nm, index = rng.choice([440.0, 675.0, 870.0, 1020.0]), rng.choice(_INDICES)
        fine = Mode(1, rng.uniform(0.12, 0.22), rng.uniform(0.38, 0.5))
        coarse = Mode(np.exp(rng.uniform(*np.log([0.25, 12]))), rng.uniform(1.8, 3.6), rng.uniform(0.58, 0.8))
        radii_um = SIZES * wavelength_nm / (2000 * np.pi)
        areas = cross_sections(Model((fine, coarse), index), radii_um) * (radii_um < _LARGEST_UM)
        extinction, moments = (areas @ table for table in spheres(index))
        scene = rng.uniform(*zenith_deg), rng.uniform(0.02, 0.4), np.exp(rng.uniform(*np.log(aod)))
        skies.append(Sky(*map(float, (wavelength_nm, *scene, moments[0] / extinction)), moments / moments[0]))
    return skies


@cache
def _state(streams, layers, moments, azimuths):
    state = nanodisort.DisortState()
    state.nstr, state.nlyr, state.nmom, state.nphi = streams, layers, moments - 1, azimuths
    state.ntau = state.numu = 1
    state.usrtau = state.usrang = state.lamber = state.quiet = True
    state.intensity_correction = state.old_intensity_correction = True
    state.onlyfl = state.planck = False
    state.allocate()
    state.fbeam, state.phi0, state.fisot = 1.0, 0.0, 0.0
    return state, (legendre.leggauss(streams // 2)[0] + 1) / 2


def disort(layers, cosine, azimuth_deg, surface_albedo, streams, azimuth_tolerance=0.0, view_cosine=None):
    """The almucantar, or another circle, under layers of (τ, ωτχ_l), from the top down, for unit irradiance."""
    depths, moments = map(np.array, zip(*layers, strict=True))
    state, nodes = _state(streams, *moments.shape, len(azimuth_deg))
    if np.abs(nodes / cosine - 1).min() < 1.1e-4:  # CDISORT refuses a Sun on one of its streams
        cosine *= 1 + 2.3e-4
    state.dtauc, state.ssalb = depths, np.minimum(moments[:, 0] / depths, 1 - 1e-6)
    state.pmom = np.asfortranarray((moments / moments[:, :1]).T)
    state.utau, state.phi = depths.sum(keepdims=True), np.array(azimuth_deg)
    state.umu = np.array([-(view_cosine or cosine)])
    state.umu0, state.albedo, state.accur = cosine, surface_albedo, azimuth_tolerance
    state.solve()
    return np.array(state.uu).ravel()


def reference(sky, layers=None, streams=(26, 30, 34, 38, 42)):
    """The median over several counts of streams, since any one count is off by several percent on a few skies."""
    cosine, layers = np.cos(np.radians(sky.zenith_deg)), layers or [sky.layer()]
    return np.median([disort(layers, cosine, AZIMUTHS_DEG, sky.surface_albedo, n) for n in streams], axis=0)


def as_dust(sky):
    """With the level side and back of irregular grains, in place of the dark side and the rainbow of spheres."""
    cosine, weights = legendre.leggauss(2 * _TERMS + 2)
    angle_deg = np.degrees(np.arccos(cosine))
    smooth = sky.phase(angle_deg)
    grains = np.exp(np.interp(angle_deg, list(_GRAINS), np.log(list(_GRAINS.values()))))
    share = np.clip((angle_deg - 25) / 20, 0, 1)
    phase = (1 - share) * smooth + share * grains * (share * smooth @ weights) / (share * grains @ weights)
    return sky._replace(moments=phase * weights @ legendre.legvander(cosine, 2 * _TERMS) / 2)


def disort_solver(streams, moment_count, azimuth_tolerance):
    """CDISORT in the place of `multiple_scattering`."""

    def solve(circle, depth, moments, surface_albedo):
        moments = moments[:, :moment_count] * np.minimum(1, (1 - 1e-6) * depth / moments[:, 0])[:, None]
        rows = zip(depth, moments, 1 / circle.secant, circle.azimuth_deg, surface_albedo, strict=True)
        total = [disort([(tau, terms)], *view, streams, azimuth_tolerance) for tau, terms, *view in rows]
        once = _series(moments.T[..., None], circle.angle_deg) * single_scattering(circle.secant, depth)[:, None]
        return np.array(total) - once

    return solve


def modelled(skies, solver=multiple_scattering):
    """The almucantars as the retrieval models them: from the phase function on its grid."""
    zenith_deg, surface_albedo = np.array([(sky.zenith_deg, sky.surface_albedo) for sky in skies]).T
    depth = np.array([sky.layer()[0] for sky in skies])
    circle = circle_of(zenith_deg, np.tile(AZIMUTHS_DEG, (len(skies), 1)))

    def source(sky, angle_deg):
        return sky.aod * sky.ssa * sky.phase(angle_deg) + sky.rayleigh_depth * rayleigh_phase(angle_deg)

    once = np.array([source(sky, scattering_angle(sky.zenith_deg, AZIMUTHS_DEG)) for sky in skies])
    moments = np.array([source(sky, GRID_DEG) for sky in skies]) @ to_moments()
    return once * single_scattering(circle.secant, depth)[:, None] + solver(circle, depth, moments, surface_albedo)
