"""A cross's four branches, made ready for the fit. 0 and 1 sweep the zenith angle, 2 and 3 the azimuth."""

from itertools import compress
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from processors.arrays import Flags, Floats, Ints
from processors.pointing.message import Branch, Cross
from processors.pointing.offsets import PlacedReadings
from processors.pointing.response import Scans
from processors.pointing.screening import LIT, Signal, as_scan, finding, is_cut_short, screen
from processors.pointing.settings import PointingSettings
from processors.results import Reason

BRANCHES = 4
_OFFSET_ROUNDING_DEG = 0.01
_NARROW_SWEEP_DEG = 1.2  # half a sweep must hold the field's radius, the Sun's, and some error
_LEAST_LIT = 3
_BESIDE_DEG = 0.5  # a branch that passes further from the centre only grazes the field
_HALF_STEP_DEG = 0.07  # how far the half-power point lies beyond the last reading above it, on average


class Branches(NamedTuple):
    """A cross that is worth fitting. Arrays are by reading."""

    scan: Scans
    signal: Signal
    along_deg: Floats  # the offset along the reading's own branch
    number: Ints  # of that branch
    guess_deg: Floats  # each branch's centre, then each one's radius


class _Profiles(NamedTuple):
    """By branch and reading, with NaN for a reading that is missing or another branch's."""

    along_deg: Floats
    level: Floats
    peak: Floats  # by branch


def is_truncated(cross: Cross) -> Reason | None:
    """The reason to reject a cross that lacks two whole branches on each axis."""
    whole = [branch.axis for branch in cross.branches if not is_cut_short(branch.offset_deg)]
    count = min(whole.count("zenith"), 2) + min(whole.count("azimuth"), 2)
    return Reason("truncated_scan", count, BRANCHES) if count < BRANCHES else None


def inner_part(cross: Cross, settings: PointingSettings) -> Cross:
    """The cross without the readings that a wide one takes at the aureole's higher gain."""
    reach_deg = settings.cross_reach_deg + _OFFSET_ROUNDING_DEG

    def trimmed(branch: Branch) -> Branch:
        inside = [-reach_deg <= offset_deg <= reach_deg for offset_deg in branch.offset_deg]
        if all(inside):
            return branch
        return replace(
            branch,
            offset_deg=list(compress(branch.offset_deg, inside)),
            seconds=list(compress(branch.seconds, inside)),
            signal=list(compress(branch.signal, inside)),
        )

    return replace(cross, branches=[trimmed(branch) for branch in cross.branches])


def prepare(cross: Cross, readings: PlacedReadings, settings: PointingSettings) -> Branches | Reason:
    """The branches with a first guess of their centres and radii, or why they cannot be fitted."""
    signal = screen(readings, settings)
    if isinstance(signal, Reason):
        return signal
    numbers = {"zenith": iter((0, 1)), "azimuth": iter((2, 3))}
    number = np.array([next(numbers[branch.axis]) for branch in cross.branches])[readings.branch]
    along_deg = np.where(number < 2, readings.vertical_deg, readings.horizontal_deg)

    present = signal.missing == 0
    by_branch = (number == np.arange(BRANCHES)[:, None]) & present
    level = np.where(by_branch, signal.level, np.nan)
    profiles = _Profiles(np.where(by_branch, along_deg, np.nan), level, np.fmax.reduce(level, axis=1))
    if flaw := _misses_the_sun(profiles, settings):
        return flaw if present.all() else finding("holes_in_scan", signal.missing.mean(), 0.0)

    light = np.maximum(signal.level, 0)
    centres_deg = np.bincount(number, light * along_deg) / np.bincount(number, light)
    guess_deg = np.append(centres_deg, [_first_radius_deg(profiles, centres_deg)] * BRANCHES)
    return Branches(as_scan(readings, signal), signal, along_deg, number, guess_deg)


def _first_radius_deg(profiles: _Profiles, centres_deg: Floats) -> float:
    """The half-power points lie on a circle, though each branch passes beside its centre by the other axis's error."""
    first_deg, last_deg = _ends_deg(np.where(profiles.level > profiles.peak[:, None] / 2, profiles.along_deg, np.nan))
    half_chords_deg = (last_deg - first_deg) / 2 + _HALF_STEP_DEG
    beside_deg = centres_deg[[2, 3, 0, 1]]
    return float(np.hypot(half_chords_deg, beside_deg).sum() / BRANCHES)


def _ends_deg(along_deg: Floats) -> tuple[Floats, Floats]:
    return np.fmin.reduce(along_deg, axis=1), np.fmax.reduce(along_deg, axis=1)


def _misses_the_sun(profiles: _Profiles, settings: PointingSettings) -> Reason | None:
    """Each branch must cross the Sun and leave it on both sides."""
    lit_counts = (profiles.level > LIT).sum(axis=1).tolist()
    if max(lit_counts) < _LEAST_LIT:
        return Reason("unresolved_source", max(lit_counts), _LEAST_LIT)
    if flaw := _ends_in_light(profiles, settings):
        return flaw
    if min(lit_counts) >= _LEAST_LIT:
        return None

    # A pair that found the Sun far off centre tells why the other pair missed it. Else cloud hid it.
    peaks_deg = _at(profiles.along_deg, profiles.level == profiles.peak[:, None])
    nearest_deg = min(np.abs(peaks_deg[profiles.peak > 0.5]), default=0.0)
    if nearest_deg > _BESIDE_DEG:
        return finding("source_off_edge", nearest_deg, _BESIDE_DEG)
    return Reason("unsteady_signal", 1.0, settings.max_misfit)


def _ends_in_light(profiles: _Profiles, settings: PointingSettings) -> Reason | None:
    """The flaw of the first lit branch that does."""
    along_deg, level, peak = profiles
    first_deg, last_deg = _ends_deg(along_deg)
    ends = np.maximum(_at(level, along_deg == first_deg[:, None]), _at(level, along_deg == last_deg[:, None]))
    for branch in np.flatnonzero(peak > LIT).tolist():
        if (brighter_end := ends[branch] / peak[branch]) <= settings.max_end_signal:
            continue
        if (half_sweep_deg := (last_deg[branch] - first_deg[branch]) / 2) < _NARROW_SWEEP_DEG:
            return finding("sweep_too_narrow", half_sweep_deg, _NARROW_SWEEP_DEG)
        return finding("source_off_edge", brighter_end, settings.max_end_signal)
    return None


def _at(values: Floats, chosen: Flags) -> Floats:
    """Each branch's value at its first chosen reading."""
    return np.asarray(values[np.arange(BRANCHES), chosen.argmax(axis=1)])
