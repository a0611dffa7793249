"""Runs a judge on each group of scans that share a grid, after the checks that every sky scan gets."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from processors.arrays import Flags, Floats
from processors.calibration.constants import channel_correction
from processors.correction import Correction
from processors.findings import Finding, Skipped, above, below, conclude, figures
from processors.messages import SkyUnit
from processors.results import Reason, Verdict
from processors.rules import Rules
from processors.scans.counts import calibration_of
from processors.scans.grid import Layout, by_grid
from processors.scans.interpolation import mean, or_zero
from processors.scans.message import SkyScan
from processors.scans.readings import GainRatio, Readings, gain_ratio, read
from processors.scans.settings import ScanSettings
from processors.sun import sun_position

M = TypeVar("M", bound=SkyScan)
R = TypeVar("R")
_FEWEST_READINGS = 5  # a cubic, and one to test it on
_STAND_IN_ZENITH_DEG = 60.0  # keeps the arrays of a scan with no Sun finite; nothing that rests on it is reported


class Sun(NamedTuple):
    """Where it stood at each scan, in degrees."""

    zenith_deg: Floats  # as stated, else as computed
    known: Flags  # stated, or the site has coordinates
    stated: Flags
    mismatch_deg: Floats  # between the stated and the computed zenith angle; NaN without both
    azimuth_deg: Floats  # NaN where the time and place are unknown or in doubt


class Batch(NamedTuple):
    readings: Readings
    gains: GainRatio
    sun: Sun
    findings: list[Finding]  # for any profile
    skipped: list[Skipped]

    def gain_mismatch(self, limits: ScanSettings) -> Finding:
        """Counts have no ratio to keep, so only the diagnosis can tell that theirs has changed."""
        calibration = self.readings.calibration
        difference = np.where(calibration.uncalibrated, np.nan, np.abs(np.expm1(self.gains.steady_log)))
        # Gains that were found from the sky promise no more than their uncertainty, which the result states.
        doubt = self.gains.resolution / 2 + or_zero(calibration.by_sky_uncertainty)
        return above("gain_mismatch", difference, limits.max_gain_mismatch + doubt)

    def reported_zeniths_deg(self) -> list[float | None]:
        known = zip(self.sun.zenith_deg.tolist(), self.sun.known.tolist(), strict=True)
        return [zenith_deg if is_known else None for zenith_deg, is_known in known]

    def mean_readings(self) -> list[float | None]:
        return figures(mean(self.readings.value), decimals=6)

    def units(self) -> list[SkyUnit]:
        return ["counts" if raw else "radiance" for raw in self.readings.calibration.uncalibrated.tolist()]

    def conclude(self, findings: Sequence[Finding]) -> tuple[list[Verdict], list[list[Reason]]]:
        """Each scan's verdict and reasons. Without the Sun's place there is one reason only."""
        verdicts, reasons = conclude(findings)
        for row in np.flatnonzero(~self.sun.known).tolist():
            verdicts[row], reasons[row] = "rejected", [Reason("no_coordinates", None, None)]
        return verdicts, reasons


def is_corrected(scan: SkyScan, correction: Correction) -> bool:
    gets_constants = scan.unit == "counts" and channel_correction(correction, scan.wavelength_nm, None) is not None
    return gets_constants or correction.clock_ahead_s != 0


def judge_by_grid(
    messages: Sequence[M],
    layouts: Iterable[Layout],
    rules: Rules,
    correction: Correction,
    limits: ScanSettings,
    judge: Callable[[list[M], Batch], list[R]],
) -> list[R]:
    """One result a message, in order."""
    results: dict[int, R] = {}
    with np.errstate(all="ignore"):  # NaN stands for a gap throughout
        sun = _sun(messages, correction.clock_ahead_s, limits)
        for grid, indices in by_grid(layouts):
            group = [messages[index] for index in indices]
            readings = read(group, grid, calibration_of(group, rules, correction), limits)
            batch = _batch(readings, Sun._make(values[indices] for values in sun), limits)
            results.update(zip(indices, judge(group, batch), strict=True))
    return [results[index] for index in range(len(messages))]


def _sun(messages: Sequence[SkyScan], clock_ahead_s: float, limits: ScanSettings) -> Sun:
    sites = [message.site for message in messages]
    computed = sun_position(
        np.array([message.time.timestamp() for message in messages]) - clock_ahead_s,
        np.array([site.latitude for site in sites], dtype=np.float64),
        np.array([site.longitude for site in sites], dtype=np.float64),
        np.array([site.elevation_m or 0.0 for site in sites]),
    )
    stated_deg = np.array([message.solar_zenith_deg for message in messages], dtype=np.float64)
    stated = ~np.isnan(stated_deg)
    zenith_deg = np.where(stated, stated_deg, np.round(computed.zenith_deg, 4))
    known = ~np.isnan(zenith_deg)
    mismatch_deg = np.abs(stated_deg - computed.zenith_deg)
    azimuth_deg = np.where(mismatch_deg > limits.max_zenith_mismatch_deg, np.nan, computed.azimuth_deg)
    return Sun(np.where(known, zenith_deg, _STAND_IN_ZENITH_DEG), known, stated, mismatch_deg, azimuth_deg)


def _batch(readings: Readings, sun: Sun, limits: ScanSettings) -> Batch:
    gains, calibration, usable = gain_ratio(readings, limits), readings.calibration, readings.mask == 0
    has_both_gains = (usable & readings.grid.sky_gain).any(axis=1) & (usable & ~readings.grid.sky_gain).any(axis=1)
    not_joined = calibration.uncalibrated & has_both_gains & np.isnan(gains.log)
    findings = [
        above("sun_too_low", sun.zenith_deg, limits.max_zenith_deg),
        below("too_few_readings", usable.sum(axis=1) * 1.0, _FEWEST_READINGS),
        Finding("gains_not_joined", not_joined, gains.log, np.nan),
        above("clock_or_coordinates", sun.mismatch_deg, limits.max_zenith_mismatch_deg, rejects=False),
    ]
    skipped = [
        Skipped("clock", "no_coordinates", sun.stated & np.isnan(sun.mismatch_deg)),
        Skipped("clock", "no_stated_zenith", ~sun.stated),
        Skipped("radiance", "no_sky_calibration", calibration.uncalibrated),
        Skipped("temperature", "no_scan_temperature", calibration.lacks_temperature),
        Skipped("gain", "no_sky_calibration", calibration.uncalibrated),
        Skipped("gain", "no_steady_overlap", ~calibration.uncalibrated & ~gains.steady),
    ]
    return Batch(readings, gains, sun, findings, skipped)
