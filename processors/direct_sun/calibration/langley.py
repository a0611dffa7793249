"""Langley plots: ln V = ln V₀ − m τ, extended to no air at all.

Forward scattering adds ε ω τ m, which changes the slope and leaves the intercept alone.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Literal, NamedTuple

import numpy as np
from msgspec.structs import replace

from processors.arrays import Flags, Floats
from processors.direct_sun.calibration.result import Langley, significant
from processors.direct_sun.result import ChannelResult, DirectSunResult
from processors.direct_sun.settings import LangleySettings
from processors.results import Reason

_STANDARD_ERRORS = 3.5  # what counts as a detection
_MODEL_ERROR = 0.0005  # in ln V: the air mass and the gases are known no better, however quiet the detector
_MOST_OUTLIERS = 0.2
_AEROSOL_BAND_NM = (400, 900)  # elsewhere ozone, water vapour or the detector's temperature can bend one line alone
_LARGEST_LOG = 100.0  # absurd readings must not overflow


class _Fit(NamedTuple):
    coefficients: Floats
    standard_errors: Floats
    residuals: Floats
    scatter: float


class _Series(NamedTuple):
    """One channel's readings. Both logarithms are freed of molecules, and NaN where unknown."""

    hours: Floats
    air_mass: Floats
    log_counts: Floats
    log_transmission: Floats  # −m τ: the counts over the constant in use


def langleys_of_day(readings: Sequence[DirectSunResult], day: date, settings: LangleySettings) -> list[Langley]:
    """Each channel's morning and afternoon, from one deployment's screened readings in order of time."""
    found = [one for half, part in _halves(readings) for one in _half_day(part, day, half, settings)]
    return _refuse_disagreement(found, settings)


def _halves(
    readings: Sequence[DirectSunResult],
) -> Iterator[tuple[Literal["morning", "afternoon"], Sequence[DirectSunResult]]]:
    placed = list({reading.time: reading for reading in readings if reading.air_mass}.values())
    if not placed:
        return
    noon = min(range(len(placed)), key=lambda k: placed[k].air_mass or 0)
    # The highest Sun goes with the nearer of its neighbours, as the hours around noon may be missing.
    before, highest, after = (placed[k].time for k in (max(noon - 1, 0), noon, min(noon + 1, len(placed) - 1)))
    split = noon + (after == highest or (before < highest and highest - before <= after - highest))
    if placed[:split]:
        yield "morning", placed[:split]
    if placed[split:]:
        yield "afternoon", placed[split:]


def _half_day(
    readings: Sequence[DirectSunResult], day: date, half: Literal["morning", "afternoon"], settings: LangleySettings
) -> list[Langley]:
    rows: dict[float, list[tuple[float, ...]]] = defaultdict(list)
    for reading in readings:
        hours, mass = (reading.time - readings[0].time).total_seconds() / 3600, reading.air_mass or 0
        for channel in reading.channels:
            if channel.signal or channel.aod is not None:
                usable = not reading.cloudy and mass <= settings.max_air_mass and _sound(channel)
                rows[channel.wavelength_nm] += [(hours, mass, *_logs(channel, mass))] if usable else []
    found = [
        _langley(
            Langley(site=readings[0].site, day=day, half=half, wavelength_nm=wavelength_nm, readings=0),
            _Series(*np.array(rows[wavelength_nm]).reshape(-1, 4).T),
            settings,
        )
        for wavelength_nm in sorted(rows)
    ]
    unsteady = _unsteady_aerosol(found)
    return [_refused(one, unsteady) if unsteady and not one.reasons else one for one in found]


def _unsteady_aerosol(found: Sequence[Langley]) -> Reason | None:
    """All channels look through the same aerosol, though not all can see it change. One alone may just be noisy."""
    telling = [one for one in found if _AEROSOL_BAND_NM[0] <= one.wavelength_nm <= _AEROSOL_BAND_NM[1]]
    reasons = [reason for one in telling for reason in one.reasons]
    drifts, scatters = ([r for r in reasons if r.code == code] for code in ("aerosol_drift", "langley_scatter"))
    return next(iter(drifts or (scatters if 2 * len(scatters) > len(telling) else ())), None)


def _sound(channel: ChannelResult) -> bool:
    """A negative depth may be the very error of calibration that is sought, but −999 is not."""
    return (
        bool(channel.signal) or channel.dropped is None or (channel.dropped == "negative_aod" and _plausible(channel))
    )


def _plausible(channel: ChannelResult) -> bool:
    return channel.aod is not None and -1 < channel.aod < 20


def _logs(channel: ChannelResult, mass: float) -> tuple[float, float]:
    counts = math.log(channel.signal) + mass * (channel.molecular_optical_depth or 0) if channel.signal else math.nan
    return counts, -mass * (channel.aod or 0) if _plausible(channel) else math.nan


def _langley(blank: Langley, series: _Series, settings: LangleySettings) -> Langley:
    has_counts = bool(np.isfinite(series.log_counts).any())
    logs = series.log_counts if has_counts else series.log_transmission
    inside = np.isfinite(logs) & (series.air_mass >= settings.min_air_mass)
    used = _without_outliers(series.air_mass, logs, inside, settings)
    mass = series.air_mass[used]
    found = replace(blank, readings=len(mass), air_mass_span=round(float(np.ptp(mass)), 2) if len(mass) else 0.0)
    if found.readings < settings.min_readings:
        return _refused(found, Reason("too_few_langley_readings", float(len(mass)), float(settings.min_readings)))
    if np.ptp(mass) < settings.min_air_mass_span:
        return _refused(found, Reason("air_mass_span_too_short", found.air_mass_span, settings.min_air_mass_span))

    line = _fit(logs[used], mass)
    found.scatter, found.aod = round(line.scatter, 5), round(-float(line.coefficients[1]), 4)
    if bias := _drift_bias(series, logs, used, used | (np.isfinite(logs) & ~inside), settings):
        return _refused(found, Reason("aerosol_drift", round(bias, 4), settings.max_drift_bias))
    if line.scatter > settings.max_scatter:
        return _refused(found, Reason("langley_scatter", found.scatter, settings.max_scatter))

    found.constant = significant(_exp(line.coefficients[0])) if has_counts else None
    if np.isfinite(series.log_transmission[used]).all():
        found.ratio = round(_exp(_fit(series.log_transmission[used], mass).coefficients[0]), 5)
    found.fit_uncertainty = round(float(line.standard_errors[0]), 5)
    # A depth of τ + k / m gives a straight line, moved by k. Its slope is only the depth at dawn.
    unseen = settings.unseen_drift_share * abs(found.aod) / float(np.ptp(1 / mass))
    found.drift_uncertainty = round(unseen, 5)
    return found


def _exp(value: float) -> float:
    return math.exp(min(max(value, -_LARGEST_LOG), _LARGEST_LOG))


def _fit(values: Floats, *columns: Floats) -> _Fit:
    """Least squares on a constant and the columns."""
    design = np.column_stack((np.ones(len(values)), *columns))
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ values
    residuals = values - design @ coefficients
    scatter = math.sqrt(residuals @ residuals / (len(values) - design.shape[1]))
    return _Fit(coefficients, max(scatter, _MODEL_ERROR) * np.linalg.norm(inverse, axis=1), residuals, scatter)


def _without_outliers(mass: Floats, logs: Floats, inside: Flags, settings: LangleySettings) -> Flags:
    """Leaves out the few readings that an even cloud dimmed, far below the line through the others."""
    used = inside.copy()
    for _ in range(min(int(_MOST_OUTLIERS * inside.sum()), inside.sum() - settings.min_readings)):
        residuals = _fit(logs[used], mass[used]).residuals
        centred = residuals - np.median(residuals)
        spread = 1.4826 * np.median(np.abs(centred))
        if -centred.min() < max(_STANDARD_ERRORS * spread, 2 * settings.max_scatter):
            break
        used[np.flatnonzero(used)[centred.argmin()]] = False
    return used


def _drift_bias(series: _Series, logs: Floats, used: Flags, whole: Flags, settings: LangleySettings) -> float | None:
    """By how much a steady drift moves ln V₀, where one is detected and matters.

    Such a drift hardly bends the line at a low Sun, so the readings on toward noon take part.
    """
    drifting = series.air_mass * series.hours
    model = _fit(logs[whole], series.air_mass[whole], drifting[whole])
    student = 1 + 3 / (whole.sum() - 3)  # few readings know their own scatter poorly
    if abs(model.coefficients[2]) <= _STANDARD_ERRORS * student * model.standard_errors[2]:
        return None
    bias = abs(float(model.coefficients[2] * _fit(drifting[used], series.air_mass[used]).coefficients[0]))
    return bias if bias > settings.max_drift_bias else None


def _refuse_disagreement(found: list[Langley], settings: LangleySettings) -> list[Langley]:
    """A drift that lasts all day raises one half's constant and lowers the other's."""
    mornings = {one.wavelength_nm: one for one in found if one.half == "morning"}
    gaps = {}
    for one in found:
        other = mornings.get(one.wavelength_nm, one)
        pair = (one.constant, other.constant) if one.constant else (one.ratio, other.ratio)
        if pair[0] and pair[1]:
            noise = math.hypot(one.fit_uncertainty or 0, other.fit_uncertainty or 0)
            gap, limit = abs(math.log(pair[0] / pair[1])), max(2 * settings.max_drift_bias, _STANDARD_ERRORS * noise)
            if gap > limit:
                gaps[one.wavelength_nm] = Reason("half_days_disagree", round(gap, 4), round(limit, 4))
    return [_refused(one, gaps[one.wavelength_nm]) if one.wavelength_nm in gaps else one for one in found]


def _refused(langley: Langley, why: Reason) -> Langley:
    return replace(langley, reasons=[why], constant=None, ratio=None, fit_uncertainty=None, drift_uncertainty=None)
