"""What a day's direct-Sun readings tell the diagnosis."""

from collections.abc import Iterator, Sequence
from statistics import median

from processors.direct_sun.channel_states import channel_states
from processors.direct_sun.depths import is_cloudless, sun_day
from processors.direct_sun.head_days import head_day
from processors.direct_sun.result import DirectSunResult
from processors.observations import Observation, Sample, SunSearch, SunSighting, SunValues
from processors.rules import Rules

_HOUR_S = 3600.0
_SUNLIT_COUNTS = 200.0  # no sky gives as much at the Sun's gain


def observations(day: Sequence[DirectSunResult], rules: Rules) -> Iterator[Observation]:
    # Stuck values come first, as they spoil the evidence of the others.
    yield from _values(day, rules.health.recovery_readings)
    yield from _sightings(day)
    yield from _searches(day)
    if cloudless := [reading for reading in day if is_cloudless(reading)]:
        yield sun_day(cloudless)
        if states := channel_states(cloudless):
            yield states
    if head := head_day(day, rules):
        yield head
    kept = [reading for reading in day if reading.verdict != "rejected"]
    for quantity in ("aod_500", "angstrom_exponent"):
        if values := [value for reading in kept if (value := getattr(reading, quantity)) is not None]:
            yield Sample(day[-1].time, quantity, round(median(values), 5))


def _sightings(day: Sequence[DirectSunResult]) -> Iterator[SunSighting]:
    """One an hour, of the readings that saw the Sun, whatever their verdict."""
    next_s = float("-inf")
    for reading in day:
        at_s = reading.time.timestamp()
        if at_s >= next_s and reading.latitude is not None and reading.longitude is not None and _saw_the_sun(reading):
            next_s = at_s + _HOUR_S
            yield SunSighting(reading.time, reading.latitude, reading.longitude, reading.stated_zenith_deg)


def _searches(day: Sequence[DirectSunResult]) -> Iterator[SunSearch]:
    """One for each reading in counts."""
    for reading in day:
        if (largest := reading.largest_counts) is not None:
            yield SunSearch(reading.time, largest, is_cloudless=reading.cloudy is False)


def _saw_the_sun(reading: DirectSunResult) -> bool:
    if (counts := reading.largest_counts) is not None and counts >= _SUNLIT_COUNTS:
        return True
    return any(channel.aod is not None and not channel.dropped for channel in reading.channels)


def _is_dark(reading: DirectSunResult) -> bool:
    return reading.largest_counts is not None and not _saw_the_sun(reading)


def _values(day: Sequence[DirectSunResult], enough: int) -> Iterator[Observation]:
    """The first few readings, each that repeats, and a few after it. The rest could tell nothing new."""
    previous: tuple[float, ...] = ()
    wanted, repeats = enough, 0
    for reading in day:
        sent = [channel.aod if channel.counts is None else channel.counts for channel in reading.channels]
        values = tuple([value for value in sent if value is not None])
        if not values:
            continue
        if values == previous:
            wanted, repeats = enough + 1, repeats + (not _is_dark(reading))
        if wanted:
            wanted -= 1
            yield SunValues(reading.time, values, _is_dark(reading))
        previous = values
    if previous:
        yield Sample(day[-1].time, "repeated_share", repeats / len(day))
