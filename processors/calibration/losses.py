"""Each part's loss of light over the last weeks. A part is the window, which all channels share, or one channel.

1. `_measure` takes each day's evidence to one figure a part: what that part shows beyond the sound channels.
2. `_suspects` picks the parts that stand out on some run of days. Such a channel has no say in the others' figures.
3. `course` follows each of them from day to day.
4. `_in_spells` keeps the spells that are large enough to matter and too large for the air. All else is exactly 0.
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
from processors.calibration.course import DEGREES_OF_FREEDOM, course
from processors.calibration.evidence import REPEATING_SHARE, Evidence, joined
from processors.calibration.own_constants import UNKNOWN, OwnConstants
from processors.calibration.settings import SunFaultSettings
from processors.channels import ChannelName, in_order
from processors.observations import collimator

Part = ChannelName | None  # None is the window

_WINDOW_HABIT = 0.007  # what the air adds to all slopes alike at a site, day after day
# How far a sound part's figure moves from week to week, with temperature, gases and stray light.
_WANDER, _WINDOW_WANDER = 0.0045, 0.003
_UNEVEN_DIRT = 0.1  # the share by which a dirty window's loss differs from channel to channel
_RUN_DAYS = (3, 5, 8, 13, 21)
_SUSPECT = 0.7  # of the size and the significance that a spell needs
_GAIN = 0.8  # counts for this much of a loss, being rarer
_FEWEST_SOUND_CHANNELS = 3
_FEWEST_DAYS = 2  # one day can always be the weather
_SMALLEST_LOSS = 0.008  # where a spell begins and ends
_JUMP = 0.05
_DOUBTFUL = 0.02  # an uncertainty that matters even where no loss is likeliest


class HistoryDay(Struct, frozen=True, array_like=True):
    ordinal: int  # of the solar day
    after_visit: bool
    evidence: Evidence


class Course(NamedTuple):
    """One part, day by day. Outside its spells the loss is 0, and so is its uncertainty where there is no doubt."""

    loss: Floats
    uncertainty: Floats
    shows: Flags  # the day by itself bears the loss out
    is_doubtful: Flags  # it may lie on either side of a step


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
    followed: dict[int, Course] = {}
    window_loss = np.zeros(len(days))
    for index in sorted(suspects, reverse=True):  # the window first
        measures, variances, lasting, ceilings = (values[:, index] for values in measured)
        part = Measured(measures, variances, lasting, ceilings - window_loss)
        wander = _WANDER * constant_errors(channels)[index] if parts[index] else _WINDOW_WANDER
        followed[index] = _followed(days, part, smallest[index], wander)
        window_loss = window_loss if parts[index] else followed[index].loss

    def proved_days(index: int, significance: float | Floats) -> Flags:
        one = followed[index]
        doubt = np.hypot(one.uncertainty, _UNEVEN_DIRT * window_loss if parts[index] else 0.0)
        return _in_spells(one, np.abs(one.loss) >= np.maximum(smallest[index], significance * doubt))

    # Where one channel is proved to be off, the constants are stale, and the other suspects need less proof.
    is_stale = np.any([proved_days(index, settings.significance) for index in followed if parts[index]], axis=0)
    significance = settings.significance * np.where(is_stale, _SUSPECT, 1.0)
    courses = {
        parts[index]: Course(
            one.loss * proved, one.uncertainty * (proved | one.is_doubtful), one.shows, one.is_doubtful
        )
        for index, one in followed.items()
        if (proved := proved_days(index, significance)).any()
    }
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
        given = channels, tuple(sorted(freed)), own, settings.calibration_uncertainty
        measured = Measured(*np.array([_measure(day.evidence, *given) for day in days]).transpose(1, 0, 2))
        means, errors = _run_means(measured, *_runs(len(days)))
        scores = means / errors * (np.abs(means) >= _SUSPECT * smallest) / (_SUSPECT * settings.significance)
        return np.maximum(scores.max(axis=0), -_GAIN * scores.min(axis=0)), measured

    freed: set[int] = set()
    scores, measured = scores_without(freed)
    while len(channels) - len(freed) > _FEWEST_SOUND_CHANNELS:
        worst = max(set(range(len(channels))) - freed, key=scores.__getitem__)
        if scores[worst] < 1:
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


@lru_cache(maxsize=1024)  # a day is looked at again on each of the next weeks' days
def _measure(
    evidence: Evidence, channels: tuple[ChannelName, ...], freed: tuple[int, ...], own: OwnConstants, error: float
) -> Floats:
    """One day's four figures of `Measured` for each part, by generalised least squares.

    The `freed` channels have no say in the other parts' figures. `error` is that of a sound constant.
    """
    losses, covariance, ceilings = _among(evidence, channels)
    parts, constants, unknown = _parts(channels, freed, error)
    if own.channels:
        reference, doubt = own.among(channels)
        losses, constants = losses - reference, constants + doubt
        ceilings = ceilings - reference + 2 * np.sqrt(doubt.diagonal())
    precision = np.linalg.inv(covariance + constants + unknown)
    weights = parts @ precision
    sureness = (weights * parts).sum(axis=1)
    weights /= sureness[:, None]
    measures = weights @ losses
    # Where the other channels fit the spectrum badly too, the air was wilder than its scales say.
    misfit = losses @ precision @ losses - measures**2 * sureness
    usual_misfit = max(len(evidence.channels) - len(freed) - 2, 0)
    wildness = (DEGREES_OF_FREEDOM + misfit) / (DEGREES_OF_FREEDOM + usual_misfit)
    variances = (weights @ covariance * weights).sum(axis=1) * np.maximum(wildness, 1)
    lasting = (weights @ constants * weights).sum(axis=1) + REPEATING_SHARE**2 * variances
    lasting[-1] += _WINDOW_HABIT**2
    window_ceiling = ceilings[_sound_behind_the_window(channels, freed)].min()
    return np.array([measures, variances, lasting, [*ceilings.tolist(), window_ceiling]])


def _among(evidence: Evidence, channels: tuple[ChannelName, ...]) -> tuple[Floats, Floats, Floats]:
    """The day's losses, their covariance and their ceilings. It says nothing of a channel that it lacks."""
    if evidence.channels == channels:
        return *joined(evidence), np.array(evidence.ceilings)
    own = [channels.index(name) for name in evidence.channels]
    losses, covariance, ceilings = (
        np.zeros(len(channels)),
        UNKNOWN * np.eye(len(channels)),
        np.full(len(channels), UNKNOWN),
    )
    losses[own], covariance[np.ix_(own, own)] = joined(evidence)
    ceilings[own] = evidence.ceilings
    return losses, covariance, ceilings


@lru_cache(maxsize=256)
def _parts(channels: tuple[ChannelName, ...], freed: tuple[int, ...], error: float) -> tuple[Floats, Floats, Floats]:
    """The channels that each part dims, the covariance of sound constants, and that of the parts with no say."""
    parts = np.vstack([np.eye(len(channels)), np.ones(len(channels))])
    unknown = parts[[*freed, -1]]
    return parts, np.diag((error * constant_errors(channels)) ** 2), UNKNOWN * unknown.T @ unknown


@lru_cache(maxsize=256)
def _sound_behind_the_window(channels: tuple[ChannelName, ...], freed: tuple[int, ...]) -> Ints:
    sound = [index for index in range(len(channels)) if index not in freed]
    return np.array([index for index in sound if collimator(channels[index].wavelength_nm) == "visible"] or sound)


def _followed(days: Sequence[HistoryDay], part: Measured, smallest: float, wander: float) -> Course:
    gaps = [1, *(after.ordinal - before.ordinal for before, after in pairwise(days))]
    errors, weights = np.sqrt(part.variances + wander**2), 1 / part.variances
    lasting = float(weights @ part.lasting / weights.sum())
    loss, uncertainty = course(part.measures, errors, part.ceilings, gaps, np.array([day.after_visit for day in days]))
    usual, usual_variance = _usual(part, np.abs(loss) + uncertainty < max(smallest, 2 * lasting**0.5), lasting, wander)
    loss = np.minimum(np.where(np.abs(loss) < _SMALLEST_LOSS, 0.0, loss - usual), part.ceilings + _SMALLEST_LOSS)
    shows = (part.measures * loss > loss**2 / 2) & (part.variances < loss**2 / 2)
    return Course(loss, np.sqrt(uncertainty**2 + usual_variance), shows, uncertainty > _DOUBTFUL)


def _in_spells(one: Course, is_significant: Flags) -> Flags:
    """The days of each spell that enough days show. Each level between jumps needs a significant day of its own."""
    proved = np.zeros(len(one.loss), dtype=bool)
    levels = np.cumsum(np.abs(np.diff(one.loss, prepend=0.0)) > _JUMP)
    for spell in spells(one.loss) if is_significant.any() else ():
        if one.shows[spell].sum() >= _FEWEST_DAYS:
            proved[spell] = np.isin(levels[spell], levels[spell][is_significant[spell]])
    return proved


def _usual(part: Measured, is_sound: Flags, lasting: float, wander: float) -> tuple[float, float]:
    """The lasting error, as far as the part's sound days show it, and its variance. A loss counts from there."""
    if not is_sound.any():
        return 0.0, lasting
    weights = 1 / part.variances[is_sound]
    variance = 1 / weights.sum() + wander**2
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
