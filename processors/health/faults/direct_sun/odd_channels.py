"""Which channels' slopes the air cannot explain, by generalised least squares."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from processors.arrays import Floats
from processors.health.faults.direct_sun.aerosol import UNKNOWN, covariances, lasting_errors, stray_light
from processors.health.faults.direct_sun.settings import SunFaultSettings
from processors.health.faults.direct_sun.trend import Trend, excess_of, flat_weights, share_lost

_WANDER = 0.0035  # how far a sound channel's slope moves from one week to the next, with temperature and gases
_LASTING_ERROR = SunFaultSettings().calibration_uncertainty
_FEWEST_DAYS_BEFORE = 3
_CLEAR_LEAD = 3.0  # in χ², over the best explanation that spares the channel
_UNEVEN_DIRT = 0.15  # the share by which a dirty window's loss differs from channel to channel
NATURAL_FLAT_SLOPE = 0.06  # sound instruments seldom keep up more
_DAY_SIGNIFICANCE = 2.0
_STILL_OFF = 0.75  # of the limit: how far from the others a step must leave its channel


class OddChannel(NamedTuple):
    wavelength_nm: int
    excess: float  # over what the other channels imply
    uncertainty: float
    step: float | None  # the change from the days before, where that is the evidence
    days: int  # how many show it, each by itself
    began_s: int  # the first of those
    is_known: bool = False  # it has an open episode, and this is its latest size


class _Mean(NamedTuple):
    """Slopes and their covariance, for one run of days or for each of several."""

    slopes: Floats
    covariance: Floats


def excesses(slopes: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """Each channel's slope less what the others imply for it, and the standard error. Leading axes are kept."""
    weights = np.linalg.inv(covariance)
    own = np.diagonal(weights, axis1=-2, axis2=-1)
    return (weights @ slopes[..., None])[..., 0] / own, own**-0.5


@lru_cache(maxsize=8)
def day_excesses(trend: Trend, faulty_nm: tuple[int, ...]) -> Mapping[int, tuple[float, float]]:
    """Each channel's excess on one day, and its standard error. The faulty channels have no say in the others'."""
    wavelengths_nm, (slopes, covariance) = trend.wavelengths_nm, _of_one_day(trend)
    freed = np.array([UNKNOWN if nm in faulty_nm else 0.0 for nm in wavelengths_nm])
    found, errors = excesses(slopes, covariance + np.diag(freed))
    errors = np.sqrt(np.maximum(errors**2 - freed, _LASTING_ERROR**2))
    return dict(zip(wavelengths_nm, zip(found.tolist(), errors.tolist(), strict=True), strict=True))


def day_losses(trend: Trend, settings: SunFaultSettings) -> dict[int, float]:
    """The share of light lost by each channel that one day alone shows to be at fault."""
    day = _of_one_day(trend)
    named_nm = [trend.wavelengths_nm[column] for column in culprits(*day, settings.significance)]
    losses = {nm: share_lost(excess) for nm, (excess, _) in day_excesses(trend, ()).items() if nm in named_nm}
    return {nm: loss for nm, loss in losses.items() if abs(loss) >= settings.max_channel_loss}


def _of_one_day(trend: Trend) -> _Mean:
    slopes, covariance = covariances([trend], trend.wavelengths_nm)
    return _Mean(slopes[0], covariance[0] + _LASTING_ERROR**2 * lasting_errors(trend.wavelengths_nm))


def culprits(slopes: Floats, covariance: Floats, significance: float) -> list[int]:
    """The one or two channels whose fault explains the slopes best. One that another could replace is left out."""
    weights = np.linalg.inv(covariance)
    scale = np.diag(weights) ** -0.5
    scores, alike = weights @ slopes * scale, weights * np.outer(scale, scale)
    # What freeing each pair of channels takes off χ², less a price for each. The diagonal holds single channels.
    pairs = scores[:, None] ** 2 + scores**2 - 2 * alike * np.outer(scores, scores)
    gains = pairs / np.maximum(1 - alike**2, 1e-6) - 2 * significance**2
    np.fill_diagonal(gains, scores**2 - significance**2)
    best = gains.max()
    if best <= 0:
        return []
    named = []
    for channel in sorted(set(map(int, np.unravel_index(gains.argmax(), gains.shape)))):
        others = np.arange(len(slopes)) != channel
        if best - gains[np.ix_(others, others)].max() >= _CLEAR_LEAD:
            named.append(channel)
    return named


class Slopes:
    """The recent days of one instrument, oldest first, in the channels of the last."""

    def __init__(self, trends: Sequence[Trend], faulty_nm: Collection[int], settings: SunFaultSettings) -> None:
        self.wavelengths_nm = trends[-1].wavelengths_nm
        self._trends, self._settings = trends, settings
        self._slopes, self._covariance = covariances(trends, self.wavelengths_nm)
        self._faulty = [column for column, nm in enumerate(self.wavelengths_nm) if nm in faulty_nm]
        self._unit = lasting_errors(self.wavelengths_nm)
        weights = np.asarray(np.linalg.inv(self._covariance), dtype=np.float64)
        weighted = weights @ self._slopes[..., None]
        self._since = _running_means(weights[::-1], weighted[::-1])  # of the last day, the last two, …
        self._until = _running_means(weights, weighted)  # of the first day, the first two, …
        self._flat = self._since.slopes @ flat_weights(self.wavelengths_nm)

    def excess(self, wavelength_nm: int, days: int) -> tuple[float, float]:
        """One channel's excess over the last days, and its standard error. The faulty channels have no say."""
        column, run = self.wavelengths_nm.index(wavelength_nm), min(days, len(self._trends)) - 1
        covariance = self._since.covariance[run] + self._sound_errors(self._settings.calibration_uncertainty)[run]
        found, errors = excesses(self._since.slopes[run], covariance + self._freed(self._faulty, column))
        return round(float(found[column]), 4), round(float(errors[column]), 4)

    def steps(self, smallest: float) -> Iterator[OddChannel]:
        """The channels that have moved by at least so much, away from the others, for each day of onset."""
        runs = len(self._trends) - _FEWEST_DAYS_BEFORE
        if runs < 1:
            return
        before = slice(-2, -2 - runs, -1)
        covariance = self._since.covariance[:runs] + self._until.covariance[before] + self._sound_errors(_WANDER)[:runs]
        yield from self._odd(self._until.slopes[before], covariance, smallest, is_step=True)

    def offsets(self, smallest: float) -> Iterator[OddChannel]:
        """The channels that lie at least so far from the others, for each run of recent days."""
        covariance = self._since.covariance + self._sound_errors(self._settings.calibration_uncertainty)
        covariance = covariance + stray_light(self._trends)
        yield from self._odd(np.zeros_like(self._since.slopes), covariance, smallest, is_step=False)

    def _odd(self, usual: Floats, covariance: Floats, smallest: float, *, is_step: bool) -> Iterator[OddChannel]:
        significance = self._settings.significance
        slopes = self._since.slopes[: len(usual)] - usual
        covariance = covariance + self._freed(self._faulty)
        found, errors = excesses(slopes, covariance)
        is_odd = np.abs(found) > np.maximum(significance * errors, smallest)
        for run in np.flatnonzero(is_odd.any(axis=1)).tolist():
            named = culprits(slopes[run], covariance[run], significance)
            for column in named:
                if column in self._faulty:
                    continue
                freed = self._freed([*named, *self._faulty], column)
                # Freeing two neighbours at the spectrum's end leaves little to hold them, so the smaller figure counts.
                size = float(
                    min(found[run, column], excesses(slopes[run], covariance[run] + freed)[0][column], key=abs)
                )
                if abs(size) >= smallest and not self._is_spared_by_dirt(size, run):
                    yield from self._described(column, run, size, usual[run], freed, is_step=is_step)

    def _described(
        self, column: int, run: int, size: float, usual: Floats, freed: Floats, *, is_step: bool
    ) -> Iterator[OddChannel]:
        """The finding, if the run's first and last day and most between show it by themselves."""
        days = slice(-run - 1, None)
        found, errors = excesses(self._slopes[days] - usual, self._covariance[days] + _WANDER**2 * self._unit + freed)
        found, errors = found[:, column] * np.sign(size), errors[:, column]
        shows = (found >= abs(size) / 2) & (found >= _DAY_SIGNIFICANCE * errors)
        denies = ~shows & (abs(size) - found >= _DAY_SIGNIFICANCE * errors)
        if not (shows[0] and shows[-1]) or 3 * denies.sum() > shows.sum():
            return
        covariance = self._since.covariance[run] + self._sound_errors(self._settings.calibration_uncertainty)[run]
        excess, error = (round(float(one[column]), 4) for one in excesses(self._since.slopes[run], covariance + freed))
        # A step toward the others is a repair or a new calibration.
        if excess * np.sign(size) >= _STILL_OFF * excess_of(self._settings.max_channel_loss):
            step = round(size, 4) if is_step else None
            yield OddChannel(
                self.wavelengths_nm[column], excess, error, step, int(shows.sum()), self._trends[-run - 1].began_s
            )

    def _is_spared_by_dirt(self, size: float, run: int) -> bool:
        """Where the others have lost light, a channel that seems to have gained as much is the sound one."""
        flat = self._flat[run]
        return bool(flat > NATURAL_FLAT_SLOPE and -1.5 * flat < size < 0)

    def _sound_errors(self, error: float) -> Floats:
        """For each run, the covariance of errors that last from day to day."""
        dirt = _UNEVEN_DIRT * np.maximum(self._flat - NATURAL_FLAT_SLOPE, 0)
        return np.asarray((error**2 + dirt**2)[:, None, None] * self._unit)

    def _freed(self, columns: Sequence[int], but: int | None = None) -> Floats:
        """A covariance that takes away these channels' say."""
        return np.diag([UNKNOWN if k in columns and k != but else 0.0 for k in range(len(self.wavelengths_nm))])


def _running_means(weights: Floats, weighted: Floats) -> _Mean:
    """The weighted mean of the first day, of the first two, and so on.

    Aerosol tends to repeat its daily course, so n days count only as √n.
    """
    covariance = np.linalg.inv(weights.cumsum(axis=0))
    repeats = np.sqrt(np.arange(1, len(weights) + 1))[:, None, None]
    return _Mean((covariance @ weighted.cumsum(axis=0))[..., 0], covariance * repeats)
