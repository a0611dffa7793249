"""What takes several days of counts to learn: the clock's error, and silicon's temperature coefficient at 1020 nm."""

import math
from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from processors.arrays import Floats
from processors.correction import ChannelCorrection, Correction
from processors.observations import Observation

REACH_DAYS = 30
LEAST_CLOCK_ERROR_S = 60.0
_SUSPECT_FROM_DEVIATIONS, _WRONG_FROM_DEVIATIONS = 3.0, 4.0
_HARMFUL_S, _DOUBTED_FROM_DEVIATIONS = 120.0, 2.5
_GROSS_S, _GROSS_FROM_DEVIATIONS = 240.0, 2.0  # the larger the harm, the less proof it takes to doubt a day
_CLOCK_FLOOR_S = 15.0  # added to each day's uncertainty
_HAZY_FROM_S = 50.0  # on real days, the errors grow faster than their stated uncertainty beyond this
_HABIT_SHARE = 0.4  # of a day's uncertainty: what a site's usual morning haze does every day alike
_TAILS = 4  # Student's degrees of freedom, since now and then a day is far off
_SHORT_RUN_DOUBT = 3.0  # so a lone day counts as half as sure, and two days as three quarters
_JUMP_COST = 6.0  # −ln of the chance that a clock is set anew between two days
_COEFFICIENT_FLOOR_PER_K = 0.0002
_COEFFICIENT_WITHIN_PER_K = 0.0004  # or the typical one is as good
_POSSIBLE_COEFFICIENTS_PER_K = (-0.001, 0.01)


class Estimate(Struct, array_like=True, frozen=True, gc=False):
    value: float
    uncertainty: float


def contradicts(measured_s: Estimate | None, ahead_s: float) -> bool:
    """Whether one day's counts speak against a clock that is so far ahead. Its depths are then in doubt."""
    if measured_s is None:
        return False
    is_harmful = abs(measured_s.value - ahead_s) >= max(_HARMFUL_S, _DOUBTED_FROM_DEVIATIONS * measured_s.uncertainty)
    return is_harmful or is_far_off(measured_s, ahead_s)


def is_far_off(measured_s: Estimate, ahead_s: float = 0.0) -> bool:
    """Whether that one day is also worth telling the operator of."""
    return abs(measured_s.value - ahead_s) >= max(_GROSS_S, _GROSS_FROM_DEVIATIONS * measured_s.uncertainty)


class HeadDay(Observation, frozen=True):
    day: date  # by the site's Sun
    clock_ahead_s: Estimate | None = None
    temperature_coefficient_per_k: Estimate | None = None


class Clock(NamedTuple):
    """By the run of days on which it kept one error."""

    ahead_s: float
    uncertainty_s: float
    days: list[date]

    @property
    def deviations(self) -> float:
        """By how many standard deviations it is wrong; 0 where the error is too small to tell from the weather."""
        return abs(self.ahead_s) / self.uncertainty_s if abs(self.ahead_s) >= LEAST_CLOCK_ERROR_S else 0.0

    @property
    def is_wrong(self) -> bool:
        return self.deviations >= _WRONG_FROM_DEVIATIONS

    @property
    def is_suspect(self) -> bool:
        return _SUSPECT_FROM_DEVIATIONS <= self.deviations < _WRONG_FROM_DEVIATIONS


def head_correction(days: Mapping[date, HeadDay], day: date) -> Correction:
    """What the days within `REACH_DAYS` on either side say of this one."""
    near = {when: one for when, one in days.items() if abs((when - day).days) <= REACH_DAYS}
    ahead_s, doubt_s = _clock_correction(
        {when: one.clock_ahead_s for when, one in near.items() if one.clock_ahead_s}, day
    )
    coefficient = _coefficient([one.temperature_coefficient_per_k for one in near.values()])
    channels = () if coefficient is None else (ChannelCorrection(1020, temperature_coefficient_per_k=coefficient),)
    return Correction(channels, ahead_s, doubt_s)


def _clock_correction(measured: Mapping[date, Estimate], day: date) -> tuple[float, float]:
    """The seconds to take out, and by how many that may be wrong where there is cause for doubt."""

    def taken_s(clock: Clock | None) -> float:
        return round(clock.ahead_s, -1) if clock and clock.is_wrong else 0.0

    clock, own = clock_on(measured, day), measured.get(day)
    doubt_s = 0.0
    if own is None:  # nothing tells on which of the days between two measurements a clock was set
        before = max((when for when in measured if when < day), default=day)
        after = min((when for when in measured if when > day), default=day)
        doubt_s = abs(taken_s(clock_on(measured, after)) - taken_s(clock_on(measured, before))) / math.sqrt(2)
    if clock and len(clock.days) == 1:  # no other day vouches for the days around that one
        own = measured[clock.days[0]]
    if own and contradicts(own, taken_s(clock)):
        doubt_s = max(doubt_s, abs(own.value - taken_s(clock)))
    if clock and clock.is_suspect:
        doubt_s = max(doubt_s, abs(clock.ahead_s))
    return taken_s(clock), round(doubt_s, -1)


def clock_on(measured: Mapping[date, Estimate], day: date) -> Clock | None:
    """A clock keeps its error until it is set. A day with no measurement goes with the nearest that has one."""
    if not measured:
        return None
    days = sorted(measured)
    ahead_s = np.array([measured[when].value for when in days])
    stated_s = np.array([measured[when].uncertainty for when in days])
    uncertainty_s = np.hypot(stated_s * np.sqrt(np.maximum(stated_s / _HAZY_FROM_S, 1)), _CLOCK_FLOOR_S)
    levels_s, runs = _steps(ahead_s, uncertainty_s)
    nearest = min(range(len(days)), key=lambda k: abs(days[k] - day))
    own = runs == runs[nearest]
    ahead_s, uncertainty_s = ahead_s[own], uncertainty_s[own]
    weights = np.minimum((_TAILS + 1) / (_TAILS + ((ahead_s - levels_s[nearest]) / uncertainty_s) ** 2), 1)
    weights /= uncertainty_s**2
    chance = (1 + _SHORT_RUN_DOUBT / len(weights) ** 2) / weights.sum()
    habit = _HABIT_SHARE**2 / weights.mean()
    mean_s = float(weights @ ahead_s / weights.sum())
    return Clock(mean_s, math.sqrt(chance + habit), [days[k] for k in np.flatnonzero(own)])


def _steps(values: Floats, uncertainties: Floats) -> tuple[Floats, Floats]:
    """The likeliest course that is level but for a few jumps (Viterbi): each value's level, and its run's number."""
    levels = np.append(0.0, values)
    misfits = (_TAILS + 1) / 2 * np.log1p(((values[:, None] - levels) / uncertainties[:, None]) ** 2 / _TAILS)
    costs = [misfits[0]]
    for misfit in misfits[1:]:
        costs.append(np.minimum(costs[-1], costs[-1].min() + _JUMP_COST) + misfit)
    chosen = [costs[-1].argmin()]
    for cost in reversed(costs[:-1]):
        chosen.append(chosen[-1] if cost[chosen[-1]] <= cost.min() + _JUMP_COST else cost.argmin())
    course = levels[chosen[::-1]]
    return course, np.cumsum(np.diff(course, prepend=course[0]) != 0, dtype=np.float64)


def _coefficient(days: Sequence[Estimate | None]) -> float | None:
    """The days' weighted median, once it is surer than the typical coefficient."""
    lowest, highest = _POSSIBLE_COEFFICIENTS_PER_K
    possible = [one for one in days if one and lowest <= one.value <= highest]
    weights = [1 / (one.uncertainty**2 + _COEFFICIENT_FLOOR_PER_K**2) for one in possible]
    if sum(weights) < _COEFFICIENT_WITHIN_PER_K**-2:
        return None
    values = [one.value for one in possible]
    return round(float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf")), 4)
