"""One channel's Langley line over one half-day: ln V = ln V₀ − m τ, extended to no air at all.

Forward scattering adds ε ω τ m, which changes the slope and leaves the intercept alone.
"""

import math
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from processors.arrays import Flags, Floats, middle
from processors.direct_sun.calibration.result import Langley, significant
from processors.direct_sun.settings import LangleySettings
from processors.results import Reason

STANDARD_ERRORS = 3.5  # what counts as a detection
_MODEL_ERROR = 0.0005  # in ln V: the air mass and the gases are known no better, however quiet the detector
_MOST_OUTLIERS = 0.2
_LARGEST_LOG = 100.0  # absurd readings must not overflow
_DEVIATIONS_PER_MEDIAN = 1.4826  # for a normal distribution


class _Fit(NamedTuple):
    coefficients: Floats
    standard_errors: Floats
    residuals: Floats
    scatter: float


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
    found = replace(blank, readings=len(mass), air_mass_span=round(float(np.ptp(mass)), 2) if len(mass) else 0.0)
    if found.readings < settings.min_readings:
        return refused(found, Reason("too_few_langley_readings", float(len(mass)), float(settings.min_readings)))
    if np.ptp(mass) < settings.min_air_mass_span:
        return refused(found, Reason("air_mass_span_too_short", found.air_mass_span, settings.min_air_mass_span))

    line = line or _fit(logs[used], mass)
    found.scatter, found.aod = round(line.scatter, 5), round(-float(line.coefficients[1]), 4)
    if bias := _drift_bias(series, logs, used, used | (np.isfinite(logs) & ~inside), settings):
        return refused(found, Reason("aerosol_drift", round(bias, 4), settings.max_drift_bias))
    if line.scatter > settings.max_scatter:
        return refused(found, Reason("langley_scatter", found.scatter, settings.max_scatter))

    found.constant = significant(_exp(line.coefficients[0])) if has_counts else None
    if np.isfinite(series.log_transmission[used]).all():
        of_transmission = _fit(series.log_transmission[used], mass) if has_counts else line
        found.ratio = round(_exp(of_transmission.coefficients[0]), 5)
    found.fit_uncertainty = round(float(line.standard_errors[0]), 5)
    # A depth of τ + k / m gives a straight line, moved by k. Its slope is only the depth at dawn.
    unseen = settings.unseen_drift_share * abs(found.aod) / float(np.ptp(1 / mass))
    found.drift_uncertainty = round(unseen, 5)
    return found


def robust_deviation(values: Floats) -> float:
    """The standard deviation, from the median distance to the median."""
    return _DEVIATIONS_PER_MEDIAN * middle(np.abs(values - middle(values)))


def _exp(value: float) -> float:
    return math.exp(min(max(value, -_LARGEST_LOG), _LARGEST_LOG))


def _fit(values: Floats, *columns: Floats) -> _Fit:
    """Least squares on a constant and the columns."""
    design = np.column_stack((np.ones(len(values)), *columns))
    inverse = np.linalg.solve(design.T @ design + 1e-12 * np.eye(design.shape[1]), design.T)
    coefficients = inverse @ values
    residuals = values - design @ coefficients
    scatter = math.sqrt(residuals @ residuals / (len(values) - design.shape[1]))
    return _Fit(coefficients, max(scatter, _MODEL_ERROR) * np.linalg.norm(inverse, axis=1), residuals, scatter)


def _without_outliers(
    mass: Floats, logs: Floats, inside: Flags, settings: LangleySettings
) -> tuple[Flags, _Fit | None]:
    """Leaves out the few readings that an even cloud dimmed, far below the line through the others.

    Gives that line too, where it was fitted on the way.
    """
    used = inside.copy()
    for _ in range(min(int(_MOST_OUTLIERS * inside.sum()), inside.sum() - settings.min_readings)):
        line = _fit(logs[used], mass[used])
        if np.ptp(line.residuals) < 2 * settings.max_scatter:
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
    drifting = series.air_mass * series.hours
    model = _fit(logs[whole], series.air_mass[whole], drifting[whole])
    student = 1 + 3 / (whole.sum() - 3)  # few readings know their own scatter poorly
    if abs(model.coefficients[2]) <= STANDARD_ERRORS * student * model.standard_errors[2]:
        return None
    bias = abs(float(model.coefficients[2] * _fit(drifting[used], series.air_mass[used]).coefficients[0]))
    return bias if bias > settings.max_drift_bias else None


def refused(langley: Langley, why: Reason) -> Langley:
    return replace(langley, reasons=[why], constant=None, ratio=None, fit_uncertainty=None, drift_uncertainty=None)
