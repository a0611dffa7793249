"""What the counts of triplets say by themselves: their mean, whether they saw the Sun, and how they vary."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from processors.arrays import Floats
from processors.calibration.constants import ChannelConstants
from processors.direct_sun.message import DirectSun
from processors.direct_sun.settings import DirectSunSettings

_SMALLEST_COUNT, _LARGEST_COUNT = 1e-30, 1e30  # any unit will do, but sums and ratios must stay finite
_HIDDEN_BELOW = 0.05  # of the triplet's largest count: the Sun was hidden from such a reading


class Triplets:
    """An array has a row for each reading, a column for each channel, and NaN for a gap."""

    def __init__(
        self, messages: Sequence[DirectSun], constants: Sequence[ChannelConstants], settings: DirectSunSettings
    ) -> None:
        raw = _raw_counts(messages)
        channels = [one for message in messages for one in message.channels]
        self.is_sent = np.array([bool(one.signal) for one in channels]).reshape(len(messages), -1)
        self._readings = np.isfinite(raw).sum(axis=2)
        self.as_sent = np.nansum(raw, axis=2) / self._readings
        self._raw_least, self._raw_most = _ends(raw)

        own_dark = np.array([one.dark_counts for one in channels], dtype=np.float64).reshape(len(messages), -1)
        registered_dark = np.array([one.dark_counts for one in constants], dtype=np.float64)
        self.dark = np.where(np.isnan(registered_dark), own_dark, registered_dark)
        subtracted = np.nan_to_num(self.dark)
        self._net = raw - subtracted[..., None]
        self.mean = self.as_sent - subtracted
        self.least, most = _ends(self._net)

        # One count where they are whole, as a Cimel's are. Other units do not tell their resolution.
        resolution = ~(raw % 1 > 0).any(axis=2)
        self.rounding = resolution / self.least
        self._dark_below = np.maximum(settings.min_counts * resolution, _SMALLEST_COUNT)
        sun_counts = np.array([one.sun_counts for one in constants], dtype=np.float64)
        self.weakest = np.where(np.isnan(sun_counts), self._dark_below, settings.min_transmission * sun_counts)
        self.is_lit = self.least >= np.maximum(np.maximum(self.weakest, _HIDDEN_BELOW * most), _SMALLEST_COUNT)

    def log_range(self, by_motion: Floats) -> Floats:
        """The range of ln(counts) that rounding and the Sun's own motion do not explain.

        The motion is taken out only where that helps, as the timing of the counts is not stated.
        """
        logs = np.log(self._net)
        levelled = logs + by_motion[..., None] * np.linspace(0, 1, logs.shape[2])
        as_read, without_motion = (most - least for least, most in map(_ends, (logs, levelled)))
        unexplained = np.maximum(np.minimum(as_read, without_motion) - self.rounding, 0.0)
        return np.where(self.is_lit & (self._readings > 1), unexplained, np.nan)

    def hidden_shares(self) -> list[float | None]:
        """The smallest count over the largest, where at least half of the lit channels lost the Sun for a reading."""
        saw_sun = (self._readings > 1) & (self._raw_most > self._dark_below)
        shares = np.sort(np.where(saw_sun, np.maximum(self._raw_least, 0.0) / self._raw_most, np.inf), axis=1)
        typical = shares[np.arange(len(shares)), (saw_sun.sum(axis=1) - 1) // 2]
        return [share if share < _HIDDEN_BELOW else None for share in typical.tolist()]


def _raw_counts(messages: Sequence[DirectSun]) -> Floats:
    """By reading, channel and place in the triplet."""
    signals = [channel.signal or [] for message in messages for channel in message.channels]
    longest = max(map(len, signals))
    padded = [one if len(one) == longest else one + [None] * (longest - len(one)) for one in signals]
    raw = np.fromiter(chain.from_iterable(padded), np.float64).reshape(len(messages), -1, longest)
    return np.where(np.abs(raw) < _LARGEST_COUNT, raw, np.nan)


def _ends(values: Floats) -> tuple[Floats, Floats]:
    return np.fmin.reduce(values, axis=2), np.fmax.reduce(values, axis=2)
