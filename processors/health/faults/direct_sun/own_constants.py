"""Counts with no calibration, measured against the instrument's own first Langley days."""

import math
from dataclasses import replace
from statistics import median

import numpy as np
from msgspec import Struct

from processors.health.faults.direct_sun.trend import Depths

_DAYS = 3
# A Langley day: a wide range of air mass, under air that changed so little that the constants are good to about 3%.
_SMALLEST_SPREAD = 0.12
_LARGEST_CHANGE = 0.05


class OwnConstants(Struct, omit_defaults=True):
    """Against them a later change shows, though not a fault that was there from the start."""

    log_constants: dict[int, list[float]] = {}  # ln V₀ on each Langley day, by channel
    today: dict[int, float] = {}

    def calibrated(self, depths: Depths) -> Depths | None:
        """The day's optical depths. None for counts while there have been too few Langley days."""
        if depths.is_calibrated:
            return depths
        days = [self.log_constants.get(nm, []) for nm in depths.wavelengths_nm]
        log_constants = np.array([median(logs) if len(logs) >= _DAYS else np.nan for logs in days])
        if np.isnan(log_constants).any():
            self._note(depths)
        if np.isnan(log_constants).all():
            return None
        return replace(depths, aod=depths.aod + log_constants / depths.air_mass[:, None], is_calibrated=True)

    def end_day(self) -> None:
        for nm, log_constant in self.today.items():
            if len(self.log_constants.setdefault(nm, [])) < _DAYS:
                self.log_constants[nm].append(log_constant)
        self.today = {}

    def _note(self, depths: Depths) -> None:
        self.today = {}
        trend = depths.trend
        if (
            trend
            and trend.spread >= _SMALLEST_SPREAD
            and math.hypot(trend.fine_change, trend.flat_change) <= _LARGEST_CHANGE
        ):
            self.today = {nm: -slope for nm, slope in zip(trend.wavelengths_nm, trend.slopes, strict=True)}
