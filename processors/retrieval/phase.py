"""A whole phase function from the angles that an almucantar measures.

Neither end assumes a shape of particle. The constants were chosen on Mie phase functions of 600 random two-mode
size distributions, for the least error in the light scattered at the angles that are not measured.
"""

from typing import NamedTuple

import numpy as np

from processors.arrays import Floats, Ints
from processors.retrieval.angles import GRID_DEG, interpolation, to_moments

_PEAK_WIDTH_DEG_PER_NM = 1.5 / 440  # diffraction by a coarse mode widens with the wavelength
_PEAK_FIT_ANGLES = 5
_TROUGH_DEG, _TROUGH_WIDTH_DEG = 135.0, 51.0
# Large particles, which show as light in the aureole, also scatter more backward: the trough comes this much sooner.
_AUREOLE_DEG, _TROUGH_DEG_PER_SHARE = 10.0, 53.0
_BACK_FIT_DEG = 15.0


class Completion(NamedTuple):
    """Linear maps from each scan's angles to the grid."""

    to_grid: Floats  # [scan, grid, angle], for the logarithm
    trough: Floats  # [scan, grid]: adds to the logarithm past the last angle
    tilt: Floats  # [scan, grid]: adds to it for each unit of the aureole's share
    peak_fit: Floats  # [scan, angle]: gives the height of the diffraction peak
    peak: Floats  # [scan, grid]: its shape inside the first angle


def _peak(angle_deg: Floats, wavelength_nm: Floats) -> Floats:
    return np.asarray(1 / (1 + (angle_deg / (_PEAK_WIDTH_DEG_PER_NM * wavelength_nm[:, None])) ** 2))


def _trough(angle_deg: Floats) -> Floats:
    return ((angle_deg - _TROUGH_DEG) / _TROUGH_WIDTH_DEG) ** 2


def completion_of(angle_deg: Floats, count: Ints, wavelength_nm: Floats) -> Completion:
    """Inward, a peak on a level floor, fitted to the first angles. Backward, a trough through the last ones."""
    to_grid, index = interpolation(angle_deg, count, GRID_DEG[None]), np.arange(angle_deg.shape[1])
    measured, last_deg = index < count[:, None], angle_deg[:, -1:]

    back = np.where(measured, np.exp(-(((last_deg - angle_deg) / _BACK_FIT_DEG) ** 2)), 0.0)
    back /= back.sum(axis=1, keepdims=True)
    beyond = last_deg < GRID_DEG
    to_grid[beyond] = back[np.nonzero(beyond)[0]]
    trough = beyond * (_trough(GRID_DEG) - (back * _trough(angle_deg)).sum(axis=1, keepdims=True))
    tilt = beyond * (GRID_DEG - (back * angle_deg).sum(axis=1, keepdims=True))
    tilt *= 2 * _TROUGH_DEG_PER_SHARE / _TROUGH_WIDTH_DEG**2

    near, shape = measured & (index < _PEAK_FIT_ANGLES), _peak(angle_deg, wavelength_nm)
    centred = near * (shape - (near * shape).sum(axis=1, keepdims=True) / near.sum(axis=1, keepdims=True))
    peak = np.maximum(_peak(GRID_DEG, wavelength_nm) - shape[:, :1], 0)
    return Completion(to_grid, trough, tilt, centred / (centred**2).sum(axis=1, keepdims=True), peak)


def complete(completion: Completion, values: Floats) -> Floats:
    """Positive values [scan, angle], on the whole grid."""
    smooth = np.exp((completion.to_grid @ np.log(values)[..., None])[..., 0] + completion.trough)
    height = np.maximum((completion.peak_fit * values).sum(axis=1, keepdims=True), 0)
    whole, sphere = smooth + height * completion.peak, to_moments()[:, 0]
    share = whole @ (sphere * (GRID_DEG < _AUREOLE_DEG)) / (whole @ sphere)
    return np.asarray(whole * np.exp(share[:, None] * completion.tilt))
