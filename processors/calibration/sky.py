"""The sky as the reference: the improved Langley method (Nakajima et al., 1996), as a Kalman filter over days.

The sky over the direct beam gives the aerosol's scattering, whatever V₀ is. What the Sun's readings show beyond that
is absorption, which grows with the aerosol, and the channel's loss k, which does not. The filter learns the sky's gain
and the site's usual aerosol and ground. With those, each day's scans give that day's k.
"""

import math
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from statistics import median
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from processors.arrays import Floats
from processors.calibration.sky_model import (
    GAINS_OF_COUNTS,
    SPREADS,
    DayModel,
    Unknown,
    assumed_by,
    steps_of,
    unknowns_of,
)
from processors.calibration.sky_scans import USUAL_COUNTS_SR, Scan, column, scattering_of, usable_scans
from processors.correction import NO_CORRECTION, Correction
from processors.messages import Message
from processors.results import Result
from processors.retrieval.inputs import irradiance_at_1_au
from processors.rules import Rules

_FEWEST_SCANS = 3
_MOST_PASSES = 6  # of inverting the scans again, with the gain and the ground that they gave
_SETTLED = 0.05  # in ln gain and in albedo
_STEP_DEVIATIONS = 3.5
_MOST_STEPS = 4  # in one day
_RIVAL_STEPS = 4.0  # in χ²: a step that fits this much worse than the best may still be the true one
_OUTLIER_DEVIATIONS = 2.5
_FIGURES_OF_TRUST = 20  # the model's own spreads count as much as so many of a day's figures


class SkyChannel(Struct, frozen=True, omit_defaults=True, gc=False):
    """One channel on one day."""

    wavelength_nm: int  # nominal
    # k, against the constant behind the depths. Counts with no constant are taken against a constant of 1: k = −ln V₀.
    loss: float
    uncertainty: float  # the part that is this day's own, and that more days average out
    shared_uncertainty: float  # the part that the days around it have in common
    channel_uncertainty: float = 0.0  # the part of `uncertainty` that the day's other channels do not have
    has_constant: bool = True
    # For scans in counts: each gain's radiance per count times V₀.
    aureole_radiance_at_sun_counts: float | None = None
    sky_radiance_at_sun_counts: float | None = None


class SkyMemory(Struct, frozen=True, omit_defaults=True):
    """What the days so far have shown of the unknowns, in the order of `unknowns_of(channels_nm)`."""

    day: date | None = None
    in_counts: bool = False
    channels_nm: tuple[int, ...] = ()
    values: tuple[float, ...] = ()
    root: tuple[tuple[float, ...], ...] = ()  # the rows of their covariance's Cholesky factor, which bears rounding

    def estimate(self, *unknowns: Unknown) -> tuple[float, float]:
        """The sum of some unknowns, and its standard deviation."""
        chosen = np.array([one in unknowns for one in unknowns_of(self.channels_nm)], dtype=np.float64)
        return float(chosen @ self.values), math.sqrt(chosen @ _covariance(self) @ chosen)


class _Belief(NamedTuple):
    values: Floats
    covariance: Floats


class _Evidence(NamedTuple):
    """A day's figures = effects @ unknowns + errors."""

    figures: Floats
    effects: Floats
    errors: Floats  # their covariance


def measure_sky(
    memory: SkyMemory,
    messages: Sequence[Message],
    results: Sequence[Result],
    rules: Rules,
    correction: Correction = NO_CORRECTION,
) -> tuple[SkyMemory, tuple[SkyChannel, ...]]:
    """From one instrument's reviewed day at one site. `results[i]` is that of `messages[i]`, by `correction`."""
    scans = usable_scans(messages, results, rules, correction) if messages else ()
    if len(scans) < _FEWEST_SCANS:
        return memory, ()
    return _take_in(memory, scans, messages[0].solar_day, rules)


@lru_cache(maxsize=256)  # most of a live day's messages change none of its scans
def _take_in(
    memory: SkyMemory, scans: tuple[Scan, ...], day: date, rules: Rules
) -> tuple[SkyMemory, tuple[SkyChannel, ...]]:
    in_counts, today_nm = scans[0].in_counts, sorted({scan.channel_nm for scan in scans})
    earlier = memory if memory.in_counts == in_counts else SkyMemory(in_counts=in_counts)
    channels_nm = tuple(sorted({*earlier.channels_nm, *today_nm}))
    unknowns = unknowns_of(channels_nm)
    steps = np.array([[step.get(one, 0.0) for one in unknowns] for step in steps_of(channels_nm)])
    losses = [unknowns.index(("loss", nm)) for nm in today_nm]
    absorption = unknowns.index(("absorption", 0))
    assumed = np.stack([assumed_by(one, column(scans, "channel_nm")) for one in unknowns], axis=2)

    # The inversion needs the gain and the ground that it is to reveal. So it is repeated until they settle.
    expected = before = after = _carried_on(earlier, unknowns, day)
    for _ in range(_MOST_PASSES):
        inverted_with = after.values * assumed.any(axis=(0, 1))
        sky = DayModel(scans, scattering_of(scans, *(assumed @ inverted_with)))
        effects = np.column_stack([sky.effect(one) for one in unknowns])
        weather = sky.weather(after.values[absorption] + math.sqrt(after.covariance[absorption, absorption]))
        figures = sky.observed + effects @ inverted_with
        evidence = _weighed(_Evidence(figures, effects, weather), sky.noise(), _freed(expected, steps))
        before = _with_steps(before, evidence, steps)  # earlier passes' steps stay, or rivals would take turns
        after = _updated(before, evidence)
        if np.abs(assumed @ (after.values - inverted_with)).max() < _SETTLED:
            break
    else:
        return memory, ()  # no gain and no ground explain this sky

    root = np.linalg.cholesky(after.covariance).round(6).tolist()
    rows = tuple(tuple(row[: place + 1]) for place, row in enumerate(root))
    memory = SkyMemory(day, in_counts, channels_nm, tuple(after.values.round(5).tolist()), rows)

    # The day's own k takes all else from the earlier days, and nothing of their k.
    alone = _updated(_freed(before, np.eye(len(unknowns))[losses]), evidence)
    own = np.linalg.inv(effects[:, losses].T @ np.linalg.solve(evidence.errors, effects[:, losses]))
    channels = (
        _channel([scan for scan in scans if scan.channel_nm == nm], alone, losses, place, own, memory, rules)
        for place, nm in enumerate(today_nm)
    )
    return memory, tuple(channels)


def _covariance(memory: SkyMemory) -> Floats:
    root = np.array([[*row, *[0.0] * (len(memory.root) - len(row))] for row in memory.root])
    return np.asarray(root @ root.T)


def _carried_on(memory: SkyMemory, unknowns: list[Unknown], day: date) -> _Belief:
    """Each unknown wanders a little every day, and so returns in the end to what was assumed at first."""
    spreads = SPREADS | (GAINS_OF_COUNTS if memory.in_counts else {})
    at_first, in_a_day = np.array([spreads[name] for name, _ in unknowns]).T
    belief = _Belief(np.zeros(len(unknowns)), np.diag(at_first**2))
    if memory.day is None:
        return belief
    known = [unknowns.index(one) for one in unknowns_of(memory.channels_nm)]
    belief.values[known], belief.covariance[np.ix_(known, known)] = memory.values, _covariance(memory)
    kept = (1 - (in_a_day / at_first) ** 2) ** (abs((day - memory.day).days) / 2)
    covariance = belief.covariance * np.outer(kept, kept) + np.diag(at_first**2 * (1 - kept**2))
    return _Belief(belief.values * kept, covariance)


def _freed(belief: _Belief, steps: Floats) -> _Belief:
    """With each row of `steps` as one standard deviation of a change that may have happened."""
    return _Belief(belief.values, belief.covariance + steps.T @ steps)


def _surprise(belief: _Belief, evidence: _Evidence) -> tuple[Floats, Floats]:
    """How the figures differ from those expected, and the inverse of that difference's covariance."""
    figures, effects, errors = evidence
    precision = np.linalg.inv(effects @ belief.covariance @ effects.T + errors)
    return figures - effects @ belief.values, np.asarray(precision)


def _updated(belief: _Belief, evidence: _Evidence) -> _Belief:
    figures, effects, errors = evidence
    weighted = np.linalg.solve(errors, effects).T
    covariance = np.linalg.inv(np.linalg.inv(belief.covariance) + weighted @ effects)
    return _Belief(belief.values + covariance @ weighted @ (figures - effects @ belief.values), covariance)


def _weighed(evidence: _Evidence, noise: Floats, anything: _Belief) -> _Evidence:
    """A scan that the day's others contradict counts for less, and so does a day that is rougher than most."""
    figures, effects, weather = evidence
    for _ in range(2):
        difference, precision = _surprise(anything, _Evidence(figures, effects, weather + noise))
        # Each figure against what all the others predict for it.
        off = precision @ difference / np.diag(precision)
        noise = noise + np.diag(np.maximum(off**2 - _OUTLIER_DEVIATIONS**2 / np.diag(precision), 0))
    difference, precision = _surprise(anything, _Evidence(figures, effects, weather + noise))
    freedom = np.trace(precision @ (weather + noise))
    roughness = (_FIGURES_OF_TRUST + difference @ precision @ difference) / (_FIGURES_OF_TRUST + freedom)
    return _Evidence(figures, effects, (weather + noise) * max(roughness, 1))


def _with_steps(belief: _Belief, evidence: _Evidence, steps: Floats) -> _Belief:
    """Lets go of what was known, along each step that the day shows."""
    shapes = evidence.effects @ steps.T
    seen = shapes.any(axis=0)
    shapes, steps = shapes[:, seen], steps[seen]
    for _ in range(_MOST_STEPS):
        difference, precision = _surprise(belief, evidence)
        information = ((precision @ shapes) * shapes).sum(axis=0)
        size = difference @ precision @ shapes / information
        squares = size**2 * information
        if squares.max() < _STEP_DEVIATIONS**2:
            break
        likely = squares > squares.max() - _RIVAL_STEPS
        belief = _freed(belief, steps[likely] * size[likely, None])
    return belief


def _channel(
    scans: list[Scan], alone: _Belief, losses: list[int], place: int, own: Floats, memory: SkyMemory, rules: Rules
) -> SkyChannel:
    """`own` is the covariance of the day's losses if all else were known."""
    last, index, count = scans[-1], losses[place], len(losses)
    against_others = np.eye(count)[place] - 1 / count
    apart = against_others @ own @ against_others * count / (count - 1) if count > 1 else math.inf
    aureole = sky = None
    if ratios := [scan.gain_ratio for scan in scans if scan.gain_ratio]:
        log_gain, _ = memory.estimate(("gain", 0), ("channel_gain", last.channel_nm))
        sky = irradiance_at_1_au(last.wavelength_nm, rules.retrieval) / (USUAL_COUNTS_SR * math.exp(log_gain))
        aureole, sky = round(sky * median(ratios), 2), round(sky, 2)
    return SkyChannel(
        wavelength_nm=last.channel_nm,
        loss=round(float(alone.values[index]) + (last.log_constant or 0.0), 4),
        uncertainty=round(math.sqrt(own[place, place]), 4),
        shared_uncertainty=round(math.sqrt(max(alone.covariance[index, index] - own[place, place], 0)), 4),
        channel_uncertainty=round(math.sqrt(min(apart, own[place, place])), 4),
        has_constant=last.log_constant is not None,
        aureole_radiance_at_sun_counts=aureole,
        sky_radiance_at_sun_counts=sky,
    )
