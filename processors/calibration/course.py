"""The course of one loss of light over some weeks, from a noisy measure on each day.

It is a hidden Markov model on a grid of losses. From one day to the next a sound part nearly always stays sound. A
loss stays, creeps, jumps or ends, and a cleaning makes the last two likely. Each day's estimate uses all the days.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from processors.arrays import Flags, Floats

DEGREES_OF_FREEDOM = 4  # of a day's error, as Student's t: thin cloud and fronts of dust give it long tails

# From over three times the light to under a third of it, in steps of 0.004 near none and of 3% of a large loss.
_NODES = np.arange(-103, 104)
_LOSSES = 0.12 * np.sinh(0.03 * _NODES)
_STEPS = np.gradient(_LOSSES)
LARGEST_LOSS = 1.2  # or gain: beyond it the grid ends, and a channel is failing
_SOUND = _NODES == 0

# The chances for one day.
_ONSET, _JUMP, _END = 0.001, 0.015, 0.015
_DRIFT_ONSET = 0.003
_FAST_DRIFT = 0.1
_SLOW_DRIFT_PER_DAY, _FAST_DRIFT_PER_DAY = 0.0015, 0.008
_FAULTY_AT_FIRST = 0.1
_END_AT_A_VISIT, _JUMP_AT_A_VISIT = 0.5, 0.05
_TYPICAL_JUMP = 0.1
_GAIN_ODDS = 0.3  # light is more often lost than gained
_LONGEST_GAP_DAYS = 10  # a longer one changes the chances little

_CEILING_ERROR = 0.005  # a sound constant can put a depth a little below zero
_CEILING_MARGIN = 0.01
_FALSE_CEILING = 0.001
_DECILE = 1.28  # in standard deviations


def course(
    measures: Floats, errors: Floats, ceilings: Floats, gaps_days: Sequence[int], after_visit: Flags
) -> tuple[Floats, Floats]:
    """Each day's loss and its standard deviation. A gap is the days since the day before."""
    likelihood = _likelihood(measures, errors, ceilings)
    changes = [
        _change(min(gap, _LONGEST_GAP_DAYS), bool(visit)) for gap, visit in zip(gaps_days, after_visit, strict=True)
    ]
    chances = np.empty_like(likelihood)
    ahead = (1 - _FAULTY_AT_FIRST) * _SOUND + _FAULTY_AT_FIRST * _any_loss()
    for day, change in enumerate(changes):
        ahead = (ahead.dot(change) if day else ahead) * likelihood[day]
        ahead /= ahead.sum()
        chances[day] = ahead
    behind = np.ones(len(_LOSSES))
    for day in range(len(changes) - 1, 0, -1):
        behind = changes[day].dot(behind * likelihood[day])
        behind /= behind.sum()
        chances[day - 1] *= behind
    low, median, high = _quantiles(chances, (0.1, 0.5, 0.9))
    return median, np.maximum(median - low, high - median) / _DECILE


def _likelihood(measures: Floats, errors: Floats, ceilings: Floats) -> Floats:
    squares = (measures[:, None] - _LOSSES) ** 2 / (errors[:, None] ** 2 + _STEPS**2 / 4)
    fit = (1 + squares / DEGREES_OF_FREEDOM) ** (-(DEGREES_OF_FREEDOM + 1) / 2)
    over = np.clip((_LOSSES - ceilings[:, None] - _CEILING_MARGIN) / _CEILING_ERROR, -30, 30)
    return np.asarray(fit * (1 / (1 + np.exp(over)) + _FALSE_CEILING))


def _quantiles(chances: Floats, shares: Sequence[float]) -> list[Floats]:
    below = chances.cumsum(axis=1)
    days, found = np.arange(len(chances)), []
    for share in shares:
        wanted = share * below[:, -1]
        node = (below >= wanted[:, None]).argmax(axis=1)
        found.append(_LOSSES[node] + _STEPS[node] * (0.5 - (below[days, node] - wanted) / chances[days, node]))
    return found


def _any_loss() -> Floats:
    """Where a jump lands."""
    chances = _STEPS * np.where(_LOSSES < 0, _GAIN_ODDS, 1) / (1 + (_LOSSES / _TYPICAL_JUMP) ** 2)
    return np.asarray(chances / chances.sum())


def _drift(per_day: float) -> Floats:
    chances = _STEPS * np.exp(-(((_LOSSES - _LOSSES[:, None]) / per_day) ** 2) / 2)
    return np.asarray(chances / chances.sum(axis=1, keepdims=True))


@lru_cache(maxsize=2 * _LONGEST_GAP_DAYS + 2)
def _change(gap_days: int, after_visit: bool) -> Floats:
    """The chance of going from each loss, by row, to each other."""
    if after_visit:
        kept = (1 - _END_AT_A_VISIT - _JUMP_AT_A_VISIT) * _change(gap_days, False)
        return np.asarray(kept + _END_AT_A_VISIT * _SOUND + _JUMP_AT_A_VISIT * _any_loss())
    if gap_days > 1:
        return _change(gap_days - 1, False) @ _change(1, False)
    fast = _drift(_FAST_DRIFT_PER_DAY)
    drift = (1 - _FAST_DRIFT) * _drift(_SLOW_DRIFT_PER_DAY) + _FAST_DRIFT * fast
    change = (1 - _JUMP - _END) * drift + _JUMP * _any_loss() + _END * _SOUND
    change[_SOUND] = (1 - _ONSET - _DRIFT_ONSET) * _SOUND + _ONSET * _any_loss() + _DRIFT_ONSET * fast[_SOUND]
    return np.asarray(change)
