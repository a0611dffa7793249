"""Each part's loss of light over the last weeks. A part is the window, which all channels share, or one channel.

1. `_measure` takes each day's evidence to one figure a part: what that part shows beyond the sound channels.
2. `_suspects` picks the parts that stand out on some run of days. Such a channel has no say in the others' figures.
3. `course` follows each of them from day to day.
4. `_followed` keeps the spells that are large enough to matter and too large for the air. All else is exactly 0.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from processors.arrays import Flags, Floats, Ints
from processors.calibration.aerosol import constant_errors
from processors.calibration.course import course
from processors.calibration.evidence import Evidence, joined
from processors.calibration.own_constants import UNKNOWN, OwnConstants
from processors.calibration.settings import SunFaultSettings
from processors.channels import ChannelName, in_order
from processors.observations import collimator

Part = ChannelName | None  # None is the window

_REPEATING_SHARE = 0.35  # of a day's error: aerosol tends to repeat its daily course
_WINDOW_HABIT = 0.007  # what the air adds to all slopes alike at a site, day after day
_WANDER = 0.003  # how far a sound part's figure moves from week to week, with temperature and gases
_UNEVEN_DIRT = 0.1  # the share by which a dirty window's loss differs from channel to channel
_RUN_DAYS = (3, 5, 8, 13, 21)
_SUSPECT = 0.75  # of the size and the significance that a spell needs
_BESIDE_ANOTHER = 1.3  # times as far must each further channel stand out, as the spectrum has a gap
_FEWEST_SOUND_CHANNELS = 3
_SMALLEST_LOSS = 0.008  # where a spell begins and ends
_DOUBTFUL = 0.02  # an uncertainty that matters even where no loss is likeliest


class HistoryDay(Struct, frozen=True, array_like=True):
    ordinal: int  # of the solar day
    after_visit: bool
    evidence: Evidence


class Course(NamedTuple):
    """One part, day by day. Outside its spells the loss is 0, and so is its uncertainty where there is no doubt."""

    loss: Floats
    uncertainty: Floats


class Measured(NamedTuple):
    """By day and part."""

    measures: Floats
    variances: Floats  # the days' own
    lasting: Floats  # the variances that no number of days takes away
    ceilings: Floats


class Fit(NamedTuple):
    parts: tuple[Part, ...]  # the window is last
    measured: Measured
    courses: dict[Part, Course]  # of the parts that have a spell

    def mean_over(self, chosen: Flags) -> tuple[Floats, Floats]:
        """Each part's weighted mean on the chosen days, and its standard error."""
        weights = chosen / self.measured.variances
        return _mean(*(weights * [np.ones_like(weights), self.measured.measures, self.measured.lasting]).sum(axis=1))


def loss_of(share: float) -> float:
    """k = −ln(1 − L), of the share L of the light that is lost."""
    return -math.log1p(-min(share, 0.9999))


def share_of(loss: float) -> float:
    """L. It is negative for a channel that reads too much light."""
    return round(-math.expm1(-loss), 4)


def fit(days: Sequence[HistoryDay], own: OwnConstants, settings: SunFaultSettings) -> Fit:
    channels = in_order(set().union(*{day.evidence.channels for day in days}))
    parts = (*channels, None)
    smallest = np.array([loss_of(settings.watch_channel_loss)] * len(channels) + [loss_of(settings.watch_light_loss)])
    suspects, measured = _suspects(days, channels, own, smallest, settings)
    courses: dict[Part, Course] = {}
    window_loss = np.zeros(len(days))
    for index in sorted(suspects, reverse=True):  # the window first
        measures, variances, lasting, ceilings = (values[:, index] for values in measured)
        part = Measured(measures, variances, lasting, ceilings - window_loss)
        if found := _followed(days, part, smallest[index], _UNEVEN_DIRT * window_loss, settings.significance):
            courses[parts[index]] = found
            window_loss = found.loss if parts[index] is None else window_loss
    return Fit(parts, measured, courses)


def _suspects(
    days: Sequence[HistoryDay],
    channels: tuple[ChannelName, ...],
    own: OwnConstants,
    smallest: Floats,
    settings: SunFaultSettings,
) -> tuple[list[int], Measured]:
    """The parts to follow. A bad channel bends its neighbours' figures, so the worst is set aside first."""

    def scores_without(freed: set[int]) -> tuple[Floats, Measured]:
        measured = _measure(days, channels, tuple(sorted(freed)), own, settings.calibration_uncertainty)
        means, errors = _run_means(measured, *_runs(len(days)))
        scores = np.where(np.abs(means) >= _SUSPECT * smallest, np.abs(means) / errors, 0.0).max(axis=0)
        return scores / (_SUSPECT * settings.significance), measured

    freed: set[int] = set()
    scores, measured = scores_without(freed)
    while len(channels) - len(freed) > _FEWEST_SOUND_CHANNELS:
        worst = max(set(range(len(channels))) - freed, key=scores.__getitem__)
        if scores[worst] < _BESIDE_ANOTHER ** len(freed):
            break
        freed.add(worst)
        scores, measured = scores_without(freed)
    for index in sorted(freed):  # one that only took the blame for others
        if scores[index] < 1:
            freed.remove(index)
            scores, measured = scores_without(freed)
    return [*freed, len(channels)] if scores[-1] >= 1 else [*freed], measured


@lru_cache(maxsize=64)
def _runs(days: int) -> tuple[Ints, Ints]:
    """The starts and ends of runs of several lengths, and of all the days."""
    runs = [(start, start + length) for length in _RUN_DAYS for start in range(days - length + 1)]
    starts, ends = zip(*runs, (max(days - 2, 0), days), (0, days), strict=True)
    return np.array(starts), np.array(ends)


def _run_means(measured: Measured, starts: Ints, ends: Ints) -> tuple[Floats, Floats]:
    """Each run's weighted mean, and its standard error."""
    weights = 1 / measured.variances
    sums = np.zeros((3, len(weights) + 1, *weights.shape[1:]))
    np.cumsum([weights, weights * measured.measures, weights * measured.lasting], axis=1, out=sums[:, 1:])
    return _mean(*sums[:, ends] - sums[:, starts])


def _mean(weight: Floats, measures: Floats, lasting: Floats) -> tuple[Floats, Floats]:
    """From the sum of the weights, and the weighted sums."""
    return measures / weight, np.sqrt((1 + lasting) / weight)


def _measure(
    days: Sequence[HistoryDay],
    channels: tuple[ChannelName, ...],
    freed: tuple[int, ...],
    own: OwnConstants,
    constant_error: float,
) -> Measured:
    by_day = [_measure_day(day.evidence, channels, freed, constant_error) for day in days]
    measures, variances, lasting, ceilings = np.array([figures for figures, _ in by_day]).transpose(1, 0, 2)
    if own.channels:
        reference, covariance = own.among(channels)
        weights = np.array([weights for _, weights in by_day])
        measures -= weights @ reference
        lasting += (weights @ covariance * weights).sum(axis=2)
        ceilings[:, :-1] += 2 * np.sqrt(covariance.diagonal()) - reference
    ceilings[:, -1] = ceilings[:, _sound_behind_the_window(channels, freed)].min(axis=1)
    return Measured(measures, variances, lasting, ceilings)


@lru_cache(maxsize=256)
def _sound_behind_the_window(channels: tuple[ChannelName, ...], freed: tuple[int, ...]) -> list[int]:
    sound = [index for index in range(len(channels)) if index not in freed]
    return [index for index in sound if collimator(channels[index].wavelength_nm) == "visible"] or sound


@lru_cache(maxsize=1024)  # a day is looked at again on each of the next weeks' days
def _measure_day(
    evidence: Evidence, channels: tuple[ChannelName, ...], freed: tuple[int, ...], constant_error: float
) -> tuple[Floats, Floats]:
    """The four figures of `Measured` for each part by generalised least squares, and the weights of the channels."""
    losses, covariance = joined(evidence)
    ceilings = np.full(len(channels) + 1, UNKNOWN)
    own = [channels.index(name) for name in evidence.channels]
    ceilings[own] = evidence.ceilings
    if evidence.channels != channels:
        losses, own_losses = np.zeros(len(channels)), losses
        covariance, own_covariance = UNKNOWN * np.eye(len(channels)), covariance
        losses[own], covariance[np.ix_(own, own)] = own_losses, own_covariance
    parts, constants, beside_aerosol = _parts(channels, freed, constant_error)
    weights = parts @ np.linalg.inv(covariance + beside_aerosol)
    weights /= (weights * parts).sum(axis=1, keepdims=True)
    variances = (weights @ covariance * weights).sum(axis=1)
    lasting = weights**2 @ constants + _REPEATING_SHARE**2 * variances
    lasting[-1] += _WINDOW_HABIT**2
    return np.array([weights @ losses, variances, lasting, ceilings]), weights


@lru_cache(maxsize=256)
def _parts(
    channels: tuple[ChannelName, ...], freed: tuple[int, ...], constant_error: float
) -> tuple[Floats, Floats, Floats]:
    """The channels that each part dims, the sound constants' variances, and those with the unknown parts' added."""
    parts = np.vstack([np.eye(len(channels)), np.ones(len(channels))])
    constants = (constant_error * constant_errors(channels)) ** 2
    unknown = parts[[*freed, -1]]
    return parts, constants, np.diag(constants) + UNKNOWN * unknown.T @ unknown


def _followed(
    days: Sequence[HistoryDay], part: Measured, smallest: float, allowance: Floats, significance: float
) -> Course | None:
    """None where the part has no spell. `allowance` is what a dirty window may add to a channel."""
    gaps = [1, *(after.ordinal - before.ordinal for before, after in pairwise(days))]
    errors, weights = np.sqrt(part.variances + _WANDER**2), 1 / part.variances
    lasting = float(weights @ part.lasting / weights.sum())
    loss, uncertainty = course(part.measures, errors, part.ceilings, gaps, np.array([day.after_visit for day in days]))
    usual, usual_variance = _usual(part, np.abs(loss) + uncertainty < max(smallest, 2 * lasting**0.5), lasting)
    loss = np.minimum(np.where(np.abs(loss) < _SMALLEST_LOSS, 0.0, loss - usual), part.ceilings + _SMALLEST_LOSS)
    doubt = np.sqrt(uncertainty**2 + usual_variance)
    is_proved = np.abs(loss) >= np.maximum(smallest, significance * np.hypot(doubt, allowance))
    in_spell = np.zeros(len(days), dtype=bool)
    for spell in spells(loss):
        in_spell[spell] = is_proved[spell].any()
    if not in_spell.any():
        return None
    return Course(loss * in_spell, doubt * (in_spell | (uncertainty > _DOUBTFUL)))


def _usual(part: Measured, is_sound: Flags, lasting: float) -> tuple[float, float]:
    """The lasting error, as far as the part's sound days show it, and its variance. A loss counts from there."""
    if not is_sound.any():
        return 0.0, lasting
    weights = 1 / part.variances[is_sound]
    variance = 1 / weights.sum() + _WANDER**2
    trust = lasting / (lasting + variance)
    return trust * float(weights @ part.measures[is_sound] / weights.sum()), trust * variance


def spells(loss: Floats) -> Iterator[slice]:
    """The runs of days with a loss, and those with a gain."""
    start = 0
    for sign, run in groupby(np.sign(loss) * (np.abs(loss) >= _SMALLEST_LOSS)):
        end = start + len(list(run))
        if sign:
            yield slice(start, end)
        start = end
