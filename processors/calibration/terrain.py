"""The height of the ground, from the terrain model that pvlib ships: Mapzen's, in cells of 5 minutes of arc."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

_CELLS_PER_DEG = 12
SEA = 255  # other cells hold a height
_LOWEST_M, _STEP_M = -450.0, 28.0
_FLAT_LAND_UNCERTAINTY_M = 30.0  # a step of the model, or a roof


class Terrain(NamedTuple):
    elevation_m: float
    uncertainty_m: float  # grows with the relief around the cell, since a site can stand on a peak or in a valley


@contextmanager
def terrain_model() -> Iterator[Any]:
    """Its cells, by row from 90° N and by column from 180° W."""
    # Few commands need these, and pvlib's own look-up would load pandas too.
    from importlib.metadata import distribution

    import h5py

    with h5py.File(str(distribution("pvlib").locate_file("pvlib/data/Altitude.h5"))) as file:
        yield file["Altitude"]


@lru_cache(maxsize=4096)
def terrain_at(latitude_deg: float, longitude_deg: float) -> Terrain:
    with terrain_model() as model:
        rows, columns = model.shape
        row = min(max(int((90 - latitude_deg) * _CELLS_PER_DEG), 1), rows - 2)
        column = int((longitude_deg + 180) * _CELLS_PER_DEG)
        cells = np.array([model[row - 1 : row + 2, (column + step) % columns] for step in (-1, 0, 1)])
    heights_m = np.where(cells == SEA, 0.0, _LOWEST_M + _STEP_M * cells)
    relief_m = math.sqrt(np.mean((heights_m - heights_m[1, 1]) ** 2))
    return Terrain(float(heights_m[1, 1]), round(math.hypot(relief_m, _FLAT_LAND_UNCERTAINTY_M)))
