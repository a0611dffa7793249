"""Constants for counts that have none, learned from the instrument's own sky and slopes by a Kalman filter.

They play the laboratory's part: after the first weeks they stand, and later losses count from them.
"""

from collections.abc import Collection

import numpy as np
from msgspec import Struct

from processors.arrays import Floats
from processors.calibration.course import DEGREES_OF_FREEDOM
from processors.calibration.evidence import Evidence, joined
from processors.channels import ChannelName, in_order

UNKNOWN = 100.0  # the variance of what is to have no say

_LEARNING_DAYS = 60  # more add little, and would let a slow loss pass into the constants
_SURE_ENOUGH = 0.04  # one that is less sure is learned for longer
_REPEATING = 0.12  # the share of a day's variance that all days have in common
_DAY_ERROR = 1.3  # the standard deviation of a day's long-tailed error, over its scale
_SKY_HABIT = 0.01  # the improved Langley method's seasonal error is 1 to 3% (Uchiyama et al., 2018)
_CEILING_ERROR = 0.01
_LIKELY_ERRORS = 3.0  # a ceiling further below the constant is a fault of its own


class OwnConstants(Struct, frozen=True, omit_defaults=True, cache_hash=True):
    channels: tuple[ChannelName, ...] = ()
    losses: tuple[float, ...] = ()  # against a constant of 1, which is −ln V₀
    covariance: tuple[tuple[float, ...], ...] = ()
    days: int = 0  # that they rest on

    def uncertainties(self) -> Floats:
        """One standard deviation of each, with what the days have in common."""
        variances = self.among(self.channels)[1].diagonal()
        return np.sqrt(variances * (1 + _REPEATING * self.days) + _SKY_HABIT**2)

    def among(self, channels: tuple[ChannelName, ...]) -> tuple[Floats, Floats]:
        """The losses and their covariance for these channels, with 0 for one that has no constant here."""
        picks = np.array([[name == own for own in self.channels] for name in channels], dtype=np.float64)
        covariance = np.reshape(self.covariance, (len(self.channels), len(self.channels)))
        return picks @ self.losses, picks @ covariance @ picks.T

    def widened(self, evidence: Evidence, without_constant: Collection[ChannelName]) -> "OwnConstants":
        """With a first guess for each channel that is new, and without those that the register now has."""
        guesses = dict(zip(evidence.channels, joined(evidence)[0].tolist(), strict=True))
        known = [name for name in self.channels if name in without_constant or name not in guesses]
        channels = in_order({*known, *(name for name in without_constant if name in guesses)})
        if channels == self.channels:
            return self
        if not channels:
            return OwnConstants()
        losses, covariance = self.among(channels)
        for index, name in enumerate(channels):
            if name not in known:
                losses[index], covariance[index, index] = guesses[name], UNKNOWN
        return _packed(channels, losses, covariance, self.days)

    def learned(self, evidence: Evidence, spoiled: Collection[ChannelName | None]) -> "OwnConstants":
        """After one more day. The parts that had a loss on it have no say; None is the window."""
        if self.days >= _LEARNING_DAYS and self.uncertainties().max() < _SURE_ENOUGH:
            return self
        measured, errors = joined(evidence)
        seen = np.array([[name == own for own in self.channels] for name in evidence.channels], dtype=np.float64)
        unknown = np.diag([name in spoiled for name in evidence.channels]) + float(None in spoiled)
        losses, covariance = _updated(
            *self.among(self.channels), seen, measured, _DAY_ERROR**2 * errors + UNKNOWN * unknown
        )
        for name, row, ceiling in zip(evidence.channels, seen, evidence.ceilings, strict=True):
            if name not in spoiled and 0 < row @ losses - ceiling < _LIKELY_ERRORS * np.sqrt(row @ covariance @ row):
                losses = losses - covariance @ row * (row @ losses - ceiling) / (
                    row @ covariance @ row + _CEILING_ERROR**2
                )
        return _packed(self.channels, losses, covariance, self.days + (None not in spoiled))


def _updated(
    losses: Floats, covariance: Floats, seen: Floats, measured: Floats, errors: Floats
) -> tuple[Floats, Floats]:
    """A day that is far off counts for less, as Student's t has it."""
    surprise, expected = measured - seen @ losses, seen @ covariance @ seen.T
    distance = surprise @ np.linalg.solve(expected + errors, surprise)
    doubt = max((DEGREES_OF_FREEDOM + distance) / (DEGREES_OF_FREEDOM + len(measured)), 1.0)
    gain = covariance @ seen.T @ np.linalg.inv(expected + doubt * errors)
    kept = np.eye(len(losses)) - gain @ seen
    return losses + gain @ surprise, kept @ covariance @ kept.T + doubt * gain @ errors @ gain.T


def _packed(channels: tuple[ChannelName, ...], losses: Floats, covariance: Floats, days: int) -> OwnConstants:
    return OwnConstants(channels, tuple(losses.tolist()), tuple(map(tuple, covariance.tolist())), days)
