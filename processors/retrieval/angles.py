"""The fixed grid of scattering angles on which phase functions live, and the ways onto and off it."""

from functools import cache

import numpy as np

from processors.arrays import Floats, Ints

MOMENTS = 256
_NODES = 72


def _stretched(angle_deg: Floats) -> Floats:
    """Logarithmic in the aureole and linear beyond, so that a phase function is about equally smooth everywhere."""
    return np.arcsinh(angle_deg / 0.5) + angle_deg / 25


_FINE_DEG = np.linspace(0, 180, 18_001)
GRID_DEG: Floats = np.interp(np.linspace(0, _stretched(_FINE_DEG)[-1], _NODES), _stretched(_FINE_DEG), _FINE_DEG)


def interpolation(known_deg: Floats, count: Ints, wanted_deg: Floats) -> Floats:
    """Matrices [scan, wanted, known] of cubic Hermite interpolation, level beyond the ends.

    Each row of `known_deg` rises over its first `count` entries and then repeats the last of them.
    """
    known, last = _stretched(known_deg), count[:, None] - 1
    wanted = np.clip(_stretched(wanted_deg), known[:, :1], known[:, -1:])
    left = np.minimum((known[:, None, :] <= wanted[:, :, None]).sum(axis=2) - 1, last - 1)
    nodes = np.maximum(left - 1, 0), left, left + 1, np.minimum(left + 2, last)
    scan, row = np.ogrid[: len(known), : wanted.shape[1]]
    x0, x1, x2, x3 = (known[scan, node] for node in nodes)
    t = (wanted - x1) / (x2 - x1)
    rise = t * t * (3 - 2 * t)
    # Each slope is the secant over both neighbours, which stays calm where noisy nodes crowd together.
    leaving, arriving = t * (1 - t) ** 2 * (x2 - x1) / (x2 - x0), t * t * (t - 1) * (x2 - x1) / (x3 - x1)
    matrix = np.zeros((*wanted.shape, known.shape[1]))
    for node, weight in zip(nodes, (-leaving, 1 - rise - arriving, rise + leaving, arriving), strict=True):
        matrix[scan, row, node] += weight
    return matrix


def from_grid(angle_deg: Floats) -> Floats:
    """Matrices [scan, angle, grid] that read a function on the grid at each scan's angles."""
    flat = interpolation(GRID_DEG[None], np.array([_NODES]), angle_deg.reshape(1, -1))
    return flat.reshape(*angle_deg.shape, _NODES)


def on_angles(on_grid: Floats, angle_deg: Floats) -> Floats:
    """A positive function [scan, grid] at each scan's angles."""
    return np.asarray(np.exp(from_grid(angle_deg) @ np.log(on_grid)[..., None])[..., 0])


def _legendre(angle_deg: Floats) -> Floats:
    return np.asarray(np.polynomial.legendre.legvander(np.cos(np.radians(angle_deg)), MOMENTS - 1), dtype=np.float64)


@cache
def to_moments() -> Floats:
    """Matrix [grid, l] for χ_l = ½ ∫ P(φ) P_l(cos φ) sin φ dφ."""
    points, weights = np.polynomial.legendre.leggauss(16)
    half_deg = np.diff(GRID_DEG)[:, None] / 2
    angle_deg = (GRID_DEG[:-1, None] + half_deg * (points + 1)).ravel()
    weights = (np.radians(half_deg) * weights).ravel() * np.sin(np.radians(angle_deg)) / 2
    return np.asarray(from_grid(angle_deg).T @ (weights[:, None] * _legendre(angle_deg)))


@cache
def from_moments() -> Floats:
    """Matrix [l, grid] for Σ (2l + 1) χ_l P_l(cos φ), tapered at its end so that a sharp peak does not ring."""
    order = np.arange(MOMENTS)
    taper = np.cos(np.pi / 2 * np.clip(2 * order / MOMENTS - 1, 0, 1)) ** 2
    return np.asarray((_legendre(GRID_DEG) * (2 * order + 1) * taper).T)


def rayleigh_phase(angle_deg: Floats) -> Floats:
    """The molecules' phase function, with a mean of 1 over the sphere and no depolarisation."""
    return np.asarray(0.75 * (1 + np.cos(np.radians(angle_deg)) ** 2))


@cache
def to_hemispheres() -> Floats:
    """Matrix [grid, 2] for ½ ∫ P(φ) sin φ dφ over 0–90° and over 90–180°."""
    step_deg = 0.05
    angle_deg = np.arange(step_deg / 2, 180, step_deg)
    weights = np.radians(step_deg) * np.sin(np.radians(angle_deg)) / 2
    return np.asarray(from_grid(angle_deg).T @ np.transpose([weights * (angle_deg < 90), weights * (angle_deg > 90)]))
