"""A cross: the centre of each branch, the field of view, and its shape."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from processors.arrays import Floats, Ints
from processors.pointing.branches import BRANCHES, Branches, prepare
from processors.pointing.message import Cross
from processors.pointing.offsets import PlacedReadings
from processors.pointing.response import SUN_EDGE_DEG, Fit, Scans, Unknowns, area_square_deg, fit_response
from processors.pointing.result import BranchPair
from processors.pointing.screening import LIT, Figures, clipped_edge, holes, misshapen
from processors.pointing.settings import PointingSettings
from processors.pointing.torres import LOWEST_LEVEL, midpoints_centre_deg
from processors.results import Reason

_READINGS_A_FIT = 10_000  # keeps the fit's arrays in the processor's cache
_SPARED_MISFIT = 0.6  # of the limit on the misfit: with cloud about, a pair must fit better than usual
_HARMLESS_DEG = 0.08  # this far beside the centre, the tracking's scatter matters as much as the noise
_SMALLEST_RADIUS_DEG = 1e-3


class Clouded(NamedTuple):
    """A cross that cloud spoiled on one axis only."""

    reason: Reason
    spared: BranchPair


Outcome = Figures | Clouded | Reason


def measure_crosses(crosses: Sequence[tuple[Cross, PlacedReadings]], settings: PointingSettings) -> list[Outcome]:
    """The figures of each cross that has its four branches, or why there are none."""
    found: dict[int, Outcome] = {}
    alike: dict[bytes, dict[int, Branches]] = defaultdict(dict)  # those with the same branches are fitted together
    for index, (cross, readings) in enumerate(crosses):
        prepared = prepare(cross, readings, settings)
        if isinstance(prepared, Reason):
            found[index] = prepared
        else:
            alike[prepared.number.tobytes()][index] = prepared
    for group in alike.values():
        indices = list(group)
        size = max(1, _READINGS_A_FIT // len(group[indices[0]].number))
        for start in range(0, len(indices), size):
            some = indices[start : start + size]
            found.update(zip(some, _measure_alike([group[index] for index in some], settings), strict=True))
    return [found[index] for index in range(len(crosses))]


def _measure_alike(crosses: Sequence[Branches], settings: PointingSettings) -> list[Outcome]:
    fits = _fit(crosses)
    outcomes: list[Outcome] = [_conclude(cross, fit, settings) for cross, fit in zip(crosses, fits, strict=True)]

    # A cloud often spoils one branch only. The other axis is then fitted alone, and judged by the same shape.
    clouded = {
        index: outcome
        for index, outcome in enumerate(outcomes)
        if isinstance(outcome, Reason) and outcome.code == "unsteady_signal"
    }
    halves = [_without_worst_axis(crosses[index], fits[index]) for index in clouded]
    for (index, reason), half, fit in zip(clouded.items(), halves, _fit(halves), strict=True):
        if _misfits(half, fit).max() <= _SPARED_MISFIT * settings.max_misfit:
            outcomes[index] = Clouded(reason, _fitted_pair(half, fit))
    return outcomes


def _fit(crosses: Sequence[Branches]) -> list[Fit]:
    """One fit for each of these crosses, which must have the same branches."""
    if not crosses:
        return []
    scans = Scans(*map(np.array, zip(*(cross.scan for cross in crosses), strict=True)))
    guess_deg = np.array([cross.guess_deg for cross in crosses])
    together = fit_response(scans, _unknowns(crosses[0].number), guess_deg, SUN_EDGE_DEG)
    return [Fit(*row) for row in zip(*together, strict=True)]


def _unknowns(number: Ints) -> Unknowns:
    """Each branch has a centre and a radius of its own. Across it, the centre is that of the other two."""
    centres, radii = np.split(np.eye(2 * BRANCHES), 2)
    mean_vertical, mean_horizontal = centres[:2].mean(axis=0), centres[2:].mean(axis=0)
    vertical = np.array([centres[0], centres[1], mean_vertical, mean_vertical])
    horizontal = np.array([mean_horizontal, mean_horizontal, centres[2], centres[3]])
    return Unknowns(horizontal[number], vertical[number], radii[number], spread_deg=np.ones(2 * BRANCHES))


def _misfits(cross: Branches, fit: Fit) -> Floats:
    """Of each branch: the root mean square residual of the readings that see the Sun, or should."""
    lit = (fit.model > LIT) | (cross.signal.level > LIT)
    squares = np.bincount(cross.number, fit.residual**2 * lit)
    return np.sqrt(squares / np.maximum(np.bincount(cross.number, lit), 1))


def _without_worst_axis(cross: Branches, fit: Fit) -> Branches:
    worst_axis = _misfits(cross, fit).argmax() // 2
    weight = cross.scan.weight * (cross.number // 2 != worst_axis)
    return cross._replace(scan=cross.scan._replace(weight=weight))


def _fitted_pair(half: Branches, fit: Fit) -> BranchPair:
    """The figures of the one axis that still has weight."""
    is_horizontal = half.number[half.scan.weight.argmax()] >= 2
    one_deg, other_deg = fit.angles_deg[2:4].tolist() if is_horizontal else fit.angles_deg[:2].tolist()
    return BranchPair(
        direction="horizontal" if is_horizontal else "vertical",
        error_deg=round((one_deg + other_deg) / 2, 4),
        branch_gap_deg=round(abs(one_deg - other_deg), 4),
    )


def _conclude(cross: Branches, fit: Fit, settings: PointingSettings) -> Figures | Reason:
    missing, spoiled = holes(cross.signal.missing, fit.model, settings)
    if missing and spoiled:
        return missing
    centres_deg, radii_deg = fit.angles_deg[:BRANCHES].tolist(), fit.angles_deg[BRANCHES:]
    radius_deg, edge_deg = _radius_deg(cross, fit), float(fit.edge_deg)
    elongation = abs(radii_deg[:2].mean() - radii_deg[2:].mean()) / max(radius_deg, _SMALLEST_RADIUS_DEG)
    if flaw := clipped_edge(cross.signal, edge_deg) or misshapen(_misfits(cross, fit).max(), elongation, settings):
        return flaw

    if settings.profile in ("midpoints", "torres"):
        centres_deg = _midpoints_deg(cross)
        if len(centres_deg) < BRANCHES:
            return Reason("source_off_edge", None, LOWEST_LEVEL)
    vertical_gap_deg = abs(centres_deg[0] - centres_deg[1])
    horizontal_gap_deg = abs(centres_deg[2] - centres_deg[3])
    widest_deg = round(max(vertical_gap_deg, horizontal_gap_deg), 4)
    warnings = [missing] if missing else []
    if widest_deg > settings.max_branch_gap_deg:
        warnings.insert(0, Reason("branches_disagree", widest_deg, settings.max_branch_gap_deg))
    return Figures(
        vertical_error_deg=(centres_deg[0] + centres_deg[1]) / 2,
        horizontal_error_deg=(centres_deg[2] + centres_deg[3]) / 2,
        area_square_deg=area_square_deg(radius_deg, edge_deg, float(fit.cubic)),
        warnings=warnings,
        vertical_branch_gap_deg=vertical_gap_deg,
        horizontal_branch_gap_deg=horizontal_gap_deg,
    )


def _radius_deg(cross: Branches, fit: Fit) -> float:
    """The branches' mean radius. One that passes beside the centre counts less, as each tracking moves it."""
    vertical_deg, horizontal_deg = fit.angles_deg[:BRANCHES].reshape(2, 2).sum(axis=1) / 2
    beside_deg = np.where(
        cross.number < 2, cross.scan.horizontal_deg - horizontal_deg, cross.scan.vertical_deg - vertical_deg
    )
    light = fit.model + 1e-9  # a branch in the dark still has a mean
    mean_square_deg = np.bincount(cross.number, light * beside_deg**2) / np.bincount(cross.number, light)
    weight = 1 / (_HARMLESS_DEG**2 + mean_square_deg)
    return float(weight @ fit.angles_deg[BRANCHES:] / weight.sum())


def _midpoints_deg(cross: Branches) -> list[float]:
    """The paper's centre of each branch that has one."""
    branches = ((cross.number == number) & (cross.signal.missing == 0) for number in range(BRANCHES))
    centres_deg = (midpoints_centre_deg(cross.along_deg[own], cross.signal.level[own]) for own in branches)
    return [centre_deg for centre_deg in centres_deg if centre_deg is not None]
