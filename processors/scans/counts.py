"""Counts: their calibration to radiance, and the resolution that they leave in a radiance."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from processors.arrays import Flags, Floats
from processors.calibration.constants import channel_correction, constants_in_use
from processors.correction import NO_CORRECTION, Correction
from processors.rules import Rules
from processors.scans.message import SkyScan

SKY_GAIN_UNCERTAINTY = 0.1  # relative, of a gain found from the sky; it rests on the aerosol absorbing as most do

_FAINTEST_READINGS = 20  # those in which the step is sought
_FEWEST_LEVELS = 5  # distinct values among them; fewer could fit a step by chance
_MOST_STEPS_APART = 3  # between the two nearest of them
_FINEST_STEP = 0.003  # of the faintest reading; a finer step is lost in the noise
_OFF_STEP = 0.06  # how far, in steps, rounding for print may move a reading


class Calibration(NamedTuple):
    """Of each scan in a batch."""

    in_counts: Flags  # its readings came as counts
    uncalibrated: Flags  # and stay counts
    lacks_temperature: Flags  # calibrated, but its temperature coefficient could not be applied
    per_count: Floats  # (scan, gain), the aureole's first; 1 where nothing is converted
    dark_counts: Floats  # (scan, gain)
    by_sky_uncertainty: Floats  # relative, where the constants come from the instrument's own sky; else NaN


def calibration_of(messages: Sequence[SkyScan], rules: Rules, correction: Correction = NO_CORRECTION) -> Calibration:
    """A scan in counts becomes radiance where the register, or else the field, has the constants of both its gains."""
    in_counts = np.array([message.unit == "counts" for message in messages])
    shape = len(messages), 2
    flags = in_counts, in_counts.copy(), np.zeros_like(in_counts)
    found = Calibration(*flags, np.ones(shape), np.zeros(shape), np.full(len(messages), np.nan))
    for row in np.flatnonzero(in_counts).tolist():
        message = messages[row]
        constants = constants_in_use(
            rules, message.instrument, message.wavelength_nm, message.solar_day, None, correction
        )
        found.dark_counts[row] = constants.aureole_dark_counts or 0.0, constants.sky_dark_counts or 0.0
        aureole, sky = constants.radiance_per_count("aureole"), constants.radiance_per_count("sky")
        if aureole and sky:
            field = channel_correction(correction, message.wavelength_nm, None)
            if field and field.sky_radiance_per_count == sky:
                found.by_sky_uncertainty[row] = math.hypot(field.uncertainty, SKY_GAIN_UNCERTAINTY)
            warming = constants.temperature_gain(message.head_temperature_c)
            found.uncalibrated[row] = False
            found.lacks_temperature[row] = warming is None
            found.per_count[row] = np.array([aureole, sky]) / (warming or 1.0)
    return found


def count_step(radiance: Floats) -> Floats:
    """The radiance of one count, in each row whose faintest readings lie whole steps apart; else 0."""
    step = np.zeros(len(radiance))
    if radiance.shape[1] < _FEWEST_LEVELS:
        return step
    faintest = np.sort(radiance, axis=1)[:, :_FAINTEST_READINGS]
    gaps = np.diff(faintest, axis=1)
    least_gap = np.where(gaps > 0, gaps, np.inf).min(axis=1)
    enough_levels = (gaps > 0).sum(axis=1) >= _FEWEST_LEVELS - 1
    rows = np.flatnonzero(enough_levels & (least_gap > _FINEST_STEP * faintest[:, 0]))

    above = np.nan_to_num(faintest[rows] - faintest[rows, :1])
    for apart in range(_MOST_STEPS_APART, 0, -1):  # the coarsest step that fits comes last, and holds
        steps = np.rint(above * apart / least_gap[rows, None])
        fitted = (above * steps).sum(axis=1) / (steps * steps).sum(axis=1)
        fits = np.abs(above / fitted[:, None] - steps).max(axis=1) < _OFF_STEP
        step[rows[fits]] = fitted[fits]
    return step
