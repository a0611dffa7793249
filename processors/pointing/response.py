"""The response of a flat-topped field to a small source, and its fit to many scans at once.

At an angle r from the centre the signal is

    A (1 + b t) · (1 − tanh(u + c u³)) / 2,    u = R ((r / R)^p − 1) / (p w)

R is the half-power radius. The Sun's disc and the optics set the edge's width w and shape c.
Near the edge u is (r − R) / w; p = 3/4 gives the skew of a disc that leaves a round field.
The slope b in time takes up the change of air mass during the scan.
"""

from typing import NamedTuple

import numpy as np

from processors.arrays import Floats

SUN_EDGE_DEG = 0.21  # w for the Sun's limb-darkened disc alone

_ITERATIONS = 5
_NOISE = 0.005  # over the peak. With the spreads below, it holds what the readings leave open near its guess.
# In the order A, ln w, c, b (a minute).
_SHAPE_SPREAD = np.array([1.0, 1.0, 0.1, 0.01])
_SHAPE_STEP = np.array([0.3, 0.4, 0.1, 0.1])
_SKEW = 0.75
_USUAL_CUBIC = 0.35
_PLACE_STEP_DEG = 0.1
_U = np.linspace(-5, 5, 41)


class Scans(NamedTuple):
    """Arrays by scan and reading."""

    horizontal_deg: Floats
    vertical_deg: Floats
    minutes: Floats  # from the middle of the scan
    level: Floats  # above the dark signal, over the peak
    weight: Floats  # 1, or 0 for a missing reading


class Unknowns(NamedTuple):
    """How the centre and radius that each reading sees follow from the unknown angles, by reading and unknown."""

    horizontal: Floats
    vertical: Floats
    radius: Floats
    spread_deg: Floats  # how far each unknown may be expected to lie from its guess


class Fit(NamedTuple):
    """Arrays by scan."""

    angles_deg: Floats  # the layout's unknowns
    edge_deg: Floats
    cubic: Floats
    model: Floats  # by reading, over the signal at the centre at that time
    residual: Floats  # likewise; 0 for a missing reading


def fit_response(scans: Scans, layout: Unknowns, guess_deg: Floats, edge_guess_deg: float) -> Fit:
    """Gauss-Newton with bounded steps. Their number is fixed, so that no scan depends on its batch."""
    count, unknowns = guess_deg.shape
    guess = np.hstack([guess_deg, np.tile([1.0, np.log(edge_guess_deg), _USUAL_CUBIC, 0.0], (count, 1))])
    stiffness = (_NOISE / np.concatenate([layout.spread_deg, _SHAPE_SPREAD])) ** 2
    longest = np.concatenate([np.full(unknowns, _PLACE_STEP_DEG), _SHAPE_STEP])
    values = guess.copy()
    for _ in range(_ITERATIONS):
        shape, height, jacobian = _evaluate(scans, layout, values)
        misfit = (scans.level - height * shape) * scans.weight
        normal = jacobian @ jacobian.transpose(0, 2, 1) + np.diag(stiffness)
        pull = jacobian @ misfit[..., None] + (stiffness * (guess - values))[..., None]
        values += np.clip(np.linalg.solve(normal, pull)[..., 0], -longest, longest)
        values[:, -2] = np.maximum(values[:, -2], 0)  # a negative c would turn the edge back up
    shape, height, _ = _evaluate(scans, layout, values)
    residual = (scans.level / np.maximum(height, 1e-3) - shape) * scans.weight
    return Fit(values[:, :unknowns], np.exp(values[:, -3]), values[:, -2], shape, residual)


def area_square_deg(radius_deg: float, edge_deg: float, cubic: float) -> float:
    """The response's integral over the sky, ∫ 2π r E(r) dr / E(0), by parts: π times the edge's mean r²."""
    square, radius_deg = _U * _U, max(radius_deg, 1e-3)
    fall = (1 - np.tanh(_U * (1 + cubic * square)) ** 2) * (1 + 3 * cubic * square)
    distance_deg = radius_deg * np.maximum(1 + _SKEW * edge_deg * _U / radius_deg, 0) ** (1 / _SKEW)
    return float(np.pi * (fall @ distance_deg**2) / fall.sum())


def _evaluate(scans: Scans, layout: Unknowns, values: Floats) -> tuple[Floats, Floats, Floats]:
    """The response, the signal at the centre, and the weighted derivatives by scan, parameter and reading."""
    angles_deg = values[:, None, :-4]
    amplitude, log_edge, cubic, slope = values[:, -4:].T[..., None]
    edge_deg = np.exp(log_edge)
    across_deg = scans.horizontal_deg - (angles_deg @ layout.horizontal.T)[:, 0]
    down_deg = scans.vertical_deg - (angles_deg @ layout.vertical.T)[:, 0]
    distance_deg = np.sqrt(across_deg**2 + down_deg**2 + 1e-12)
    radius_deg = np.maximum((angles_deg @ layout.radius.T)[:, 0], 1e-3)
    ratio = distance_deg / radius_deg
    power = ratio**_SKEW
    u = radius_deg * (power - 1) / (_SKEW * edge_deg)
    square = u * u
    tanh = np.tanh(u * (1 + cubic * square))
    shape, drift = (1 - tanh) / 2, 1 + slope * scans.minutes
    fall = scans.weight * amplitude * drift * (1 - tanh * tanh) / 2
    outward = fall * (1 + 3 * cubic * square) / edge_deg
    radial = outward * power / (ratio * distance_deg)
    jacobian = np.empty((*values.shape, u.shape[1]))
    jacobian[:, :-4] = (
        (radial * across_deg)[:, None] * layout.horizontal.T
        + (radial * down_deg)[:, None] * layout.vertical.T
        + (outward * (power - (power - 1) / _SKEW))[:, None] * layout.radius.T
    )
    jacobian[:, -4] = scans.weight * drift * shape
    jacobian[:, -3] = outward * edge_deg * u
    jacobian[:, -2] = -fall * square * u
    jacobian[:, -1] = scans.weight * amplitude * scans.minutes * shape
    return shape, amplitude * drift, jacobian
