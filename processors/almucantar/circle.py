"""A batch of almucantars on one grid, and what a profile makes of it."""

from typing import NamedTuple

import numpy as np

from processors.almucantar.settings import AlmucantarSettings
from processors.arrays import Flags, Floats, Ints
from processors.scans.batch import Batch
from processors.scans.findings import Finding, Skipped
from processors.scans.readings import Readings

_FULL_BIN_DEG = 20.0  # a circle that reaches less far into a bin has only a few angles there


class Circle(NamedTuple):
    batch: Batch
    scattering_deg: Floats  # (scan, angle)

    @property
    def readings(self) -> Readings:
        return self.batch.readings

    @property
    def azimuth_deg(self) -> Floats:
        return self.readings.grid.angle_deg


class Screening(NamedTuple):
    findings: list[Finding]  # in the order of the profile's steps
    skipped: list[Skipped]
    mask: Ints  # (scan, reading)
    radiance: Floats  # (scan, angle); NaN where nothing is delivered
    uncertainty: Floats  # relative
    replaced: bool = False  # whether the power law stands in for the readings nearest the Sun


def coverage(circle: Circle, kept: Flags, limits: AlmucantarSettings, *, scaled: bool = False) -> Finding:
    """The angles left in the bin that falls shortest.

    If `scaled`, a bin that the circle barely reaches, under a high Sun, needs only half of the angles that it has.
    """
    counts, needs = [], []
    ends = (*limits.bin_edges_deg[1:], np.inf)
    for start, end, needed in zip(limits.bin_edges_deg, ends, limits.min_angles_in_bins, strict=True):
        inside = (circle.scattering_deg >= start) & (circle.scattering_deg < end)
        counts.append((inside & kept).sum(axis=1))
        need = np.full(len(kept), float(needed))
        if scaled:
            high_sun = 2 * circle.readings.zenith_deg[:, 0] < start + _FULL_BIN_DEG
            need = np.where(high_sun, np.minimum(need, np.ceil(inside.sum(axis=1) / 2)), need)
        needs.append(need)
    count, need = np.array(counts, dtype=np.float64), np.array(needs)
    worst = np.argmin(count - need, axis=0), np.arange(len(kept))
    return Finding("too_few_angles", count[worst] < need[worst], count[worst], need[worst])
