"""What a day's direct-Sun readings, almucantars and crosses say of each other."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from statistics import median

from msgspec.structs import replace

from processors.almucantar.result import AlmucantarResult
from processors.channels import same_channel
from processors.direct_sun import forward_scattering, spectrum
from processors.direct_sun.result import DirectSunResult
from processors.direct_sun.review import review_readings
from processors.direct_sun.settings import EvidenceSettings, Version3Settings
from processors.pointing.result import CrossResult, MatrixResult
from processors.results import Reason, Result, SunEvidence
from processors.rules import Rules
from processors.scans.reasons import REASONS

_SUN_RADIUS_DEG = 0.27
_WEATHER = {one.code for one in REASONS if one.cause == "weather" and one.effect != "notes"}
_PATCHY = ("broken_sky", "dark_patch", "asymmetry", "too_few_angles")  # among cumulus, a bright ring is chance
_CIRRUS_CHANNEL_NM = 1020
_CURVATURE_AT_DEG = 3.2  # of scattering angle


def review(day: list[Result], rules: Rules) -> list[Result]:
    """Takes and returns the results of one instrument, site and solar day, in order of time."""
    settings = rules.direct_sun
    readings = [result for result in day if isinstance(result, DirectSunResult)]
    if not readings:
        return day
    # Thin, even cirrus leaves a triplet steady, and only the almucantars around it show it.
    scans = [result for result in day if isinstance(result, AlmucantarResult)]
    cirrus_s = [
        scan.time.timestamp() for scan in scans if _has_halo(scan) or _has_icy_aureole(scan, settings.version_3)
    ]
    review_readings(readings, cirrus_s, day[-1].time.timestamp(), settings)
    if len(readings) == len(day):
        return day

    # The crosses come first, as those that are kept give the field of view, and that the scans' optical depth.
    sun = _Sun(readings, settings.evidence)
    day = [sun.on_cross(result) if isinstance(result, CrossResult) else result for result in day]
    if field_of_view_deg := measured_field_of_view_deg(day):
        for reading in readings:
            forward_scattering.reassume(reading, settings.forward_scattering, field_of_view_deg)
    return [sun.on_almucantar(result) if isinstance(result, AlmucantarResult) else result for result in day]


def measured_field_of_view_deg(day: Sequence[Result]) -> float | None:
    sweeps = (r for r in day if isinstance(r, CrossResult | MatrixResult) and r.verdict != "rejected")
    found = [sweep.field_of_view_deg for sweep in sweeps if sweep.field_of_view_deg]
    return round(median(found), 2) if found else None


def _has_halo(scan: AlmucantarResult) -> bool:
    codes = {reason.code for reason in scan.reasons}
    return "halo" in codes and codes.isdisjoint(_PATCHY)


def _has_icy_aureole(scan: AlmucantarResult, limits: Version3Settings) -> bool:
    """Version 3's test on the curvature |B″| / (1 + B′²)^1.5 of the power law B = A φ^−q, with φ in radians.

    The curvature's slope against the angle, in logarithms, is 1 + 2q.
    """
    exponent, corrected = scan.aureole_exponent, scan.corrected
    if exponent is None or corrected is None or scan.unit != "radiance":
        return False
    if (
        not same_channel(scan.wavelength_nm or 0, _CIRRUS_CHANNEL_NM)
        or 1 + 2 * exponent <= limits.cirrus_curvature_slope
    ):
        return False
    for angle_deg, radiance in zip(corrected.scattering_angle_deg, corrected.radiance, strict=True):
        if angle_deg >= _CURVATURE_AT_DEG:
            angle = math.radians(angle_deg)
            slope = exponent * radiance / angle
            bend = (exponent + 1) * slope / angle
            return bend / math.hypot(1, min(slope, 1e30)) ** 3 < limits.cirrus_curvature
    return False


class _Timeline:
    def __init__(self, readings: Sequence[DirectSunResult]) -> None:
        self._readings = readings
        self._times = [reading.time for reading in readings]

    def around(self, scan: Result, within_s: float) -> list[tuple[float, DirectSunResult]]:
        """The last reading up to the scan's time and the first after it, if near enough, with their seconds from it."""
        after = bisect_right(self._times, scan.time)
        pair = (((r.time - scan.time).total_seconds(), r) for r in self._readings[max(after - 1, 0) : after + 1])
        return [(seconds, reading) for seconds, reading in pair if abs(seconds) <= within_s]


class _Sun:
    """One day's screened readings, as evidence."""

    def __init__(self, readings: Sequence[DirectSunResult], settings: EvidenceSettings) -> None:
        self._settings = settings
        self._kept = _Timeline([r for r in readings if r.verdict != "rejected"])
        self._telling = _Timeline([r for r in readings if r.verdict != "rejected" or r.cloudy is not None])

    def on_almucantar(self, scan: AlmucantarResult) -> AlmucantarResult:
        """A scan with cloud of its own fails when the Sun was clouded too. A sound one stands."""
        evidence = self._evidence(scan)
        scan = replace(scan, direct_sun=evidence)
        limit_s = self._settings.reject_within_s
        if evidence and evidence.cloudy and evidence.nearest_s < limit_s:
            has_cloud = scan.verdict == "partial" and any(reason.code in _WEATHER for reason in scan.reasons)
            if has_cloud and scan.profile == "default":  # published rules stay literal
                return scan.rejected(Reason("sun_clouded", evidence.nearest_s, limit_s))
        return scan

    def on_cross(self, cross: CrossResult) -> CrossResult:
        """A cross fails with the reading before it (Torres et al., 2013)."""
        evidence = self._evidence(cross)
        cross = replace(cross, direct_sun=evidence)
        limit_s = self._settings.reject_within_s
        clouded_s = [-s for s, reading in self._telling.around(cross, limit_s) if -limit_s < s <= 0 and reading.cloudy]
        if evidence is None or cross.verdict == "rejected" or not clouded_s or _misses_the_sun(cross):
            return cross
        return replace(
            cross,
            verdict="rejected",
            reasons=[Reason("sun_clouded", round(abs(clouded_s[0]), 1), limit_s), *cross.reasons],
            direct_sun=replace(evidence, cloudy=True),
            vertical_error_deg=None,
            horizontal_error_deg=None,
            vertical_branch_gap_deg=None,
            horizontal_branch_gap_deg=None,
            field_of_view_deg=None,
        )

    def _evidence(self, scan: Result) -> SunEvidence | None:
        telling = self._telling.around(scan, self._settings.within_s)
        if not telling:
            return None
        seconds, nearest = min(telling, key=lambda neighbour: abs(neighbour[0]))
        kept = [reading for _, reading in self._kept.around(scan, self._settings.within_s)]
        wavelength_nm = scan.wavelength_nm or 0
        own = (c for r in kept for c in r.channels if same_channel(c.wavelength_nm, wavelength_nm) and not c.detector)
        loss = next((channel.loss for channel in own), None)
        return SunEvidence(
            nearest_s=round(abs(seconds), 1),
            cloudy=bool(nearest.cloudy),
            aod=_mean([spectrum.aod_at(spectrum.corrected(reading.channels), wavelength_nm) for reading in kept], 6),
            angstrom_exponent=_mean([reading.angstrom_exponent for reading in kept], 4),
            channel_loss=round(-math.expm1(-loss), 4) if loss else None,
        )


def _mean(values: Sequence[float | None], digits: int) -> float | None:
    known = [value for value in values if value is not None]
    return round(sum(known) / len(known), digits) if known else None


def _misses_the_sun(cross: CrossResult) -> bool:
    """Pointing so bad that the Sun's disc leaves the field spoils triplets as cloud does, and must not hide itself."""
    if cross.field_of_view_deg is None:
        return False
    vertical_deg = abs(cross.vertical_error_deg or 0) + (cross.vertical_branch_gap_deg or 0) / 2
    horizontal_deg = abs(cross.horizontal_error_deg or 0) + (cross.horizontal_branch_gap_deg or 0) / 2
    return math.hypot(vertical_deg, horizontal_deg) > cross.field_of_view_deg / 2 - _SUN_RADIUS_DEG
