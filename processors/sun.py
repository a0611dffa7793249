"""Where the Sun is, by NREL's Solar Position Algorithm as pvlib implements it."""

import importlib.util
import os
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import numpy as np

from processors.arrays import Floats

_TEMPERATURE_C = 12.0
_DELTA_T_S = 69.0
_HORIZON_REFRACTION_DEG = 0.5667


class SunPosition(NamedTuple):
    zenith_deg: Floats  # apparent
    azimuth_deg: Floats  # compass bearing


@cache
def _spa() -> ModuleType:
    """`pvlib.spa` needs only NumPy, but importing its package costs a second of pandas and SciPy."""
    package = importlib.util.find_spec("pvlib")
    assert package is not None
    spec = importlib.util.spec_from_file_location("pvlib_spa", Path(str(package.origin)).with_name("spa.py"))
    assert spec is not None
    assert spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    # With this variable set, the module compiles versions of its functions that take no arrays.
    wants_numba = os.environ.pop("PVLIB_USE_NUMBA", None)
    try:
        spec.loader.exec_module(module)
    finally:
        if wants_numba is not None:
            os.environ["PVLIB_USE_NUMBA"] = wants_numba
    return module


def standard_pressure_hpa(elevation_m: Floats | float) -> Floats:
    """Pressure of the standard atmosphere at a height."""
    return np.asarray(1013.25 * (1 - 2.25577e-5 * np.asarray(elevation_m)) ** 5.25588, dtype=np.float64)


def sun_position(
    unix_s: Floats, latitude_deg: Floats | float, longitude_deg: Floats | float, elevation_m: Floats | float
) -> SunPosition:
    """The Sun at each moment, from one place or from a place for each moment."""
    zenith_deg, _, _, _, azimuth_deg, _ = _spa().solar_position_numpy(
        unix_s,
        latitude_deg,
        longitude_deg,
        elevation_m,
        standard_pressure_hpa(elevation_m),
        _TEMPERATURE_C,
        _DELTA_T_S,
        _HORIZON_REFRACTION_DEG,
        numthreads=1,
    )
    return SunPosition(zenith_deg, azimuth_deg)


def sun_distance_au(unix_s: Floats) -> Floats:
    distance: Floats = _spa().earthsun_distance(unix_s, _DELTA_T_S, 1)
    return distance
