"""What almucantars tell the diagnosis."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

from processors.almucantar.clear_sky import clear_skies
from processors.almucantar.result import AlmucantarResult
from processors.channels import same_channel
from processors.observations import Observation, Sample, SkyLooks
from processors.retrieval.observations import sky_excesses
from processors.rules import Rules
from processors.scans.observations import is_weather, pointing_and_gains, scan_level, sun_sighting

_BLUE_NM = 440
_USUAL_AZIMUTHS_DEG = (10, 12, 14, 16, 18, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90, 100, 120, 140, 160, 180)


def observations(day: Sequence[AlmucantarResult], rules: Rules) -> Iterator[Observation]:
    yield from clear_skies(day)
    yield from sky_excesses(day, rules.retrieval)
    for scan in day:
        yield from sun_sighting(scan)
        yield from scan_level(scan)
        if scan.verdict == "rejected" and scan.direct_sun and scan.direct_sun.cloudy:
            continue
        clouded_deg = [reading.azimuth_deg for reading in scan.masked if is_weather(reading.code)]
        yield from pointing_and_gains(scan, "horizontal", scan.horizontal_error_deg, clouded_deg)
        yield from _looks(scan)
        yield from _retrieved(scan)


def _looks(scan: AlmucantarResult) -> Iterator[SkyLooks]:
    """A rejected scan does not list its angles, so it counts with the usual ones."""
    if scan.dark_azimuth_deg is None or scan.solar_azimuth_deg is None or scan.solar_zenith_deg is None:
        return
    sizes_deg = tuple(scan.corrected.azimuth_deg) if scan.corrected else _USUAL_AZIMUTHS_DEG
    open_deg = _on_both_sides(sizes_deg).difference(scan.masked_azimuth_deg)
    yield SkyLooks(
        scan.time, scan.solar_azimuth_deg, 90 - scan.solar_zenith_deg, open_deg, tuple(scan.dark_azimuth_deg)
    )


@lru_cache(maxsize=256)
def _on_both_sides(sizes_deg: tuple[float, ...]) -> frozenset[float]:
    return frozenset([*sizes_deg, *(-size_deg for size_deg in sizes_deg)])


def _retrieved(scan: AlmucantarResult) -> Iterator[Sample]:
    retrieval = scan.retrieval
    if retrieval and retrieval.converged and same_channel(scan.wavelength_nm or 0, _BLUE_NM):
        figures = {"ssa_440": retrieval.ssa, "asymmetry_440": retrieval.asymmetry}
        yield from (Sample(scan.time, name, value) for name, value in figures.items() if value is not None)
