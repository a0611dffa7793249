"""The checks that a cross and a matrix share."""

import math
from typing import NamedTuple

import numpy as np

from processors.arrays import Flags, Floats
from processors.pointing.offsets import PlacedReadings
from processors.pointing.response import SUN_EDGE_DEG, Scans
from processors.pointing.settings import PointingSettings
from processors.results import Reason

LIT = 0.02  # a reading sees the source above this share of the peak
_TOP = 0.97
_LEAST_TIES = 6
_LOPSIDED = 0.25
_LEAST_POINTS = 7
_HORIZON_DEG = 90.0


class Figures(NamedTuple):
    """What a sound scan gives, before rounding."""

    vertical_error_deg: float
    horizontal_error_deg: float
    area_square_deg: float
    warnings: list[Reason]
    vertical_branch_gap_deg: float = 0.0
    horizontal_branch_gap_deg: float = 0.0


class Signal(NamedTuple):
    level: Floats  # above the dark signal, over the peak; 0 where missing
    missing: Floats  # 1 or 0
    clipped: int  # how many readings share the highest value, if too many do


def finding(code: str, value: float, limit: float | None) -> Reason:
    return Reason(code, round(float(value), 4) if math.isfinite(value) else None, limit)


def is_cut_short(offset_deg: list[float]) -> bool:
    """A whole sweep reaches about as far to one side of the source as to the other."""
    if len(set(offset_deg)) < _LEAST_POINTS:
        return True
    low_deg, high_deg = min(offset_deg), max(offset_deg)
    return abs(low_deg + high_deg) > _LOPSIDED * (high_deg - low_deg)


def is_present(signal: Floats) -> Flags:
    """Counts are never negative by much, so a large negative value stands for a missing one, as −999 does."""
    return np.isfinite(signal) & (signal > -100)


def screen(readings: PlacedReadings, settings: PointingSettings) -> Signal | Reason:
    """The signal scaled from dark to peak, or why no source can be found in it."""
    if readings.solar_zenith_deg is not None:
        if (duration_s := np.ptp(readings.seconds)) > settings.max_duration_s:
            return finding("scan_too_long", duration_s, settings.max_duration_s)
        if readings.solar_zenith_deg > _HORIZON_DEG:
            return finding("sun_not_up", readings.solar_zenith_deg, _HORIZON_DEG)
    present = is_present(readings.signal)
    counts = readings.signal[present]
    if len(counts) < len(present) / 2:
        return finding("holes_in_scan", 1 - present.mean(), settings.max_dark_holes)
    peak = float(counts.max())
    if settings.saturation_counts is not None and peak >= settings.saturation_counts:
        return finding("saturated_signal", peak, settings.saturation_counts)
    dark = float(np.sort(counts)[len(counts) // 10])
    if peak <= dark or peak - dark < abs(dark):
        return Reason("flat_signal", 0.0, settings.min_signal_to_noise)
    level = (counts - dark) / (peak - dark)
    # Counts are whole numbers, so a quiet detector still has the noise of their rounding.
    rounding = 0.5 / (peak - dark) if peak.is_integer() and dark.is_integer() and peak != 1 else 0.0
    noise = max(_jitter(level[level < 0.5]), rounding)
    if noise * settings.min_signal_to_noise > 1:
        return finding("flat_signal", 1 / noise, settings.min_signal_to_noise)
    ties = int(np.count_nonzero(counts == peak))
    clipped = ties if ties >= max(_LEAST_TIES, np.count_nonzero(level > _TOP) / 2) else 0
    if clipped and _jitter(level[level < LIT]) > 0:  # noise in the dark and none at the top
        return Reason("saturated_signal", clipped, _LEAST_TIES)
    levels = np.zeros(len(present))
    levels[present] = level
    return Signal(levels, (~present).astype(np.float64), clipped)


def _jitter(level: Floats) -> float:
    """The median size of second differences, which a smooth signal hardly has."""
    bends = np.sort(np.abs(level[2:] - 2 * level[1:-1] + level[:-2]))
    middle = float(bends[len(bends) // 2]) / 2 if len(bends) else 0.0
    return middle if middle > 1e-6 else 0.0


def as_scan(readings: PlacedReadings, signal: Signal) -> Scans:
    """One row of the fit's input. Nothing drifts in the laboratory."""
    minutes = (readings.seconds - readings.seconds.mean()) / 60 * (readings.solar_zenith_deg is not None)
    return Scans(readings.horizontal_deg, readings.vertical_deg, minutes, signal.level, 1 - signal.missing)


def clipped_edge(signal: Signal, edge_deg: float) -> Reason | None:
    """A level top is clipped if the signal reaches it faster than the Sun's disc can enter the field."""
    if signal.clipped and edge_deg < 0.8 * SUN_EDGE_DEG:
        return Reason("saturated_signal", signal.clipped, _LEAST_TIES)
    return None


def holes(missing: Floats, model: Floats, settings: PointingSettings) -> tuple[Reason | None, bool]:
    """The finding on missing readings, and whether they spoil the scan: too many, or any on the source."""
    share = missing.mean()
    if not share:
        return None, False
    if (missing * model).max() > LIT:
        return finding("holes_in_scan", share, 0.0), True
    spoiled = bool(share > settings.max_dark_holes)
    return finding("holes_in_scan", share, settings.max_dark_holes if spoiled else 0.0), spoiled


def misshapen(misfit: float, elongation: float, settings: PointingSettings) -> Reason | None:
    if not misfit <= settings.max_misfit:
        return finding("unsteady_signal", misfit, settings.max_misfit)
    if not elongation <= settings.max_elongation:
        return finding("field_not_round", elongation, settings.max_elongation)
    return None
