from collections.abc import Sequence

from processors.direct_sun.result import DirectSunResult
from processors.rules import Rules


def daily_levels(day: Sequence[DirectSunResult], rules: Rules) -> dict[str, float]:
    """`aod_500`, `angstrom_exponent` and `calibration_ratio`, where the day's readings give them."""
    return {}  # PLACEHOLDER
