"""What almucantars tell the diagnosis, and what all sky scans tell alike."""

from collections.abc import Iterator, Sequence

from processors.almucantar.result import AlmucantarResult
from processors.channels import same_channel
from processors.observations import (
    Direction,
    GainRatio,
    Observation,
    Sample,
    ScanPointing,
    SkyLooks,
    SunSighting,
    collimator,
)
from processors.principal_plane.result import PrincipalPlaneResult
from processors.reasons import COMMON_REASONS
from processors.rules import Rules
from processors.scans.reasons import REASONS

Scan = AlmucantarResult | PrincipalPlaneResult

_BY_CODE = {reason.code: reason for reason in (*COMMON_REASONS, *REASONS)}
_NEAR_SUN_DEG = 20.0  # cloud within this angle can tilt the aureole
_BLUE_NM = 440
_USUAL_AZIMUTHS_DEG = (10, 12, 14, 16, 18, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90, 100, 120, 140, 160, 180)


def observations(day: Sequence[AlmucantarResult], rules: Rules) -> Iterator[Observation]:
    for scan in day:
        yield from sun_sighting(scan)
        if scan.verdict == "rejected" and scan.direct_sun and scan.direct_sun.cloudy:
            continue
        clouded_deg = [reading.azimuth_deg for reading in scan.masked if is_weather(reading.code)]
        yield from pointing_and_gains(scan, "horizontal", scan.horizontal_error_deg, clouded_deg)
        yield from _looks(scan)
        yield from _retrieved(scan)


def is_weather(code: str) -> bool:
    return code in _BY_CODE and _BY_CODE[code].cause == "weather"


def sun_sighting(scan: Scan) -> Iterator[SunSighting]:
    """The instrument scans only with the Sun above its horizon, whatever the sky."""
    if scan.latitude is not None and scan.longitude is not None:
        stated_deg = None if scan.zenith_computed else scan.solar_zenith_deg
        yield SunSighting(scan.time, scan.latitude, scan.longitude, stated_deg)


def pointing_and_gains(
    scan: Scan, direction: Direction, error_deg: float | None, clouded_deg: Sequence[float]
) -> Iterator[Observation]:
    """A scan that a fault spoiled still tells of the fault. One that the weather spoiled tells nothing.

    `clouded_deg` holds the angles from the Sun that were masked for weather.
    """
    from processors.kinds import rejection_cause  # that list holds this module

    if rejection_cause(scan) == "weather":
        return
    if error_deg is not None and collimator(scan.wavelength_nm) == "visible":
        sky_is_clear = all(abs(angle_deg) > _NEAR_SUN_DEG for angle_deg in clouded_deg)
        yield ScanPointing(scan.time, direction, error_deg, sky_is_clear)
    if scan.sky_to_aureole_ratio is not None and scan.wavelength_nm is not None:
        in_counts = scan.unit == "counts"
        yield GainRatio(scan.time, scan.wavelength_nm, scan.sky_to_aureole_ratio, in_counts)
        if not in_counts:
            yield Sample(scan.time, "gain_ratio", scan.sky_to_aureole_ratio)


def _looks(scan: AlmucantarResult) -> Iterator[SkyLooks]:
    """A rejected scan does not list its angles, so it counts with the usual ones."""
    if scan.dark_azimuth_deg is None or scan.solar_azimuth_deg is None or scan.solar_zenith_deg is None:
        return
    sizes_deg: Sequence[float] = scan.corrected.azimuth_deg if scan.corrected else _USUAL_AZIMUTHS_DEG
    open_deg = frozenset([*sizes_deg, *(-size_deg for size_deg in sizes_deg)]).difference(scan.masked_azimuth_deg)
    yield SkyLooks(
        scan.time, scan.solar_azimuth_deg, 90 - scan.solar_zenith_deg, open_deg, tuple(scan.dark_azimuth_deg)
    )


def _retrieved(scan: AlmucantarResult) -> Iterator[Sample]:
    retrieval = scan.retrieval
    if retrieval and retrieval.converged and same_channel(scan.wavelength_nm or 0, _BLUE_NM):
        figures = {"ssa_440": retrieval.ssa, "asymmetry_440": retrieval.asymmetry}
        yield from (Sample(scan.time, name, value) for name, value in figures.items() if value is not None)
