"""What principal planes tell the diagnosis."""

from collections.abc import Iterator, Sequence

from processors.observations import Observation
from processors.principal_plane.result import PrincipalPlaneResult
from processors.rules import Rules
from processors.scans.observations import is_weather, pointing_and_gains, scan_level, sun_sighting


def observations(day: Sequence[PrincipalPlaneResult], rules: Rules) -> Iterator[Observation]:
    for scan in day:
        yield from sun_sighting(scan)
        yield from scan_level(scan)
        clouded_deg = [reading.offset_deg for reading in scan.masked if is_weather(reading.code)]
        yield from pointing_and_gains(scan, "vertical", scan.vertical_error_deg, clouded_deg)
