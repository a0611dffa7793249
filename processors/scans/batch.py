"""Runs a judge on each group of scans that share a grid, after the checks that every sky scan gets."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from msgspec.structs import replace

from processors.almucantar.message import Almucantar
from processors.arrays import Floats
from processors.principal_plane.message import PrincipalPlane
from processors.scans.findings import Finding, Skipped, above, below
from processors.scans.grid import Layout, by_grid
from processors.scans.readings import Readings, log_gain_ratio, read
from processors.scans.settings import ScanSettings
from processors.sun import sun_position

M = TypeVar("M", Almucantar, PrincipalPlane)
R = TypeVar("R")
_FEWEST_READINGS = 5  # a cubic, and one to test it on


class Batch(NamedTuple):
    readings: Readings
    log_gain_ratio: Floats
    solar_azimuth_deg: Floats  # NaN where the time and place are unknown or in doubt
    findings: list[Finding]  # for any profile
    skipped: list[Skipped]

    def gain_mismatch(self, limits: ScanSettings) -> Finding:
        return above("gain_mismatch", np.abs(np.expm1(self.log_gain_ratio)), limits.max_gain_mismatch)


def judge_by_grid(
    messages: Sequence[M], layouts: Sequence[Layout], limits: ScanSettings, judge: Callable[[list[M], Batch], list[R]]
) -> list[R]:
    """One result a message, in order."""
    results: dict[int, R] = {}
    messages = _with_zenith(messages)
    with np.errstate(all="ignore"):  # NaN stands for a gap throughout
        mismatch_deg, bearing_deg = _sun(messages)
        for grid, indices in by_grid(layouts):
            group = [messages[index] for index in indices]
            batch = _batch(read(group, grid, limits), mismatch_deg[indices], bearing_deg[indices], limits)
            results.update(zip(indices, judge(group, batch), strict=True))
    return [results[index] for index in range(len(messages))]


def _with_zenith(messages: Sequence[M]) -> list[M]:
    def filled(message: M) -> M:
        site = message.site
        if site.latitude is None or site.longitude is None:
            return replace(message, solar_zenith_deg=180.0)
        sun = sun_position(np.array([message.time.timestamp()]), site.latitude, site.longitude, site.elevation_m or 0)
        return replace(message, solar_zenith_deg=round(float(sun.zenith_deg[0]), 4))

    return [filled(message) if message.solar_zenith_deg is None else message for message in messages]


def _sun(messages: Sequence[Almucantar | PrincipalPlane]) -> tuple[Floats, Floats]:
    """How far each stated zenith angle is off, and the Sun's bearing. Degrees; NaN without coordinates."""
    sites = [message.site for message in messages]
    sun = sun_position(
        np.array([message.time.timestamp() for message in messages]),
        np.array([site.latitude for site in sites], dtype=np.float64),
        np.array([site.longitude for site in sites], dtype=np.float64),
        np.array([site.elevation_m or 0.0 for site in sites]),
    )
    return np.abs(np.array([message.solar_zenith_deg for message in messages]) - sun.zenith_deg), sun.azimuth_deg


def _batch(readings: Readings, mismatch_deg: Floats, bearing_deg: Floats, limits: ScanSettings) -> Batch:
    ratio = log_gain_ratio(readings, limits)
    clock = above("clock_or_coordinates", mismatch_deg, limits.max_zenith_mismatch_deg, rejects=False)
    findings = [
        above("sun_too_low", readings.zenith_deg[:, 0], limits.max_zenith_deg),
        below("too_few_readings", (readings.mask == 0).sum(axis=1) * 1.0, _FEWEST_READINGS),
        clock,
    ]
    skipped = [
        Skipped("clock", "no_coordinates", np.isnan(mismatch_deg)),
        Skipped("gain", "no_steady_overlap", np.isnan(ratio)),
    ]
    return Batch(readings, ratio, np.where(clock.failed, np.nan, bearing_deg), findings, skipped)
