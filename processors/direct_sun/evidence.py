"""What the direct-Sun readings around an almucantar or a cross say about it."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from functools import cache, partial

from msgspec.structs import replace

from processors.almucantar.result import AlmucantarResult
from processors.direct_sun import spectrum
from processors.direct_sun.depths import channel_name_nm, depths_of, is_cloudless
from processors.direct_sun.result import DirectSunResult
from processors.direct_sun.settings import EvidenceSettings
from processors.health.faults.direct_sun.odd_channels import day_losses
from processors.health.faults.direct_sun.settings import SunFaultSettings
from processors.health.faults.direct_sun.trend import FEWEST_READINGS
from processors.pointing.result import CrossResult
from processors.results import Reason, SunEvidence
from processors.scans.reasons import REASONS

_SUN_RADIUS_DEG = 0.27
_WEATHER = {one.code for one in REASONS if one.cause == "weather" and one.effect != "notes"}

Neighbour = tuple[float, DirectSunResult]  # seconds from the scan, negative before it


class Witnesses:
    """One day's screened readings, in order of time."""

    def __init__(self, readings: Sequence[DirectSunResult], settings: EvidenceSettings) -> None:
        self._settings = settings
        self._channel_losses = cache(partial(_channel_losses, readings))
        self.take_corrected(readings)

    def take_corrected(self, readings: Sequence[DirectSunResult]) -> None:
        """The same readings, with another correction for forward scattering. That changes no channel's loss."""
        self._cloudless = _Timeline([r for r in readings if r.verdict != "rejected"])
        self._telling = _Timeline([r for r in readings if r.verdict != "rejected" or r.cloudy is not None])

    def on_almucantar(self, scan: AlmucantarResult) -> AlmucantarResult:
        """A scan with cloud of its own fails when the Sun was clouded too. A sound one stands."""
        evidence = self._evidence(scan)
        if evidence is None:
            return scan
        doubtful = scan.verdict == "partial" and any(reason.code in _WEATHER for reason in scan.reasons)
        near = evidence.nearest_s < self._settings.reject_within_s
        if doubtful and evidence.cloudy and near and scan.profile == "default":  # published rules stay literal
            scan = scan.rejected(Reason("sun_clouded", evidence.nearest_s, self._settings.reject_within_s))
        return replace(scan, direct_sun=evidence)

    def on_cross(self, cross: CrossResult) -> CrossResult:
        """A cross fails with the reading before it (Torres et al., 2013)."""
        evidence = self._evidence(cross)
        if evidence is None:
            return cross
        limit_s = self._settings.reject_within_s
        clouded_s = [-s for s, reading in self._telling.around(cross, limit_s) if -limit_s < s <= 0 and reading.cloudy]
        if cross.verdict == "rejected" or not clouded_s or _misses_the_sun(cross):
            return replace(cross, direct_sun=evidence)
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

    def _evidence(self, scan: AlmucantarResult | CrossResult) -> SunEvidence | None:
        telling = self._telling.around(scan, self._settings.within_s)
        if not telling:
            return None
        seconds, nearest = min(telling, key=lambda neighbour: abs(neighbour[0]))
        around = [reading for _, reading in self._cloudless.around(scan, self._settings.within_s)]
        wavelength_nm = scan.wavelength_nm or 0
        return SunEvidence(
            nearest_s=round(abs(seconds), 1),
            cloudy=bool(nearest.cloudy),
            aod=_mean([self._aod_at(reading, wavelength_nm) for reading in around], 6),
            angstrom_exponent=_mean([reading.angstrom_exponent for reading in around], 4),
            channel_loss=self._channel_losses().get(channel_name_nm(wavelength_nm)),
        )

    def _aod_at(self, reading: DirectSunResult, wavelength_nm: float) -> float | None:
        """From the sound channels, where they reach that wavelength."""
        depths, losses = spectrum.corrected(reading.channels), self._channel_losses()
        sound = [(nm, aod) for nm, aod in depths if channel_name_nm(nm) not in losses] if losses else depths
        aod = spectrum.aod_at(sound, wavelength_nm)
        return spectrum.aod_at(depths, wavelength_nm) if aod is None else aod


def _channel_losses(readings: Sequence[DirectSunResult]) -> dict[int, float]:
    """By the default limits: those in the settings change the diagnosis, and never a stored result."""
    cloudless = [reading for reading in readings if is_cloudless(reading)]
    if len(cloudless) < FEWEST_READINGS:
        return {}
    depths = depths_of(cloudless)
    return day_losses(depths.trend, SunFaultSettings()) if depths.is_calibrated and depths.trend else {}


def _mean(values: Sequence[float | None], digits: int) -> float | None:
    known = [value for value in values if value is not None]
    return round(sum(known) / len(known), digits) if known else None


class _Timeline:
    def __init__(self, readings: Sequence[DirectSunResult]) -> None:
        self._readings = readings
        self._times = [reading.time for reading in readings]

    def around(self, scan: AlmucantarResult | CrossResult, within_s: float) -> list[Neighbour]:
        """The last reading up to the scan's time and the first after it, where they are near enough."""
        after = bisect_right(self._times, scan.time)
        pair = (((r.time - scan.time).total_seconds(), r) for r in self._readings[max(after - 1, 0) : after + 1])
        return [(seconds, reading) for seconds, reading in pair if abs(seconds) <= within_s]


def _misses_the_sun(cross: CrossResult) -> bool:
    """Pointing so bad that the Sun's disc leaves the field spoils triplets as cloud does, and must not hide itself."""
    if cross.field_of_view_deg is None:
        return False
    vertical_deg = abs(cross.vertical_error_deg or 0) + (cross.vertical_branch_gap_deg or 0) / 2
    horizontal_deg = abs(cross.horizontal_error_deg or 0) + (cross.horizontal_branch_gap_deg or 0) / 2
    return math.hypot(vertical_deg, horizontal_deg) > cross.field_of_view_deg / 2 - _SUN_RADIUS_DEG
