"""False alarms on real optical depths, and how soon a loss of light that is put into them is named.

Give it AERONET downloads of sound instruments: `python -m benchmarks.direct_sun_faults FILE...`.
A good day has ten readings or more. Each trial spoils the days after 15 good ones, and counts the good days until
the right fault is raised, and no other.
"""

import argparse
import math
import random
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from benchmarks.common import report
from processors import pipeline
from processors.direct_sun.message import DirectSun
from processors.direct_sun.path import sun_paths
from processors.health.diagnosis import advance
from processors.health.model import Episode
from processors.health.state import HealthState
from processors.rules import RuleBook, Rules
from streams.codec import Received
from streams.readers.files import read_batches

Day = list[DirectSun]

_GOOD_READINGS, _DAYS_BEFORE, _DAYS_AFTER = 10, 15, 8
_RULES = Rules()
_ONE_CHANNEL = (0.03, 0.04, 0.05, 0.1, 0.4, -0.05, -0.1)  # a negative loss is a gain
_ALL_CHANNELS = (0.08, 0.1, 0.15, 0.25, 0.5, -0.15)


class Stretch(NamedTuple):
    state: HealthState  # after the sound days
    days: Sequence[Day]  # those to spoil


def deployments(paths: Sequence[Path]) -> dict[str, list[Day]]:
    """Each instrument's days at each site, in order."""
    found: dict[str, dict[date, Day]] = defaultdict(lambda: defaultdict(list))
    messages = [one.message for batch in read_batches(paths) for one in batch if isinstance(one, Received)]
    for message in sorted(messages, key=lambda message: message.time):
        if isinstance(message, DirectSun):
            found[f"{message.instrument} at {message.site.name}"][message.solar_day].append(message)
    return {name: list(days.values()) for name, days in found.items()}


def diagnosed(state: HealthState, day: Day) -> tuple[HealthState, list[Episode]]:
    """The state after the day, and the episodes that it has or closed."""
    results = pipeline.review(pipeline.judge(day, RuleBook(_RULES)), _RULES)
    state, outcome = advance(state, results, [], _RULES)
    return state, [*outcome.closed_episodes, *state.open_episodes]


def spoiled(day: Day, losses: Mapping[float, float]) -> Day:
    """The day as it would be had each channel lost that share of its light."""

    def spoil(message: DirectSun, air_mass: float) -> DirectSun:
        channels = [
            replace(one, aod=round(one.aod - math.log(1 - losses.get(one.wavelength_nm, 0)) / air_mass, 6))
            for one in message.channels
            if one.aod is not None
        ]
        return replace(message, channels=channels)

    return [spoil(message, path.air_mass) for message, path in zip(day, sun_paths(day), strict=True) if path]


def stretches(days: Sequence[Day], apart: int, alarms: set[tuple[str, datetime]]) -> Iterator[Stretch]:
    """Goes through the sound days, adds any alarm to `alarms`, and stops for a trial every few good days."""
    good = [index for index, day in enumerate(days) if len(day) >= _GOOD_READINGS]
    ends = dict(zip(good[_DAYS_BEFORE::apart], good[_DAYS_BEFORE + _DAYS_AFTER - 1 :: apart], strict=False))
    state = HealthState()
    for index, day in enumerate(days):
        if index in ends:
            yield Stretch(state, days[index : ends[index] + 1])
        state, episodes = diagnosed(state, day)
        alarms.update((episode.fault, episode.raised_at) for episode in episodes)


def good_days_to_name(stretch: Stretch, losses: Mapping[float, float]) -> float:
    """Infinity where the fault is missed, and NaN where anything else is raised."""
    right = ("channel", [*losses]) if len(losses) == 1 else ("light_loss", [])
    state, good_days, named_after = stretch.state, 0, math.inf
    for day in stretch.days:
        good_days += len(day) >= _GOOD_READINGS
        state, episodes = diagnosed(state, spoiled(day, losses))
        if len(episodes) > 1 or any((one.fault, one.wavelengths_nm) != right for one in episodes):
            return math.nan
        if episodes:
            named_after = min(named_after, good_days)
    return named_after


def _tell(name: str, delays: Sequence[float]) -> None:
    for days in (3, 5, _DAYS_AFTER):
        report(f"{name}: named within {days} good days, of {len(delays)}", sum(d <= days for d in delays) / len(delays))
    report(f"{name}: trials that raised anything else", sum(map(math.isnan, delays)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--apart", type=int, default=15, help="good days from one trial's start to the next")
    parser.add_argument("--seed", type=int, default=0, help="chooses each trial's channel")
    options = parser.parse_args()
    if not options.files:
        print("Not run: it needs real optical depths, named as arguments.")
        return
    rng, found = random.Random(options.seed), deployments(options.files)
    alarms: set[tuple[str, datetime]] = set()
    runs = [stretch for days in found.values() for stretch in stretches(days, options.apart, alarms)]
    report(f"alarms in {sum(map(len, found.values()))} unspoiled days", len(alarms), most=0)
    filters_nm = [sorted({one.wavelength_nm for message in run.days[0] for one in message.channels}) for run in runs]
    for loss in _ONE_CHANNEL:
        delays = [good_days_to_name(run, {rng.choice(nm): loss}) for run, nm in zip(runs, filters_nm, strict=True)]
        _tell(f"one channel loses {loss:.0%}", delays)
    for loss in _ALL_CHANNELS:
        delays = [good_days_to_name(run, dict.fromkeys(nm, loss)) for run, nm in zip(runs, filters_nm, strict=True)]
        _tell(f"all channels lose {loss:.0%}", delays)


if __name__ == "__main__":
    main()
