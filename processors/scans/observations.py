"""What almucantars and principal planes alike tell the diagnosis."""

from collections.abc import Iterator, Sequence

from processors.channels import nominal_nm
from processors.observations import (
    Direction,
    GainRatio,
    Observation,
    Sample,
    ScanLevel,
    ScanPointing,
    SunSighting,
    collimator,
)
from processors.reasons import COMMON_REASONS, cause_of_rejection
from processors.scans.reasons import REASONS
from processors.scans.result import ScanResult

_DECLARED = {reason.code: reason for reason in (*COMMON_REASONS, *REASONS)}
_WEATHER_CODES = {reason.code for reason in REASONS if reason.cause == "weather"}
_NEAR_SUN_DEG = 20.0  # cloud within this angle can tilt the aureole


def is_weather(code: str) -> bool:
    return code in _WEATHER_CODES


def sun_sighting(scan: ScanResult) -> Iterator[SunSighting]:
    """The instrument scans only with the Sun above its horizon, whatever the sky."""
    if scan.latitude is not None and scan.longitude is not None:
        stated_deg = None if scan.zenith_computed else scan.solar_zenith_deg
        yield SunSighting(scan.time, scan.latitude, scan.longitude, stated_deg)


def scan_level(scan: ScanResult) -> Iterator[ScanLevel]:
    if scan.mean_reading is not None:
        yield ScanLevel(scan.time, f"{scan.kind} at {nominal_nm(scan.wavelength_nm or 0.0)} nm", scan.mean_reading)


def pointing_and_gains(
    scan: ScanResult, direction: Direction, error_deg: float | None, clouded_deg: Sequence[float]
) -> Iterator[Observation]:
    """A scan that a fault spoiled still tells of the fault. One that the weather spoiled tells nothing.

    `clouded_deg` holds the angles from the Sun that were masked for weather.
    """
    if cause_of_rejection(scan, _DECLARED) == "weather":
        return
    sky_is_clear = all(abs(angle_deg) > _NEAR_SUN_DEG for angle_deg in clouded_deg)
    if error_deg is not None and collimator(scan.wavelength_nm) == "visible":
        yield ScanPointing(scan.time, direction, error_deg, sky_is_clear)
    if scan.sky_to_aureole_ratio is not None and scan.wavelength_nm is not None:
        in_counts = scan.unit == "counts"
        yield GainRatio(scan.time, scan.wavelength_nm, scan.sky_to_aureole_ratio, in_counts, sky_is_clear)
        if not in_counts:
            yield Sample(scan.time, "gain_ratio", scan.sky_to_aureole_ratio)
