"""A cross: the centre of each branch, the field of view, and its shape."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from processors.arrays import Floats, Ints
from processors.pointing.message import Cross
from processors.pointing.offsets import Readings
from processors.pointing.response import SUN_EDGE_DEG, Fit, Layout, Scans, area_square_deg, fit_response
from processors.pointing.result import BranchPair
from processors.pointing.screening import (
    LIT,
    Figures,
    Signal,
    as_scan,
    clipped_edge,
    finding,
    holes,
    is_cut_short,
    misshapen,
    screen,
)
from processors.pointing.settings import PointingSettings
from processors.pointing.torres import midpoints_centre_deg
from processors.results import Reason

_READINGS_A_FIT = 10_000  # keeps the fit's arrays in the processor's cache
_NARROW_SWEEP_DEG = 1.2  # half a sweep must hold the field's radius, the Sun's, and some error
_LEAST_LIT = 3
_BESIDE_DEG = 0.5  # a branch that passes further from the centre only grazes the field
_SPARED = 0.6  # of the limit on the misfit: with cloud about, a pair must fit better than usual
_HARMLESS_DEG = 0.08  # this far beside the centre, the tracking's scatter matters as much as the noise

# Each branch's length and role: 0 and 1 sweep the zenith angle, 2 and 3 the azimuth.
_Plan = tuple[tuple[int, int], ...]


class Clouded(NamedTuple):
    reason: Reason
    spared: BranchPair


Outcome = Figures | Clouded | Reason


class _Sound(NamedTuple):
    """A cross that is worth fitting."""

    scan: Scans
    signal: Signal
    along_deg: Floats  # each reading's offset along its own branch
    role: Ints
    guess_deg: Floats


def is_truncated(cross: Cross) -> Reason | None:
    whole = [branch.axis for branch in cross.branches if not is_cut_short(branch.offset_deg)]
    count = min(whole.count("zenith"), 2) + min(whole.count("azimuth"), 2)
    return Reason("truncated_scan", count, 4) if count < 4 else None


def measure_crosses(crosses: Sequence[tuple[Cross, Readings]], settings: PointingSettings) -> list[Outcome]:
    """The figures of each cross that has its four branches, or why there are none."""
    found: dict[int, Outcome] = {}
    alike: dict[_Plan, list[tuple[int, _Sound]]] = defaultdict(list)
    for index, (cross, readings) in enumerate(crosses):
        plan = _plan(cross)
        sound = _prepare(readings, plan, settings)
        if isinstance(sound, Reason):
            found[index] = sound
        else:
            alike[plan].append((index, sound))
    for group in alike.values():
        size = max(1, _READINGS_A_FIT // len(group[0][1].role))
        for start in range(0, len(group), size):
            indices, sounds = zip(*group[start : start + size], strict=True)
            found.update(zip(indices, _measure_alike(sounds, settings), strict=True))
    return [found[index] for index in range(len(crosses))]


def _measure_alike(sounds: Sequence[_Sound], settings: PointingSettings) -> list[Outcome]:
    fits = _fit(sounds)
    outcomes: list[Outcome] = [_conclude(sound, fit, settings) for sound, fit in zip(sounds, fits, strict=True)]
    # A cloud often spoils one branch only. The other axis is then fitted alone, and judged by the same shape.
    halves = {
        index: _without_axis(sounds[index], int(_misfits(sounds[index], fits[index]).argmax()) // 2)
        for index, outcome in enumerate(outcomes)
        if isinstance(outcome, Reason) and outcome.code == "unsteady_signal"
    }
    for (index, half), fit in zip(halves.items(), _fit(list(halves.values())), strict=True):
        if isinstance(reason := outcomes[index], Reason) and _misfits(half, fit).max() <= _SPARED * settings.max_misfit:
            axis = int(half.role[half.scan.weight.argmax()]) // 2
            one_deg, other_deg = fit.angles_deg[2 * axis : 2 * axis + 2].tolist()
            error_deg, gap_deg = round((one_deg + other_deg) / 2, 4), round(abs(one_deg - other_deg), 4)
            outcomes[index] = Clouded(reason, BranchPair("horizontal" if axis else "vertical", error_deg, gap_deg))
    return outcomes


def _fit(sounds: Sequence[_Sound]) -> list[Fit]:
    if not sounds:
        return []
    scans = Scans(*map(np.array, zip(*(sound.scan for sound in sounds), strict=True)))
    fit = fit_response(scans, _layout(sounds[0].role), np.array([sound.guess_deg for sound in sounds]), SUN_EDGE_DEG)
    return [Fit(*row) for row in zip(*fit, strict=True)]


def _without_axis(sound: _Sound, axis: int) -> _Sound:
    return sound._replace(scan=sound.scan._replace(weight=sound.scan.weight * (sound.role // 2 != axis)))


def _misfits(sound: _Sound, fit: Fit) -> Floats:
    """Of each branch: the root mean square residual of the readings that see the Sun, or should."""
    lit = (fit.model > LIT) | (sound.signal.level > LIT)
    return np.sqrt(np.bincount(sound.role, fit.residual**2 * lit) / np.maximum(np.bincount(sound.role, lit), 1))


def _plan(cross: Cross) -> _Plan:
    roles = {"zenith": iter((0, 1)), "azimuth": iter((2, 3))}
    return tuple((len(branch.signal), next(roles[branch.axis])) for branch in cross.branches)


def _layout(role: Ints) -> Layout:
    """Each branch has a centre and a radius of its own. Across it, the centre is that of the other two."""
    centres = np.eye(8)[:4]
    vertical = np.array([centres[0], centres[1], *[centres[:2].mean(axis=0)] * 2])
    horizontal = np.array([*[centres[2:].mean(axis=0)] * 2, centres[2], centres[3]])
    return Layout(horizontal[role], vertical[role], np.eye(8)[4:][role], np.ones(8))


def _prepare(readings: Readings, plan: _Plan, settings: PointingSettings) -> _Sound | Reason:
    signal = screen(readings, settings)
    if isinstance(signal, Reason):
        return signal
    role = np.array([role for _, role in plan])[readings.branch]
    along_deg = np.where(role < 2, readings.vertical_deg, readings.horizontal_deg)
    present = signal.missing == 0
    branches = [(along_deg[own], signal.level[own]) for own in (role == np.arange(4)[:, None]) & present]
    if flaw := _misses_the_sun(branches, settings):
        return flaw if present.all() else finding("holes_in_scan", signal.missing.mean(), 0.0)
    light = np.maximum(signal.level, 0)
    centres_deg = np.bincount(role, light * along_deg) / np.bincount(role, light)
    # A first radius: the half-power points lie on a circle, though the branches pass beside its centre.
    half_chords_deg = [np.ptp(angle_deg[level > level.max() / 2]) / 2 + 0.07 for angle_deg, level in branches]
    radius_deg = np.hypot(half_chords_deg, centres_deg[[2, 3, 0, 1]]).sum() / 4
    return _Sound(as_scan(readings, signal), signal, along_deg, role, np.append(centres_deg, [radius_deg] * 4))


def _misses_the_sun(branches: list[tuple[Floats, Floats]], settings: PointingSettings) -> Reason | None:
    """Each branch, as angles and levels, must cross the Sun and leave it on both sides."""
    lit = [int(np.count_nonzero(level > LIT)) for _, level in branches]
    if max(lit) < _LEAST_LIT:
        return Reason("unresolved_source", max(lit), _LEAST_LIT)
    for (angle_deg, level), count in zip(branches, lit, strict=True):
        if not count:
            continue
        first, last = angle_deg.argmin(), angle_deg.argmax()
        if (end := max(level[first], level[last]) / level.max()) > settings.max_end_signal:
            half_sweep_deg = (angle_deg[last] - angle_deg[first]) / 2
            if half_sweep_deg < _NARROW_SWEEP_DEG:
                return finding("sweep_too_narrow", half_sweep_deg, _NARROW_SWEEP_DEG)
            return finding("source_off_edge", end, settings.max_end_signal)
    if min(lit) >= _LEAST_LIT:
        return None
    # A pair that found the Sun far off centre tells why the other pair missed it.
    found_deg = [abs(angle_deg[level.argmax()]) for angle_deg, level in branches if len(level) and level.max() > 0.5]
    if min(found_deg, default=0.0) > _BESIDE_DEG:
        return finding("source_off_edge", min(found_deg), _BESIDE_DEG)
    return Reason("unsteady_signal", 1.0, settings.max_misfit)


def _conclude(sound: _Sound, fit: Fit, settings: PointingSettings) -> Figures | Reason:
    gaps, spoiled = holes(sound.signal.missing, fit.model, settings)
    if gaps and spoiled:
        return gaps
    *centres_deg, down_deg, up_deg, left_deg, right_deg = fit.angles_deg.tolist()
    radius_deg = _radius_deg(sound, fit)
    elongation = abs(down_deg + up_deg - left_deg - right_deg) / 2 / max(radius_deg, 1e-3)
    edge_deg = float(fit.edge_deg)
    if flaw := clipped_edge(sound.signal, edge_deg) or misshapen(_misfits(sound, fit).max(), elongation, settings):
        return flaw
    if settings.profile in ("midpoints", "torres"):
        centres_deg = _midpoints_deg(sound)
        if len(centres_deg) < 4:
            return Reason("source_off_edge", None, 0.2)
    vertical_gap_deg, horizontal_gap_deg = abs(centres_deg[0] - centres_deg[1]), abs(centres_deg[2] - centres_deg[3])
    warnings = [gaps] if gaps else []
    if (widest_deg := round(max(vertical_gap_deg, horizontal_gap_deg), 4)) > settings.max_branch_gap_deg:
        warnings.insert(0, Reason("branches_disagree", widest_deg, settings.max_branch_gap_deg))
    return Figures(
        vertical_error_deg=(centres_deg[0] + centres_deg[1]) / 2,
        horizontal_error_deg=(centres_deg[2] + centres_deg[3]) / 2,
        area_square_deg=area_square_deg(radius_deg, edge_deg, float(fit.cubic)),
        warnings=warnings,
        vertical_branch_gap_deg=vertical_gap_deg,
        horizontal_branch_gap_deg=horizontal_gap_deg,
    )


def _radius_deg(sound: _Sound, fit: Fit) -> float:
    """A branch that passes beside the centre counts less, since each tracking puts it at another distance."""
    vertical_deg, horizontal_deg = fit.angles_deg[:4].reshape(2, 2).sum(axis=1) / 2
    beside_deg = np.where(
        sound.role < 2, sound.scan.horizontal_deg - horizontal_deg, sound.scan.vertical_deg - vertical_deg
    )
    light = fit.model + 1e-9
    weight = 1 / (_HARMLESS_DEG**2 + np.bincount(sound.role, light * beside_deg**2) / np.bincount(sound.role, light))
    return float(weight @ fit.angles_deg[4:] / weight.sum())


def _midpoints_deg(sound: _Sound) -> list[float]:
    branches = ((sound.role == branch) & (sound.signal.missing == 0) for branch in range(4))
    centres_deg = (midpoints_centre_deg(sound.along_deg[own], sound.signal.level[own]) for own in branches)
    return [centre_deg for centre_deg in centres_deg if centre_deg is not None]
