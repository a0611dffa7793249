"""The course of one loss of light over some weeks, from a noisy measure on each day.

    measure = loss + the constant's own error + what the site's air adds every day + what it added that day

The loss is a hidden Markov chain on a grid. From one day to the next a sound part nearly always stays sound. A loss
stays, creeps, jumps or ends, and a cleaning makes the last two likely. The two lasting errors are unknown too, so the
sound days tell them from a loss. Each day's chances use all the days.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from processors.arrays import Floats

DEGREES_OF_FREEDOM = 4  # of a day's error, as Student's t: thin cloud and fronts of dust give it long tails

# From over three times the light to under a third of it, in steps of 0.005 near none and of 5% of a large loss.
LOSSES = 0.1 * np.sinh(0.048 * np.arange(-68, 69))
LARGEST_LOSS = 1.2  # or gain: beyond it the grid ends, and a channel is failing
_STEPS = np.gradient(LOSSES)
_SOUND = LOSSES == 0
_SINGLE = np.float32  # enough for chances, and twice as fast
# Each pair of values that the lasting errors can take, in their standard deviations.
_OFFSETS, _HABITS = (grid.ravel() for grid in np.meshgrid([-2.6, -1.3, 0, 1.3, 2.6], [-1.6, 0, 1.6]))

# The chances for one day.
_JUMP, _END = 0.007, 0.03
_END_OF_A_GAIN = 0.003  # rain washes dirt away, but a wrong constant stays
_DRIFT_ONSET = 0.003
_FAST_DRIFT = 0.1
_SLOW_DRIFT_PER_DAY, _FAST_DRIFT_PER_DAY = 0.0015, 0.008
_FAULTY_AT_FIRST = 0.2
_END_AT_A_VISIT, _JUMP_AT_A_VISIT = 0.5, 0.05
_TYPICAL_JUMP = 0.07
_GAIN_ODDS = 0.3  # light is more often lost than gained
_LONGEST_GAP_DAYS = 10  # a longer one changes the chances little

_CEILING_ERROR = 0.005  # a sound constant can put a depth a little below zero
_CEILING_MARGIN = 0.01
_FALSE_CEILING = 0.001


class Measured(NamedTuple):
    """By day, for one part or for each. The three errors are variances."""

    measures: Floats
    noise: Floats  # the day's own
    offset: Floats  # of sound constants
    habit: Floats  # what the air repeats from day to day
    ceilings: Floats


def course(part: Measured, gaps_days: Sequence[int], after_visit: Sequence[bool], onset: float) -> Floats:
    """For each day, the chance of each of the `LOSSES`.

    A gap is the days since the day before. `onset` is a sound part's chance of a jump on one day.
    """
    likelihood = _likelihood(part)
    changes = [
        _change(min(gap, _LONGEST_GAP_DAYS), visit, onset) for gap, visit in zip(gaps_days, after_visit, strict=True)
    ]
    chances = np.empty_like(likelihood)
    at_first = (1 - _FAULTY_AT_FIRST) * _SOUND + _FAULTY_AT_FIRST * _any_loss()
    ahead = np.outer(np.exp(-(_OFFSETS**2 + _HABITS**2) / 2), at_first).astype(_SINGLE)
    for day, change in enumerate(changes):
        ahead = (ahead.dot(change) if day else ahead) * likelihood[day]
        ahead /= ahead.sum()
        chances[day] = ahead
    behind = np.ones_like(ahead)
    for day in range(len(changes) - 1, 0, -1):
        behind = (behind * likelihood[day]).dot(changes[day].T)
        behind /= behind.sum()
        chances[day - 1] *= behind
    by_loss = chances.sum(axis=1, dtype=np.float64)
    return np.asarray(by_loss / by_loss.sum(axis=1, keepdims=True))


def quantile(chances: Floats, share: float) -> Floats:
    """For each day, the loss below which that share of the chances lies."""
    below, days = chances.cumsum(axis=1), np.arange(len(chances))
    node = (below >= share).argmax(axis=1)
    return np.asarray(LOSSES[node] + _STEPS[node] * (0.5 - (below[days, node] - share) / chances[days, node]))


def _likelihood(part: Measured) -> Floats:
    """By day, pair of lasting errors, and loss."""
    return np.array([_of_day(*day) for day in np.transpose(part).tolist()])


@lru_cache(maxsize=256)  # a day is looked at again on each of the next weeks' days
def _of_day(measure: float, noise: float, offset: float, habit: float, ceiling: float) -> Floats:
    lasting = _OFFSETS * offset**0.5 + _HABITS * habit**0.5
    squares = (measure - lasting[:, None] - LOSSES) ** 2 / (noise + _STEPS**2 / 4)
    fit = (1 + squares / DEGREES_OF_FREEDOM) ** (-(DEGREES_OF_FREEDOM + 1) / 2)
    over = np.clip((LOSSES - ceiling - _CEILING_MARGIN) / _CEILING_ERROR, -30, 30)
    return np.asarray(fit * (1 / (1 + np.exp(over)) + _FALSE_CEILING), dtype=_SINGLE)


def _any_loss() -> Floats:
    """Where a jump lands."""
    chances = _STEPS * np.where(LOSSES < 0, _GAIN_ODDS, 1) / (1 + (LOSSES / _TYPICAL_JUMP) ** 2)
    return np.asarray(chances / chances.sum())


def _drift(per_day: float) -> Floats:
    chances = _STEPS * np.exp(-(((LOSSES - LOSSES[:, None]) / per_day) ** 2) / 2)
    return np.asarray(chances / chances.sum(axis=1, keepdims=True))


@lru_cache(maxsize=64)
def _change(gap_days: int, after_visit: bool, onset: float) -> Floats:
    """The chance of going from each loss, by row, to each other."""
    if after_visit:
        kept = (1 - _END_AT_A_VISIT - _JUMP_AT_A_VISIT) * _change(gap_days, False, onset)
        return np.asarray(kept + _END_AT_A_VISIT * _SOUND + _JUMP_AT_A_VISIT * _any_loss(), dtype=_SINGLE)
    if gap_days > 1:
        return _change(gap_days - 1, False, onset) @ _change(1, False, onset)
    fast = _drift(_FAST_DRIFT_PER_DAY)
    drift = (1 - _FAST_DRIFT) * _drift(_SLOW_DRIFT_PER_DAY) + _FAST_DRIFT * fast
    end = np.where(LOSSES < 0, _END_OF_A_GAIN, _END)[:, None]
    change = (1 - _JUMP - end) * drift + _JUMP * _any_loss() + end * _SOUND
    change[_SOUND] = (1 - onset - _DRIFT_ONSET) * _SOUND + onset * _any_loss() + _DRIFT_ONSET * fast[_SOUND]
    return np.asarray(change, dtype=_SINGLE)
