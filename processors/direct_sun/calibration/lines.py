"""One channel's Langley line over one half-day: ln V = ln V₀ − m τ, extended to no air at all.

Forward scattering adds ε ω τ m, which changes the slope and leaves the intercept alone.
"""

import math
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from processors.arrays import Flags, Floats, middle, span
from processors.direct_sun.calibration.result import Langley, significant
from processors.direct_sun.settings import LangleySettings
from processors.results import Reason

STANDARD_ERRORS = 3.5  # what counts as a detection
_MODEL_ERROR = 0.0005  # in ln V: the air mass and the gases are known no better, however quiet the detector
_MOST_OUTLIERS = 0.2
_LARGEST_LOG = 100.0  # absurd readings must not overflow
_DEVIATIONS_PER_MEDIAN = 1.4826  # for a normal distribution
_TINY_SUM_OF_SQUARES = 1e-12  # keeps a fit finite where its variable never changes


class _Line(NamedTuple):
    """A least-squares line against the air mass."""

    intercept: float
    slope: float
    residuals: Floats
    scatter: float
    intercept_error: float  # one standard error


class Series(NamedTuple):
    """One channel's readings. Both logarithms are freed of molecules, and NaN where unknown."""

    hours: Floats
    air_mass: Floats
    log_counts: Floats
    log_transmission: Floats  # −m τ: the counts over the constant in use


def fit_langley(blank: Langley, series: Series, settings: LangleySettings) -> Langley:
    """The blank plot with its figures, or with the reason for its refusal."""
    has_counts = bool(np.isfinite(series.log_counts).any())
    logs = series.log_counts if has_counts else series.log_transmission
    inside = np.isfinite(logs) & (series.air_mass >= settings.min_air_mass)
    used, line = _without_outliers(series.air_mass, logs, inside, settings)
    mass = series.air_mass[used]
    mass_span = span(mass) if len(mass) else 0.0
    found = replace(blank, readings=len(mass), air_mass_span=round(mass_span, 2))
    if found.readings < settings.min_readings:
        return refused(found, Reason("too_few_langley_readings", float(len(mass)), float(settings.min_readings)))
    if mass_span < settings.min_air_mass_span:
        return refused(found, Reason("air_mass_span_too_short", found.air_mass_span, settings.min_air_mass_span))

    line = line or _fit(logs[used], mass)
    found.scatter, found.aod = round(line.scatter, 5), round(-line.slope, 4)
    if bias := _drift_bias(series, logs, used, used | (np.isfinite(logs) & ~inside), settings):
        return refused(found, Reason("aerosol_drift", round(bias, 4), settings.max_drift_bias))
    if line.scatter > settings.max_scatter:
        return refused(found, Reason("langley_scatter", found.scatter, settings.max_scatter))

    found.constant = significant(_exp(line.intercept)) if has_counts else None
    if np.isfinite(series.log_transmission[used]).all():
        of_transmission = _fit(series.log_transmission[used], mass) if has_counts else line
        found.ratio = round(_exp(of_transmission.intercept), 5)
    found.fit_uncertainty = round(line.intercept_error, 5)
    # A depth of τ + k / m gives a straight line, moved by k. Its slope is only the depth at dawn.
    unseen = settings.unseen_drift_share * abs(found.aod) / span(1 / mass)
    found.drift_uncertainty = round(unseen, 5)
    return found


def robust_deviation(values: Floats) -> float:
    """The standard deviation, from the median distance to the median."""
    return _DEVIATIONS_PER_MEDIAN * middle(np.abs(values - middle(values)))


def _exp(value: float) -> float:
    return math.exp(min(max(value, -_LARGEST_LOG), _LARGEST_LOG))


def _fit(values: Floats, mass: Floats) -> _Line:
    count = len(values)
    mean_mass, mean_value = sum(mass.tolist()) / count, sum(values.tolist()) / count
    run, rise = mass - mean_mass, values - mean_value
    squares = float(run.dot(run)) + _TINY_SUM_OF_SQUARES
    slope = float(run.dot(rise)) / squares
    residuals = rise - slope * run
    scatter = math.sqrt(residuals.dot(residuals) / (count - 2))
    intercept_error = max(scatter, _MODEL_ERROR) * math.sqrt(1 / count + mean_mass**2 / squares)
    return _Line(mean_value - slope * mean_mass, slope, residuals, scatter, intercept_error)


def _without_outliers(
    mass: Floats, logs: Floats, inside: Flags, settings: LangleySettings
) -> tuple[Flags, _Line | None]:
    """Leaves out the few readings that an even cloud dimmed, far below the line through the others.

    Gives that line too, where it was fitted on the way.
    """
    used, count = inside.copy(), int(np.count_nonzero(inside))
    for _ in range(min(int(_MOST_OUTLIERS * count), count - settings.min_readings)):
        line = _fit(logs[used], mass[used])
        if span(line.residuals) < 2 * settings.max_scatter:
            return used, line
        centred = line.residuals - middle(line.residuals)
        if -centred.min() < max(STANDARD_ERRORS * robust_deviation(line.residuals), 2 * settings.max_scatter):
            return used, line
        used[np.flatnonzero(used)[centred.argmin()]] = False
    return used, None


def _drift_bias(series: Series, logs: Floats, used: Flags, whole: Flags, settings: LangleySettings) -> float | None:
    """By how much a steady drift moves ln V₀, where one is detected and matters.

    Such a drift hardly bends the line at a low Sun, so the readings on toward noon take part.
    """
    drifting, mass = series.air_mass * series.hours, series.air_mass[whole]
    # A drift shows only in what the air mass leaves unexplained, both of the readings and of its own course.
    bend, drift_bend = _fit(logs[whole], mass).residuals, _fit(drifting[whole], mass).residuals
    squares = float(drift_bend.dot(drift_bend)) + _TINY_SUM_OF_SQUARES
    drift = float(drift_bend.dot(bend)) / squares
    residuals, freedom = bend - drift * drift_bend, len(mass) - 3
    scatter = math.sqrt(residuals.dot(residuals) / freedom)
    student = 1 + 3 / freedom  # few readings know their own scatter poorly
    if abs(drift) <= STANDARD_ERRORS * student * max(scatter, _MODEL_ERROR) / math.sqrt(squares):
        return None
    bias = abs(drift * _fit(drifting[used], series.air_mass[used]).intercept)
    return bias if bias > settings.max_drift_bias else None


def refused(langley: Langley, why: Reason) -> Langley:
    return replace(langley, reasons=[why], constant=None, ratio=None, fit_uncertainty=None, drift_uncertainty=None)
