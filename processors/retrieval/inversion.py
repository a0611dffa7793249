"""Finds the aerosol whose modelled sky is the measured one, after Bedareva and Zhuravleva.

The unknown is X = ω τ_a P_a(φ) at each measured angle. With the molecules it makes the source Y = X + τ_R P_R(φ),
to which single scattering is proportional. Each step models the sky and corrects X by the ratio R of measured to
modelled radiance.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from processors.arrays import Flags, Floats, Ints
from processors.retrieval.angles import rayleigh_phase, to_moments
from processors.retrieval.phase import Completion, complete, completion_of
from processors.retrieval.settings import RetrievalSettings
from processors.retrieval.transfer import Circle, circle_of, multiple_scattering, single_scattering

Solver = Callable[[Circle, Floats, Floats, Floats], Floats]
_Rows = TypeVar("_Rows", bound=tuple[Any, ...])

_FIRST_SSA = 0.9
_LEAST_PHASE, _MOST_PHASE = 0.005, 5000.0  # bounds on ω P_a, far outside what any aerosol gives
_MOST_EXCESS = 1.5  # scattering over extinction; no calibration is further off
_MOST_GROWTH = 4.0  # of a first guess of the depth
_MEMORY = 4
_POLISH = 0.3  # the default goes on to this share of the residual allowed, since its steps are few


class Skies(NamedTuple):
    """A batch of scans. Rows of angles are padded to one length by repeating their last entry."""

    zenith_deg: Floats
    wavelength_nm: Floats
    aod: Floats
    rayleigh_depth: Floats
    surface_albedo: Floats
    angles: Ints  # how many, before the padding
    azimuth_deg: Floats  # [scan, angle]
    radiance: Floats  # [scan, angle], per sr, for unit irradiance and no gas


class Solution(NamedTuple):
    scattering: Floats  # [scan, grid]: X
    misfit: Floats  # [scan, angle]: ln of the measured radiance over the modelled
    residual: Floats  # its root mean square
    iterations: Ints


class _State(NamedTuple):
    """The scans that are still being iterated."""

    rows: Ints  # in the whole batch
    skies: Skies
    circle: Circle
    completion: Completion
    molecules: Floats  # τ_R P_R
    weights: Floats  # 1 / count at the measured angles, 0 in the padding
    sines: Floats  # of the scattering angles
    widths: Floats  # of the ring that each angle stands for, in radians
    sources: Floats  # [scan, step, angle]: ln Y of the latest steps
    changes: Floats  # and the correction proposed at each


def padded(rows: Sequence[Sequence[float]], width: int) -> Floats:
    return np.array([[*row, *[row[-1]] * (width - len(row))] for row in rows])


def _kept(table: _Rows, keep: Flags) -> _Rows:
    return type(table)(*(_kept(part, keep) if isinstance(part, tuple) else part[keep] for part in table))


def mean_order(slant_scattering: Floats) -> Floats:
    """How often skylight was scattered on average, by the small-angle solution: d ln B / d ln ω."""
    return np.asarray(slant_scattering / -np.expm1(-slant_scattering))


def _excess_growth(secant: Floats, depth: Floats, scattering_depth: Floats) -> Floats:
    """By how much multiple scattering would grow past that of ω = 1, by the small-angle solution; else 1.

    With it an albedo above 1 grows with a calibration error just as one below 1 does, and not many times faster.
    """
    slant, whole = secant * np.clip(scattering_depth, depth, _MOST_EXCESS * depth), secant * depth
    return np.asarray((np.expm1(slant) - slant) / (np.expm1(whole) - whole))


def _bounded(scattering: Floats, skies: Skies) -> Floats:
    return np.clip(scattering, _LEAST_PHASE * skies.aod[:, None], _MOST_PHASE * skies.aod[:, None])


def _start(skies: Skies) -> tuple[_State, Floats]:
    """The first guess takes from every angle the share of multiple scattering that the whole sky has."""
    circle = circle_of(skies.zenith_deg, skies.azimuth_deg)
    scans, angles = skies.radiance.shape
    molecules = skies.rayleigh_depth[:, None] * rayleigh_phase(circle.angle_deg)
    weights = (np.arange(angles) < skies.angles[:, None]) / skies.angles[:, None]
    completion = completion_of(circle.angle_deg, skies.angles, skies.wavelength_nm)
    slant = circle.secant * (skies.rayleigh_depth + _FIRST_SSA * skies.aod)
    each = single_scattering(circle.secant, skies.rayleigh_depth + skies.aod) * np.expm1(slant) / slant
    scattering = np.maximum(skies.radiance / each[:, None] - molecules, 0.1 * skies.aod[:, None])
    none = np.empty((scans, 0, angles))
    angle = np.radians(circle.angle_deg)
    rings = np.sin(angle), np.gradient(angle, axis=1)
    return _State(np.arange(scans), skies, circle, completion, molecules, weights, *rings, none, none), scattering


def _method_b(state: _State, scattering: Floats, misfit: Floats, ssa_depth: Floats) -> Floats:
    """Y ← Y R, with the albedo as the mean of this step's and the last."""
    proposed = _bounded((scattering + state.molecules) * np.exp(misfit) - state.molecules, state.skies)
    averaged = (1 + ssa_depth / (complete(state.completion, proposed) @ to_moments()[:, 0])) / 2
    return np.asarray(proposed * averaged[:, None])


def _accelerated(state: _State, source: Floats, change: Floats) -> tuple[_State, Floats]:
    """Anderson's mixing: the blend of the latest steps whose corrections cancel best."""
    sources = np.concatenate([state.sources[:, -_MEMORY:], np.log(source)[:, None]], axis=1)
    changes = np.concatenate([state.changes[:, -_MEMORY:], change[:, None]], axis=1)
    moved, changed = np.diff(sources, axis=1), np.diff(changes, axis=1)
    weighted = changed * state.weights[:, None]
    normal, eye = weighted @ changed.mT, np.eye(changed.shape[1])
    blend = np.linalg.solve(normal * (1 + 1e-4 * eye) + 1e-14 * eye, weighted @ change[..., None])
    step = change - (blend * (moved + changed)).sum(axis=1)
    return state._replace(sources=sources, changes=changes), source * np.exp(np.clip(step, -1, 1)) - state.molecules


def _change(state: _State, source: Floats, misfit: Floats, slant: Floats) -> Floats:
    """A Newton step in ln Y, roughly: the sky answers a change of level in every order, and one of shape in few."""
    light = source * state.sines * state.widths
    level = (light * misfit).sum(axis=1, keepdims=True) / light.sum(axis=1, keepdims=True)
    wanted = source * np.exp(level / mean_order(slant)[:, None] + (misfit - level))
    return np.log((_bounded(wanted - state.molecules, state.skies) + state.molecules) / source)


def invert(
    skies: Skies, settings: RetrievalSettings, solver: Solver = multiple_scattering, *, ssa: float | None = None
) -> Solution:
    """Each scan stops on its own, so that none depends on the others.

    With an `ssa`, the optical depth is only a first guess, and then follows the scattering found. What is fitted is
    the radiance over the direct beam, which needs no calibration of the Sun.
    """
    state, scattering = _start(skies)
    scans = len(scattering)
    on_grid, at_angles = np.empty_like(state.completion.peak), np.empty_like(scattering)
    found = Solution(on_grid, at_angles, np.empty(scans), np.empty(scans, np.intp))
    goal = settings.max_residual * (_POLISH if settings.method == "default" else 1)
    for iteration in range(1, settings.max_iterations + 1):
        skies, scattering = state.skies, _bounded(scattering, state.skies)
        whole, source = complete(state.completion, scattering), scattering + state.molecules
        moments = whole @ to_moments()
        aod = np.minimum(moments[:, 0] / ssa, _MOST_GROWTH * skies.aod) if ssa else skies.aod
        depth = aod + skies.rayleigh_depth
        moments[:, :3] += skies.rayleigh_depth[:, None] * np.array([1, 0, 0.1])
        single = source * single_scattering(state.circle.secant, depth)[:, None]
        multiple = np.maximum(solver(state.circle, depth, moments, skies.surface_albedo), 0)
        modelled = single + multiple * _excess_growth(state.circle.secant, depth, moments[:, 0])[:, None]
        misfit = np.log(skies.radiance / modelled) - (state.circle.secant * (aod - skies.aod))[:, None]
        residual = np.sqrt((state.weights * misfit**2).sum(axis=1))
        rows = state.rows
        found.scattering[rows], found.misfit[rows] = whole, misfit
        found.residual[rows], found.iterations[rows] = residual, iteration

        going = residual > goal
        if iteration == settings.max_iterations or not going.any():
            break

        misfit = np.clip(misfit, -3, 3)
        if settings.method == "A":  # X ← X R
            scattering = scattering * np.exp(misfit)
        elif settings.method == "B":
            scattering = _method_b(state, scattering, misfit, moments[:, 0] - skies.rayleigh_depth)
        else:
            slant = state.circle.secant * np.minimum(moments[:, 0], _MOST_EXCESS * depth)
            state, scattering = _accelerated(state, source, _change(state, source, misfit, slant))
        if not going.all():
            state, scattering = _kept(state, going), scattering[going]
    return found
