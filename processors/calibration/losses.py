"""Each part's loss of light over the last weeks. A part is the window, which all channels share, or one channel.

1. `_measure` takes each day's evidence to one figure a part: what that part shows beyond the sound channels.
2. `_suspects` picks the parts that stand out on some run of days. Such a channel has no say in the others' figures.
3. `course` gives the chances of each loss in each of them, day by day.
4. `_followed` keeps the spells that are proved. On other days the loss is exactly 0, and may be in doubt.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import groupby, pairwise
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from processors.arrays import Flags, Floats, Ints
from processors.calibration.aerosol import constant_errors
from processors.calibration.course import DEGREES_OF_FREEDOM, LOSSES, Measured, course, quantile
from processors.calibration.evidence import Evidence, joined
from processors.calibration.own_constants import UNKNOWN, OwnConstants
from processors.calibration.settings import SunFaultSettings
from processors.channels import ChannelName, in_order
from processors.observations import collimator

Part = ChannelName | None  # None is the window

# How far a sound part's figure moves from day to day, with temperature, gases and stray light.
_WANDER, _WINDOW_WANDER = 0.0045, 0.003
_COMMON_ERROR = 0.7  # what a sound head's constants are off by together, over what each is off by alone
_ROUGHEST_HEAD = 2.0  # times the usual variance of constants; beyond it one fault would hide another
_UNEVEN_DIRT = 0.1  # the share by which a dirty window's loss differs from channel to channel
_CHANNEL_ONSET, _WINDOW_ONSET = 0.003, 0.01  # a day's chance of a sudden loss: dirt is commoner than a bad filter
_RUN_DAYS = (3, 5, 8, 13, 21)
_SUSPECT_ERRORS = 2.1  # standard errors
_SUSPECT_SIZE = 0.7  # of the smallest loss that is taken out
_GAIN = 0.8  # counts for this much of a loss, being rarer
_FEWEST_SOUND_CHANNELS = 3
_PROOF = 0.02  # the chance that is left to a sound part, on a spell's best day
_FEWEST_DAYS = 2  # one day can always be the weather
_SMALLEST_LOSS = 0.008  # where a spell begins and ends
_SMALLEST_DOUBT = 0.02  # a smaller one adds little to the laboratory's uncertainty


class HistoryDay(Struct, frozen=True, array_like=True):
    ordinal: int  # of the solar day
    after_visit: bool
    evidence: Evidence


class Course(NamedTuple):
    """One part, day by day."""

    likeliest: Floats  # the median loss
    loss: Floats  # the same in the spells that are proved, and otherwise 0
    uncertainty: Floats  # of that; 0 where there is neither a loss nor a doubt
    shows: Flags  # the day by itself bears the likeliest loss out


class Fit(NamedTuple):
    parts: tuple[Part, ...]  # the window is last
    measured: Measured
    courses: dict[Part, Course]  # of the parts that have a spell, or a day in doubt

    def mean_over(self, chosen: Flags) -> tuple[Floats, Floats]:
        """Each part's weighted mean on the chosen days, and its standard error."""
        return _mean(*(chosen * _weighted(self.measured)).sum(axis=1))


def loss_of(share: float) -> float:
    """k = −ln(1 − L), of the share L of the light that is lost."""
    return -math.log1p(-min(share, 0.9999))


def share_of(loss: float) -> float:
    """L. It is negative for a channel that reads too much light."""
    return round(-math.expm1(-loss), 4)


def fit(days: Sequence[HistoryDay], own: OwnConstants, settings: SunFaultSettings) -> Fit:
    channels = in_order(set().union(*{day.evidence.channels for day in days}))
    smallest = np.array([loss_of(settings.watch_channel_loss)] * len(channels) + [loss_of(settings.watch_light_loss)])

    def measured_without(freed: frozenset[int]) -> Measured:
        given = channels, freed, own, settings.calibration_uncertainty
        return Measured(*np.array([_measure(day.evidence, *given) for day in days]).transpose(1, 0, 2))

    suspects, measured = _suspects(measured_without, smallest)
    wander = np.array([*_WANDER * constant_errors(channels), _WINDOW_WANDER])
    by_part = np.array(measured._replace(noise=measured.noise + wander**2)).transpose(2, 0, 1)
    courses: dict[Part, Course] = {}
    window, window_loss = len(channels), np.zeros(len(days))
    if window in suspects:
        courses[None] = _followed(days, Measured(*by_part[window]), window_loss + smallest[window], _WINDOW_ONSET)
        window_loss = courses[None].loss
    for index in sorted(suspects - {window}):
        ceilings = measured.ceilings[:, index] - window_loss
        least = np.hypot(smallest[index], _UNEVEN_DIRT * window_loss)
        followed = _followed(days, Measured(*by_part[index])._replace(ceilings=ceilings), least, _CHANNEL_ONSET)
        if window in suspects and not window_loss.any() and not followed.loss.any():
            # A loss that is split between the window and the channel may be proved of neither, and yet of their sum.
            summed = Measured(*by_part[index] + by_part[window])._replace(ceilings=ceilings)
            whole = _followed(days, summed, least, _CHANNEL_ONSET)
            followed = whole if whole.loss.any() else followed
        courses[channels[index]] = followed
    return Fit((*channels, None), measured, {part: one for part, one in courses.items() if one.uncertainty.any()})


def _suspects(
    measured_without: Callable[[frozenset[int]], Measured], smallest: Floats
) -> tuple[frozenset[int], Measured]:
    """The parts to follow, by index. A bad one bends the others' figures, so the worst is set aside first."""
    window = len(smallest) - 1
    freed = frozenset[int]()
    scores = _scores(measured := measured_without(freed), smallest)
    while True:
        sound = set(range(window)) - freed
        worst_first = sorted(sound, key=lambda index: -scores[index]) if len(sound) > _FEWEST_SOUND_CHANNELS else []
        # One dirty window is likelier than several bad channels.
        suspects = [
            index for index in (window, *worst_first) if index not in freed and scores[index] >= _SUSPECT_ERRORS
        ]
        if not suspects:
            break
        freed |= {suspects[0]}
        scores = _scores(measured := measured_without(freed), smallest)
    for index in sorted(freed, reverse=True):  # one that only took the blame for others
        if scores[index] < _SUSPECT_ERRORS:
            freed -= {index}
            scores = _scores(measured := measured_without(freed), smallest)
    return freed, measured


def _scores(measured: Measured, smallest: Floats) -> Floats:
    """By how many standard errors each part stands out, on the run of days where it does most."""
    starts, ends = _runs(len(measured.noise))
    sums = np.zeros((3, len(measured.noise) + 1, len(smallest)))
    np.cumsum(_weighted(measured), axis=1, out=sums[:, 1:])
    means, errors = _mean(*sums[:, ends] - sums[:, starts])
    scores = means / errors * (np.abs(means) >= _SUSPECT_SIZE * smallest)
    return np.asarray(np.maximum(scores.max(axis=0), -_GAIN * scores.min(axis=0)))


@lru_cache(maxsize=64)
def _runs(days: int) -> tuple[Ints, Ints]:
    """The starts and ends of runs of several lengths, and of all the days."""
    runs = [(start, start + length) for length in _RUN_DAYS for start in range(days - length + 1)]
    starts, ends = zip(*runs, (max(days - 2, 0), days), (0, days), strict=True)
    return np.array(starts), np.array(ends)


def _weighted(measured: Measured) -> Floats:
    """Each day's weight, its weighted measure, and its weighted lasting variance."""
    return (
        np.array([np.ones_like(measured.noise), measured.measures, measured.offset + measured.habit]) / measured.noise
    )


def _mean(weight: Floats, measures: Floats, lasting: Floats) -> tuple[Floats, Floats]:
    """From the sums of those."""
    return measures / weight, np.sqrt((1 + lasting) / weight)


@lru_cache(maxsize=1024)  # a day is looked at again on each of the next weeks' days
def _measure(
    evidence: Evidence, channels: tuple[ChannelName, ...], freed: frozenset[int], own: OwnConstants, error: float
) -> Floats:
    """One day's five figures of `Measured` for each part, by generalised least squares.

    The `freed` parts have no say in the other parts' figures. `error` is that of a sound constant.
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
    # Where the other channels fit the spectrum badly too, the air or the head is rougher than most.
    misfit = losses @ precision @ losses - measures**2 * sureness
    usual_misfit = max(len(evidence.channels) - len(freed) - 1, 0)
    roughness = np.maximum((DEGREES_OF_FREEDOM + misfit) / (DEGREES_OF_FREEDOM + usual_misfit), 1)
    of_the_head = np.minimum(roughness, _ROUGHEST_HEAD)
    offset = (weights @ constants * weights).sum(axis=1) * of_the_head
    noise = (weights @ covariance * weights).sum(axis=1) * roughness
    noise[-1] /= of_the_head[-1]  # uneven constants say nothing of the day's dust
    window_ceiling = ceilings[_sound_behind_the_window(channels, freed)].min()
    return np.array([measures, noise, offset, evidence.repeating * noise, [*ceilings.tolist(), window_ceiling]])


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
def _parts(channels: tuple[ChannelName, ...], freed: frozenset[int], error: float) -> tuple[Floats, Floats, Floats]:
    """The channels that each part dims, the covariance of sound constants, and that of the parts with no say."""
    parts = np.vstack([np.eye(len(channels)), np.ones(len(channels))])
    unknown = parts[sorted(freed)]
    return (
        parts,
        np.diag((error * constant_errors(channels)) ** 2) + (_COMMON_ERROR * error) ** 2,
        UNKNOWN * unknown.T @ unknown,
    )


@lru_cache(maxsize=256)
def _sound_behind_the_window(channels: tuple[ChannelName, ...], freed: frozenset[int]) -> Ints:
    sound = [index for index in range(len(channels)) if index not in freed]
    return np.array([index for index in sound if collimator(channels[index].wavelength_nm) == "visible"] or sound)


def _followed(days: Sequence[HistoryDay], part: Measured, smallest: Floats, onset: float) -> Course:
    """`smallest` is the least loss that matters on each day."""
    gaps = [1, *(after.ordinal - before.ordinal for before, after in pairwise(days))]
    chances = course(part, gaps, [day.after_visit for day in days], onset)
    median = quantile(chances, 0.5)
    size = np.abs(median)
    shows = (part.measures * np.sign(median) > np.maximum(size / 2, smallest)) & (part.noise < size**2 / 2)
    chance_sound = (chances * (np.abs(LOSSES) < smallest[:, None] / 2)).sum(axis=1)
    is_proof = (chance_sound < _PROOF) & (size >= smallest)
    loss = np.zeros(len(days))
    for spell in spells(median):
        if is_proof[spell].any() and shows[spell].sum() >= _FEWEST_DAYS:
            loss[spell] = median[spell]
    doubt = _uncertainty(chances, loss, 0.95)
    doubt *= (doubt > _SMALLEST_DOUBT) | (size >= smallest)
    return Course(median, loss, np.where(loss, _uncertainty(chances, loss, 0.9), doubt), shows)


def _uncertainty(chances: Floats, loss: Floats, share: float) -> Floats:
    """As a standard deviation: of a normal error about that loss, which reaches as far on its longer side."""
    furthest = np.maximum(loss - quantile(chances, 1 - share), quantile(chances, share) - loss)
    return np.asarray(furthest / NormalDist().inv_cdf(share))


def spells(loss: Floats) -> Iterator[slice]:
    """The runs of days with a loss, and those with a gain."""
    start = 0
    for sign, run in groupby(np.sign(loss) * (np.abs(loss) >= _SMALLEST_LOSS)):
        end = start + len(list(run))
        if sign:
            yield slice(start, end)
        start = end
