"""A batch of almucantars on one grid, and what a profile makes of it."""

from typing import NamedTuple

import numpy as np

from processors.almucantar.settings import AlmucantarSettings
from processors.arrays import Flags, Floats, Ints
from processors.findings import Finding, Skipped
from processors.scans.batch import Batch
from processors.scans.readings import Readings

_FULL_BIN_DEG = 20.0  # a circle that reaches less far into a bin has only a few angles there


class Almucantars(NamedTuple):
    batch: Batch
    scattering_deg: Floats  # (scan, angle)

    @property
    def readings(self) -> Readings:
        return self.batch.readings

    @property
    def azimuth_deg(self) -> Floats:
        return self.readings.grid.angle_deg

    @property
    def zenith_deg(self) -> Floats:
        return self.batch.sun.zenith_deg


class Screening(NamedTuple):
    findings: list[Finding]  # in the order of the profile's steps
    skipped: list[Skipped]
    mask: Ints  # (scan, reading)
    radiance: Floats  # (scan, angle); NaN where nothing is delivered
    uncertainty: Floats  # relative
    extrapolated: Flags | None = None  # (scan, angle): where the power law stands in for the readings
    one_sided: Flags | None = None  # (scan, angle): where the radiance rests on one side


def angles_needed(scattering_deg: Floats, zenith_deg: Floats, limits: AlmucantarSettings) -> Floats:
    """(scan, bin). A bin that the circle barely reaches, under a high Sun, needs only half of the angles it has."""
    usual = np.array(limits.min_angles_in_bins, dtype=np.float64)
    barely_reached = 2 * zenith_deg[:, None] < np.array(limits.bin_edges_deg) + _FULL_BIN_DEG
    half = np.ceil(angles_in_bins(scattering_deg, limits) / 2)
    return np.where(barely_reached, np.minimum(usual, half), usual)


def angles_in_bins(scattering_deg: Floats, limits: AlmucantarSettings) -> Floats:
    """How many of each scan's angles lie in each bin, as (scan, bin). NaN lies in none."""
    edges_deg = np.array([*limits.bin_edges_deg, np.inf])
    beyond: Floats = (scattering_deg[:, None, :] >= edges_deg[:, None]).sum(axis=2, dtype=np.float64)
    return beyond[:, :-1] - beyond[:, 1:]


def coverage(scattering_deg: Floats, kept: Flags, needed: Floats, limits: AlmucantarSettings) -> Finding:
    """The angles left in the bin that falls shortest."""
    count = angles_in_bins(np.where(kept, scattering_deg, np.nan), limits)
    surplus = count - needed
    worst = np.arange(len(kept)), surplus.argmin(axis=1)
    count, surplus = count[worst], surplus[worst]
    return Finding("too_few_angles", surplus < 0, count, count - surplus)
