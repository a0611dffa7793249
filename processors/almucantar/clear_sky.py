"""What almucantars tell of whether the robot finds the Sun."""

from collections.abc import Iterator, Sequence

from processors.almucantar.result import AlmucantarResult
from processors.observations import ClearSky
from processors.scans.observations import is_weather

_LOWEST_SUN_DEG = 75.0  # lower, thick haze alone can dim the Sun to a few counts
_MOST_CLOUDED_READINGS = 4
_NEAR_SUN_DEG = 20.0
_FROM_THE_TRIPLET = "sun_clouded"  # no evidence here: a triplet that missed the Sun looks clouded


def clear_skies(day: Sequence[AlmucantarResult]) -> Iterator[ClearSky]:
    """One for each almucantar that shows a plainly clear sky by itself."""
    return (ClearSky(scan.time) for scan in day if _is_plainly_clear(scan))


def _is_plainly_clear(scan: AlmucantarResult) -> bool:
    if scan.solar_zenith_deg is None or scan.solar_zenith_deg > _LOWEST_SUN_DEG:
        return False
    codes = {reason.code for reason in scan.reasons}
    # An overcast sky can be smooth too, but it has no aureole to show the pointing.
    if scan.horizontal_error_deg is None and "pointing_too_far_off" not in codes:
        return False
    clouded_deg = [abs(reading.azimuth_deg) for reading in scan.masked if is_weather(reading.code)]
    has_patches = len(clouded_deg) > _MOST_CLOUDED_READINGS or any(deg <= _NEAR_SUN_DEG for deg in clouded_deg)
    if has_patches:
        return False
    mask_codes = {reading.code for reading in scan.masked}
    return not any(map(is_weather, codes - mask_codes - {_FROM_THE_TRIPLET}))
