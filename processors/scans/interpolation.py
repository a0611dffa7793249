"""Interpolation along rows that have gaps, each in its own places. A gap is NaN."""

from collections.abc import Iterator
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


def fill(x: Floats, y: Floats) -> Floats:
    """Each gap bridged by a straight line, and the ends held level. An empty row stays empty."""
    filled, width = y.flatten(), y.shape[1]
    is_gap = np.isnan(filled)
    (gaps,), (points,) = is_gap.nonzero(), (~is_gap).nonzero()
    if not len(gaps) or not len(points):
        return filled.reshape(y.shape)
    points_before = gaps - np.arange(len(gaps))
    low, high = points.take(points_before - 1, mode="clip"), points.take(points_before, mode="clip")
    row_start = gaps - gaps % width
    has_low, has_high = (row_start <= low) & (low < gaps), (gaps < high) & (high < row_start + width)
    low = np.where(has_low, low, np.where(has_high, high, gaps))
    high = np.where(has_high, high, low)

    each_x = _each_row(x, y).ravel()
    x_low, y_low = each_x[low], filled[low]
    share = np.where(high > low, (each_x[gaps] - x_low) / (each_x[high] - x_low), 0.0)
    filled[gaps] = y_low + share * (filled[high] - y_low)
    return filled.reshape(y.shape)


def _each_row(x: Floats, y: Floats) -> Floats:
    return x if x.shape == y.shape else np.broadcast_to(x, y.shape)


def last_known(values: Floats) -> Floats:
    """Of each row; NaN where there is none."""
    padded = np.concatenate((values[:, ::-1], np.full((len(values), 1), np.nan)), axis=1)
    return np.asarray(padded[np.arange(len(values)), np.isnan(padded).argmin(axis=1)])


def predict(x: Floats, y: Floats) -> Prediction:
    """Each cell from the cubic through the four nearest known points other than itself (Lagrange's form)."""
    known = ~np.isnan(y)
    xs, ys = np.concatenate((_each_row(x, y)[known], _SPARE)), np.concatenate((y[known], _SPARE))
    nodes, has_enough = _nodes(known)
    a, b, c, d = (xs.take(node) - x for node in nodes)
    near, far = a * b, c * d

    def weights() -> Iterator[Floats]:
        yield -b * far / ((a - b) * (a - c) * (a - d))
        yield a * far / ((a - b) * (b - c) * (b - d))
        yield -d * near / ((a - c) * (b - c) * (c - d))
        yield c * near / ((a - d) * (b - d) * (c - d))

    value, variance = np.zeros(y.shape), np.ones(y.shape)
    for node, weight in zip(nodes, weights(), strict=True):
        value += weight * ys.take(node)
        variance += weight * weight
    value[~has_enough] = np.nan
    bend = np.interp(x, _BEND_AT, _CLEAR_SKY_BEND)
    return Prediction(value, np.sqrt(variance), bend * np.abs(near * far))


def _nodes(known: Flags) -> tuple[list[Ints], Flags]:
    """Each cell's nodes, as places among the known points of all rows, end to end; and which rows have enough."""
    upto = known.cumsum().reshape(known.shape)
    before = upto - known
    start, end = before[:, :1], upto[:, -1:]
    first = np.maximum(np.minimum(before - 2, end - _NODES - known), start)
    # Its own place among them is skipped.
    own = np.where(known, before - first, _NODES)
    return [first + (step + (own <= step).view(np.int8)) for step in range(_NODES)], (end - start)[:, 0] > _NODES


def shifted(values: Floats, by: int, edge: float = np.nan) -> Floats:
    """Each cell's neighbour `by` places further along the last axis."""
    moved = np.empty_like(values)
    if by > 0:
        moved[..., :-by], moved[..., -by:] = values[..., by:], edge
    else:
        moved[..., -by:], moved[..., :-by] = values[..., :by], edge
    return moved


def widened(flags: Flags) -> Flags:
    wide = flags.copy()
    wide[..., 1:] |= flags[..., :-1]
    wide[..., :-1] |= flags[..., 1:]
    return wide


def run_maximum(values: Floats, flags: Flags) -> Floats:
    """At each cell, the largest known value in its run of equal flags. `values` may hold a table for each side."""
    begins = np.ones_like(flags)
    begins[:, 1:] = flags[:, 1:] != flags[:, :-1]
    starts = np.flatnonzero(begins)
    peaks = np.fmax.reduceat(values.reshape(-1, flags.size), starts, axis=1)
    return np.asarray(peaks.repeat(np.diff(starts, append=flags.size), axis=1).reshape(values.shape))


def local_exponent(log_angle: Floats, log_radiance: Floats) -> Floats:
    """q in B ∝ angle^−q at each cell. A running median keeps one bad reading from tilting its neighbours."""
    slope = np.diff(fill(log_angle, log_radiance), axis=1, append=np.nan) / -np.diff(log_angle, append=np.nan)
    slope[slope == 0] = np.nan  # where `fill` held the ends level
    before, after = shifted(slope, -1), shifted(slope, 1)
    median = np.maximum(np.minimum(before, slope), np.minimum(np.maximum(before, slope), after))
    outward = np.where(np.isnan(median), slope, median)
    inward = shifted(outward, -1)
    return np.asarray(np.clip((np.fmin(inward, outward) + np.fmax(inward, outward)) / 2, -1.0, 4.0))


def or_zero(values: Floats) -> Floats:
    """With 0 in each gap."""
    return np.where(np.isnan(values), 0.0, values)


def mean(values: Floats) -> Floats:
    """Of each row's known values; NaN where there are none."""
    known = ~np.isnan(values)
    # NumPy adds in the order of memory, and only rows laid end to end are added alike in any batch.
    return np.asarray(np.ascontiguousarray(np.where(known, values, 0.0)).sum(axis=-1) / known.sum(axis=-1))


def largest(values: Floats) -> Floats:
    # NumPy reduces many short rows several times faster as columns.
    return np.asarray(np.fmax.reduce(np.ascontiguousarray(values.T), axis=0, initial=np.nan).T)


def median(values: Floats) -> Floats:
    """Of each row's known values; NaN where there are none."""
    ordered = np.sort(np.concatenate((values, np.full((len(values), 1), np.nan)), axis=1), axis=1)
    count = (~np.isnan(values)).sum(axis=1)
    rows = np.arange(len(values))
    return np.asarray((ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]) / 2)
