"""What cloud does to a sky scan: a factor for each reading, in the order measured."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from processors.arrays import Floats

# From a random source, each reading's signed angle along the scan, and its scattering angle.
Hazard = Callable[[Generator, Floats, Floats], Floats]


def _patch(along_deg: Floats, centre_deg: float, half_width_deg: float, contrast: float) -> Floats:
    return np.asarray(1 + contrast * np.exp(-(((along_deg - centre_deg) / half_width_deg) ** 6)))


def _cloud(rng: Generator, along_deg: Floats, _: Floats) -> Floats:
    centre_deg = rng.choice(along_deg[(np.abs(along_deg) >= 12) & (np.abs(along_deg) <= 140)])
    return _patch(along_deg, centre_deg, abs(centre_deg) * rng.uniform(0.1, 0.25), rng.uniform(0.25, 0.9))


def _veil(rng: Generator, along_deg: Floats, _: Floats) -> Floats:
    centre_deg = rng.uniform(20, 60) * np.sign(rng.choice(along_deg))
    return np.asarray(1 + rng.uniform(0.25, 0.5) * np.exp(-(((along_deg - centre_deg) / (0.4 * centre_deg)) ** 2)))


def _twin_clouds(rng: Generator, along_deg: Floats, _: Floats) -> Floats:
    centre_deg = rng.uniform(14, 50)
    return _patch(np.abs(along_deg), centre_deg, 0.18 * centre_deg, rng.uniform(0.4, 0.8))


def _passing_cloud(rng: Generator, along_deg: Floats, _: Floats) -> Floats:
    first = int(len(along_deg) * rng.uniform(0.25, 0.45))
    factor = np.ones(len(along_deg))
    factor[first : first + int(len(along_deg) * rng.uniform(0.12, 0.3))] = rng.uniform(0.6, 0.8)
    return factor


def _halo(rng: Generator, _: Floats, angle_deg: Floats) -> Floats:
    width_deg = np.where(angle_deg < 22.5, 1.5, 4.0)  # the ring's inner edge is the sharp one
    return np.asarray(1 + rng.uniform(0.3, 0.6) * np.exp(-(((angle_deg - 22.5) / width_deg) ** 2)))


def overcast(rng: Generator, along_deg: Floats, angle_deg: Floats) -> Floats:
    """A ragged deck, which also flattens the aureole."""
    return np.asarray(np.exp(rng.normal(0, 0.3, len(along_deg))) * np.sqrt(angle_deg / 30))


HAZARDS: tuple[Hazard, ...] = (_cloud, _cloud, _cloud, _veil, _twin_clouds, _passing_cloud, _halo)


def over_the_sun(rng: Generator, seconds: Floats) -> Floats:
    """The transmission of a thin, uneven cloud that drifts over the Sun."""
    periods_s, phases = rng.uniform((2, 6, 25), (4, 12, 60)), rng.uniform(0, 2 * np.pi, 3)
    waves = np.sin(2 * np.pi * seconds[..., None] / periods_s + phases) @ np.array([0.12, 0.2, 0.3])
    return np.asarray(np.exp(-0.7 - waves))
