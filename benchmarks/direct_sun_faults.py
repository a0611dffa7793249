"""Losses of light put into real optical depths: how soon each is named, and how well it is taken out.

Give it AERONET downloads of sound instruments: `python -m benchmarks.direct_sun_faults FILE...`.
A good day has ten readings or more. Each trial spoils the ten good days that follow 15 sound ones.
"""

import argparse
import math
import random
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from benchmarks.common import report
from processors import pipeline
from processors.calibration.history import DayRecord, corrections
from processors.channels import nominal_nm
from processors.correction import ChannelCorrection, Correction
from processors.direct_sun.message import DirectSun
from processors.direct_sun.path import sun_paths
from processors.health.diagnosis import advance
from processors.health.model import Episode
from processors.health.state import HealthState
from processors.rules import RuleBook, Rules
from streams.codec import Received
from streams.readers.files import read_batches

Day = list[DirectSun]

_GOOD_READINGS, _DAYS_BEFORE, _DAYS_AFTER = 10, 15, 10
_RULES = Rules()
_ONE_CHANNEL = (0.03, 0.05, 0.1, 0.4, -0.05)  # a negative loss is a gain
_ALL_CHANNELS = (0.03, 0.06, 0.1, 0.2, 0.5, -0.15)


class Period(NamedTuple):
    state: HealthState  # after the sound days
    days: Sequence[Day]  # those to spoil


class Trial(NamedTuple):
    good_days_to_name: float  # infinity where the fault is missed, and NaN where anything else is raised
    # For each spoiled value: whether it is delivered within the WMO's limit, outside it and two standard deviations
    # off, corrected, and corrected to within one and within two standard deviations of the loss.
    values: list[tuple[bool, ...]]


def deployments(paths: Sequence[Path]) -> dict[str, list[Day]]:
    """Each instrument's days at each site, in order."""
    found: dict[str, dict[date, Day]] = defaultdict(lambda: defaultdict(list))
    messages = [one.message for batch in read_batches(paths) for one in batch if isinstance(one, Received)]
    for message in sorted(messages, key=lambda message: message.time):
        if isinstance(message, DirectSun):
            found[f"{message.instrument} at {message.site.name}"][message.solar_day].append(message)
    return {name: list(days.values()) for name, days in found.items()}


def diagnosed(state: HealthState, day: Day) -> tuple[HealthState, list[Episode], DayRecord | None]:
    """The state after the day, the episodes that it has or closed, and its record."""
    results = pipeline.review(pipeline.judge(day, RuleBook(_RULES)), _RULES)
    state, outcome = advance(state, results, [], _RULES)
    return state, [*outcome.closed_episodes, *state.open_episodes], outcome.record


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


def periods(days: Sequence[Day], apart: int, alarms: set[tuple[str, datetime]]) -> Iterator[Period]:
    """Goes through the sound days, adds any alarm to `alarms`, and stops for a trial every few good days."""
    good = [index for index, day in enumerate(days) if len(day) >= _GOOD_READINGS]
    ends = dict(zip(good[_DAYS_BEFORE::apart], good[_DAYS_BEFORE + _DAYS_AFTER - 1 :: apart], strict=False))
    state = HealthState()
    for index, day in enumerate(days):
        if index in ends:
            yield Period(state, days[index : ends[index] + 1])
        state, episodes, _ = diagnosed(state, day)
        alarms.update((episode.fault, episode.raised_at) for episode in episodes)


def trial(period: Period, losses: Mapping[float, float]) -> Trial:
    right = ("channel", [*map(nominal_nm, losses)]) if len(losses) == 1 else ("light_loss", [])
    state, records, good_days, named_after, is_alone = period.state, {}, 0, math.inf, True
    for day in period.days:
        good_days += len(day) >= _GOOD_READINGS
        state, episodes, record = diagnosed(state, spoiled(day, losses))
        is_alone &= all((one.fault, one.wavelengths_nm) == right for one in episodes)
        if episodes:
            named_after = min(named_after, good_days)
        if record:
            records[day[0].solar_day] = record
    found = corrections(records, [day[0].solar_day for day in period.days], _RULES)
    values = [one for day in period.days for one in _values(day, losses, found[day[0].solar_day])]
    return Trial(named_after if is_alone else math.nan, values)


def _values(day: Day, losses: Mapping[float, float], correction: Correction) -> Iterator[tuple[bool, ...]]:
    by_nm = {one.wavelength_nm: one for one in correction.channels}
    air_masses = [path.air_mass for path in sun_paths(day) if path]
    for wavelength_nm, share in losses.items():
        found = by_nm.get(nominal_nm(wavelength_nm), ChannelCorrection(0))
        error, is_delivered = abs(found.loss + math.log(1 - share)), not found.withheld
        within = [bool(found.loss) and error <= deviations * found.uncertainty for deviations in (1, 2)]
        for air_mass in air_masses:
            is_right = error / air_mass <= 0.005 + 0.01 / air_mass
            sound = (0.02 if wavelength_nm < 400 else 0.01) * math.hypot(1, air_mass / 2)  # as delivered, times m
            misleads = not is_right and error > 2 * math.hypot(sound, found.uncertainty)
            yield is_delivered and is_right, is_delivered and misleads, bool(found.loss), *within


def _tell(name: str, trials: Sequence[Trial]) -> None:
    delays = [one.good_days_to_name for one in trials]
    for days in (3, 5, _DAYS_AFTER):
        report(f"{name}: named within {days} good days, of {len(delays)}", sum(d <= days for d in delays) / len(delays))
    report(f"{name}: trials that raised anything else", sum(map(math.isnan, delays)))
    right, misleading, corrected, *within = np.mean([value for one in trials for value in one.values], axis=0)
    report(f"{name}: values put right", right)
    report(f"{name}: values delivered wrong", misleading)
    for deviations, share in enumerate(within if corrected else (), 1):
        report(f"{name}: corrected values within {deviations} standard deviations", share / corrected)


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
    runs = [period for days in found.values() for period in periods(days, options.apart, alarms)]
    report(f"alarms in {sum(map(len, found.values()))} unspoiled days", len(alarms), most=0)
    filters_nm = [sorted({one.wavelength_nm for message in run.days[0] for one in message.channels}) for run in runs]
    for loss in _ONE_CHANNEL:
        trials = [trial(run, {rng.choice(nm): loss}) for run, nm in zip(runs, filters_nm, strict=True)]
        _tell(f"one channel loses {loss:.0%}", trials)
    for loss in _ALL_CHANNELS:
        trials = [trial(run, dict.fromkeys(nm, loss)) for run, nm in zip(runs, filters_nm, strict=True)]
        _tell(f"all channels lose {loss:.0%}", trials)


if __name__ == "__main__":
    main()
