"""Interpolation along rows that have gaps, each in its own places. A gap is NaN."""

from typing import NamedTuple

import numpy as np

from processors.arrays import Flags, Floats, Ints

# The greatest fourth divided difference of a clear sky's log radiance, in `stretched` angles, from Mie theory.
# It is least at the side, between the aureole and the rainbow of spherical particles.
_BEND_AT_DEG = (10.0, 35.0, 60.0, 100.0, 125.0)
_CLEAR_SKY_BEND = (0.3, 0.16, 0.08, 0.07, 0.22)
_STRETCH_DEG = 40.0
_NODES = 4
_SPARE = np.full(_NODES + 1, np.nan)  # for the nodes of a last row that has too few


class Prediction(NamedTuple):
    value: Floats
    noise_gain: Floats  # of a reading minus its prediction, in units of one reading's noise
    model_error: Floats  # the most that a clear sky departs from the cubic

    def tolerance(self, roughness: Floats | float) -> Floats:
        return np.asarray(roughness * self.noise_gain / 1.4 + self.model_error)  # 1.4 is an even grid's gain


def stretched(scattering_deg: Floats) -> Floats:
    """Logarithmic in the aureole and linear far from it, so that a clear sky bends about evenly."""
    return np.asarray(np.log(scattering_deg) + scattering_deg / _STRETCH_DEG)


_BEND_AT = stretched(np.array(_BEND_AT_DEG))


def _packed(x: Floats, y: Floats) -> tuple[Floats, Floats, Flags, Ints, Ints, Ints]:
    """The known points end to end; then which they are, where each row starts, its count, and each cell's rank."""
    known = ~np.isnan(y)
    upto = known.cumsum(axis=1)
    count = upto[:, -1:]
    each_x = x if x.shape == y.shape else np.broadcast_to(x, y.shape)
    xs, ys = np.concatenate((each_x[known], _SPARE)), np.concatenate((y[known], _SPARE))
    return xs, ys, known, count.cumsum(axis=0) - count, count, upto - known


def fill(x: Floats, y: Floats) -> Floats:
    """Each gap bridged by a straight line, and the ends held level. An empty row stays empty."""
    xs, ys, known, start, count, rank = _packed(x, y)
    low = start + np.maximum(rank - 1, 0)
    high = start + np.minimum(rank, count - 1)
    x_low, y_low = xs[low], ys[low]
    share = np.where(high > low, (x - x_low) / (xs[high] - x_low), 0.0)
    return np.where(known | (count == 0), y, y_low + share * (ys[high] - y_low))


def predict(x: Floats, y: Floats) -> Prediction:
    """Each cell from the cubic through the four nearest known points other than itself (Lagrange's form)."""
    xs, ys, known, start, count, rank = _packed(x, y)
    first = np.maximum(np.minimum(rank - 2, count - known - _NODES), 0)
    own = np.where(known, rank, y.shape[1] + _NODES)
    ranks = first + np.arange(_NODES)[:, None, None]
    nodes = start + ranks + (ranks >= own)
    a, b, c, d = xs[nodes] - x
    ab, ac, ad, bc, bd, cd = a - b, a - c, a - d, b - c, b - d, c - d
    near, far = a * b, c * d
    weights = (
        -b * far / (ab * ac * ad),
        a * far / (ab * bc * bd),
        -d * near / (ac * bc * cd),
        c * near / (ad * bd * cd),
    )
    value, variance = np.where(count > _NODES, 0.0, np.nan), np.ones_like(y)
    for weight, at_node in zip(weights, ys[nodes], strict=True):
        value = value + weight * at_node
        variance += weight * weight
    bend = np.interp(x, _BEND_AT, _CLEAR_SKY_BEND)
    return Prediction(value, np.sqrt(variance), bend * np.abs(near * far))


def shifted(values: Floats, by: int, edge: float = np.nan) -> Floats:
    """Each cell's neighbour `by` places further along the last axis."""
    moved = np.full_like(values, edge)
    if by > 0:
        moved[..., :-by] = values[..., by:]
    else:
        moved[..., -by:] = values[..., :by]
    return moved


def widened(flags: Flags) -> Flags:
    wide = flags.copy()
    wide[..., 1:] |= flags[..., :-1]
    wide[..., :-1] |= flags[..., 1:]
    return wide


def run_maximum(values: Floats, flags: Flags) -> Floats:
    """At each cell, the largest known value in its run of equal flags."""
    begins = np.ones_like(flags)
    begins[:, 1:] = flags[:, 1:] != flags[:, :-1]
    peaks = np.fmax.reduceat(values.ravel(), np.flatnonzero(begins))
    return np.asarray(peaks[np.cumsum(begins) - 1].reshape(values.shape))


def local_exponent(log_angle: Floats, log_radiance: Floats) -> Floats:
    """q in B ∝ angle^−q at each cell. A running median keeps one bad reading from tilting its neighbours."""
    slope = np.diff(fill(log_angle, log_radiance), axis=1, append=np.nan) / -np.diff(log_angle, append=np.nan)
    slope[slope == 0] = np.nan  # where `fill` held the ends level
    before, after = shifted(slope, -1), shifted(slope, 1)
    median = np.maximum(np.minimum(before, slope), np.minimum(np.maximum(before, slope), after))
    outward = np.where(np.isnan(median), slope, median)
    inward = shifted(outward, -1)
    return np.asarray(np.clip((np.fmin(inward, outward) + np.fmax(inward, outward)) / 2, -1.0, 4.0))


def mean(values: Floats) -> Floats:
    """Of each row's known values; NaN where there are none."""
    known = ~np.isnan(values)
    # NumPy adds in the order of memory, and only rows laid end to end are added alike in any batch.
    return np.asarray(np.ascontiguousarray(np.where(known, values, 0.0)).sum(axis=-1) / known.sum(axis=-1))


def largest(values: Floats) -> Floats:
    return np.asarray(np.fmax.reduce(values, axis=-1, initial=np.nan))


def median(values: Floats) -> Floats:
    """Of each row's known values; NaN where there are none."""
    ordered = np.sort(np.concatenate((values, np.full((len(values), 1), np.nan)), axis=1), axis=1)
    count = (~np.isnan(values)).sum(axis=1)
    rows = np.arange(len(values))
    return np.asarray((ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]) / 2)
