"""A whole phase function from the angles that an almucantar measures.

The method is this project's. Its constants give the least error in the light scattered at the unmeasured angles, on
phase functions of spheres and of irregular dust. The spheres were 1,200 random aerosols and size distributions from
Taihu (AERONET; R. Ma), by Mie theory. Dust's level side and back are recalled from laboratory measurements of feldspar.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from processors.arrays import Floats, Ints
from processors.retrieval.angles import GRID_DEG, from_grid, interpolation

_PEAK_WIDTH_DEG_PER_NM = 1.5 / 440  # diffraction by a coarse mode widens with the wavelength
_PEAK_FIT_ANGLES = 5
_BACK_FIT_DEG = 15.0  # the extrapolation starts from the angles this near the last one

# Every aerosol has a trough at the side. The faster P falls from 40° to 80°, the steeper is the way down into it.
_TROUGH_DEG, _TROUGH_WIDTH_DEG = 132.5, 64.5
_USUAL_FALL, _STEEPER_PER_FALL = 1.26, 1.3  # the fall is ln(P(40°) / P(80°))
_LEAST_FALL, _MOST_FALL = 0.5, 2.5
# Large spheres leave the side dark and send that light into a rainbow. Dust has a bright side and no rainbow.
_RAINBOW_PER_AUREOLE, _RAINBOW_PER_SIDE = 0.018, -0.9  # its height, from P(10°) and P(115°)
_RAINBOW_WIDTH_DEG = 40.0
_TELLING_DEG = (10.0, 40.0, 80.0, 115.0)


class Completion(NamedTuple):
    """Linear maps from each scan's angles to the grid, and the shapes that are added where it measured nothing."""

    to_grid: Floats  # [scan, grid, angle], for the logarithm; level past the last angle
    trough: Floats  # [scan, grid]: adds to the logarithm past the last angle
    descent: Floats  # [scan, grid]: the trough's falling half
    rainbow: Floats  # [scan, grid]: adds to the value past the last angle
    peak_fit: Floats  # [scan, angle]: gives the height of the diffraction peak
    peak: Floats  # [scan, grid]: its shape inside the first angle


def _peak(angle_deg: Floats, wavelength_nm: Floats) -> Floats:
    return np.asarray(1 / (1 + (angle_deg / (_PEAK_WIDTH_DEG_PER_NM * wavelength_nm[:, None])) ** 2))


def _trough(angle_deg: Floats) -> Floats:
    return ((angle_deg - _TROUGH_DEG) / _TROUGH_WIDTH_DEG) ** 2


def _descent(angle_deg: Floats) -> Floats:
    return _trough(np.minimum(angle_deg, _TROUGH_DEG))


def _rainbow(angle_deg: Floats) -> Floats:
    return np.exp(-(((180 - angle_deg) / _RAINBOW_WIDTH_DEG) ** 2))


def completion_of(angle_deg: Floats, count: Ints, wavelength_nm: Floats) -> Completion:
    """The completion of scans whose first `count` scattering angles are measured."""
    to_grid = interpolation(angle_deg, count, GRID_DEG[None])
    index = np.arange(angle_deg.shape[1])
    measured = index < count[:, None]

    last_deg = angle_deg[:, -1:]
    beyond = last_deg < GRID_DEG
    last_angles = np.where(measured, np.exp(-(((last_deg - angle_deg) / _BACK_FIT_DEG) ** 2)), 0.0)
    last_angles /= last_angles.sum(axis=1, keepdims=True)
    to_grid[beyond] = last_angles[np.nonzero(beyond)[0]]
    trough, descent, rainbow = (
        beyond * (shape(GRID_DEG) - (last_angles * shape(angle_deg)).sum(axis=1, keepdims=True))
        for shape in (_trough, _descent, _rainbow)
    )

    first_angles = measured & (index < _PEAK_FIT_ANGLES)
    at_angles = _peak(angle_deg, wavelength_nm)
    mean = (first_angles * at_angles).sum(axis=1, keepdims=True) / first_angles.sum(axis=1, keepdims=True)
    centred = first_angles * (at_angles - mean)
    peak_fit = centred / (centred**2).sum(axis=1, keepdims=True)
    peak = np.maximum(_peak(GRID_DEG, wavelength_nm) - at_angles[:, :1], 0)
    return Completion(to_grid, trough, descent, rainbow, peak_fit, peak)


def complete(completion: Completion, values: Floats) -> Floats:
    """Positive values [scan, angle] on the whole grid: a peak inward, and a trough and a rainbow backward."""
    log_level = (completion.to_grid @ np.log(values)[..., None])[..., 0]
    _, at_40_deg, at_80_deg, _ = _at_telling_angles(log_level)
    steeper = _STEEPER_PER_FALL * (np.clip(at_40_deg - at_80_deg, _LEAST_FALL, _MOST_FALL) - _USUAL_FALL)
    log_smooth = log_level + completion.trough + steeper * completion.descent

    aureole, _, _, side = np.exp(_at_telling_angles(log_smooth))
    rainbow_height = np.maximum(_RAINBOW_PER_AUREOLE * aureole + _RAINBOW_PER_SIDE * side, 0)
    peak_height = np.maximum((completion.peak_fit * values).sum(axis=1, keepdims=True), 0)
    return np.asarray(np.exp(log_smooth) + rainbow_height * completion.rainbow + peak_height * completion.peak)


def _at_telling_angles(on_grid: Floats) -> Floats:
    """[angle, scan, 1]. Each row is summed alone, so that no scan depends on its batch."""
    return np.asarray((_telling_angles()[:, None] * on_grid).sum(axis=2, keepdims=True))


@cache
def _telling_angles() -> Floats:
    return np.asarray(from_grid(np.array([_TELLING_DEG]))[0])
