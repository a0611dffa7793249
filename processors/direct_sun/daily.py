"""What a day's direct-Sun readings add to a deployment's history."""

from collections.abc import Iterable, Sequence
from statistics import median

from processors.direct_sun import spectrum
from processors.direct_sun.calibration.combine import combine
from processors.direct_sun.calibration.langley import tracked_langleys
from processors.direct_sun.result import DirectSunResult
from processors.direct_sun.settings import LangleySettings
from processors.rules import Rules


def daily_levels(day: Sequence[DirectSunResult], rules: Rules) -> dict[str, float]:
    """The levels that one reviewed day gives, of these four.

    `aod_500` and `angstrom_exponent` are medians of the cloudless readings. A good Langley plot gives
    `calibration_ratio`, its constant over the one in use, and from counts `langley_constant`, which shows
    the drift of an instrument that has no constant in use.
    """
    kept = [reading for reading in day if reading.verdict != "rejected"]
    levels = {
        "aod_500": _median(map(_corrected_aod_500, kept)),
        "angstrom_exponent": _median(reading.angstrom_exponent for reading in kept),
        **_calibration(day, rules.direct_sun.langley),
    }
    return {name: level for name, level in levels.items() if level is not None}


def _corrected_aod_500(reading: DirectSunResult) -> float | None:
    for channel in reversed(reading.channels):
        if channel.wavelength_nm == 500 and channel.aod_corrected is not None and not channel.detector:
            return channel.aod_corrected  # as nearly always, and then the spectrum is not needed
    return spectrum.aod_at(spectrum.corrected(reading.channels), 500)


def _median(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return round(median(known), 5) if known else None


def _calibration(day: Sequence[DirectSunResult], settings: LangleySettings) -> dict[str, float | None]:
    if len(day) < settings.min_readings:
        return {}
    tracked = tracked_langleys(day, day[0].time.date(), settings)
    if not tracked:
        return {}
    found = combine(day[0].instrument, tracked)
    return {"calibration_ratio": found.ratio, "langley_constant": found.constant}
