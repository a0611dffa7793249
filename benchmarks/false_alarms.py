"""How often the diagnosis raises a fault on a healthy instrument: `python -m benchmarks.false_alarms [YEARS]`.

Each instrument-year is simulated as messages, which pass through the screening. `healthy_days` says what they hold.
"""

import random
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from itertools import groupby
from typing import NamedTuple

from msgspec.structs import replace

from benchmarks.common import report
from processors.calibration.history import corrections
from processors.correction import NO_CORRECTION
from processors.day import Day
from processors.health.diagnosis import status
from processors.health.model import DayOutcome, Episode
from processors.health.state import HealthState
from processors.identity import identity
from processors.kinds import KINDS
from processors.messages import Message, Site
from processors.results import Result
from processors.rules import RuleBook, Rules
from streams import days as steps
from streams.copies import Copy, Measurement
from streams.errors import BadInput
from streams.pool import core_count, process_pool
from streams.simulator.network import Station, simulate

HEALTHY_YEARS = 100
START = date(2025, 1, 1)
ALL_KINDS = tuple(KINDS)
# What an instrument sends: everything, what a K7 file holds, or one of AERONET's downloads.
_SENT = (ALL_KINDS, ("almucantar", "principal_plane", "direct_sun", "status", "dark"), ALL_KINDS, ("direct_sun",))
_RETRIEVED_EVERY = 10  # instruments; the retrieval costs more than all the rest
_NOTICE_DAYS = 14


class Year(NamedTuple):
    episodes: list[Episode]
    messages: int
    creep_warnings: int  # in weekly looks
    events: int
    corrected_days: int  # on which a loss was taken out, or a channel withheld


def rules_with(*, retrieval: bool) -> Rules:
    return Rules(retrieval=replace(Rules().retrieval, enabled=retrieval))


def screened_days(messages: Iterable[Message], rules: Rules) -> Iterator[list[Result]]:
    """One instrument's reviewed results, a solar day at a time."""
    return (steps.deliver(day, NO_CORRECTION, rules, is_last_day=True) for day in _screened(messages, rules))


def diagnosed_days(messages: Iterable[Message], rules: Rules) -> Iterator[tuple[Day, HealthState, DayOutcome]]:
    """Each of one instrument's days, with the state after it."""
    state = HealthState()
    for screened in _screened(messages, rules):
        state, outcome = steps.diagnose(screened, state, (), (), RuleBook(rules), _fail)
        yield screened.day, state, outcome


def _screened(messages: Iterable[Message], rules: Rules) -> Iterator[steps.Screened]:
    by_day = groupby(messages, key=lambda one: (one.instrument, one.solar_day))
    gathered = (
        steps.Gathered(instrument, day, [Measurement(one, Copy(one, "", 0)) for one in sorted(own, key=identity)])
        for (instrument, day), own in by_day
    )
    return steps.screen(gathered, RuleBook(rules), _fail)


def _fail(bad: BadInput) -> None:
    raise RuntimeError(str(bad))


def healthy_days(seed: int, days: int) -> Iterator[Message]:
    """A sound instrument up to 55° from the equator.

    It has the simulator's clouds and ten overcast days. Its aerosol changes by a quarter within a day.
    """
    rng = random.Random(seed)
    site = Site(f"Site {seed}", round(rng.uniform(-55, 55), 2), round(rng.uniform(-180, 180), 2), rng.randrange(1500))
    station = Station(str(seed), site, "overcast", rng.randrange(days), aerosol_swing=0.25)
    return simulate([station], START + timedelta(days=rng.randrange(365)), days, seed, _SENT[seed % len(_SENT)])


def healthy_year(seed: int, days: int = 365) -> Year:
    rules = rules_with(retrieval=seed % _RETRIEVED_EVERY == 1)
    state, episodes, records, messages, warnings, events = HealthState(), [], {}, 0, 0, set()
    for number, (day, state, outcome) in enumerate(diagnosed_days(healthy_days(seed, days), rules), 1):
        episodes += outcome.closed_episodes
        messages += len(day.messages)
        if outcome.record:
            records[day.date] = outcome.record
        if number % 7 == 0:
            now = status(state, rules)
            days_left = [drift.days_to_limit for drift in now.drift.values() if drift.days_to_limit is not None]
            warnings += any(left < _NOTICE_DAYS for left in days_left)
            events |= {event.noticed_at for event in now.events}
    changed = [
        any(channel.loss or channel.withheld for channel in correction.channels)
        for correction in corrections(records, records.keys(), rules).values()
    ]
    return Year(episodes + state.open_episodes, messages, warnings, len(events), sum(changed))


def main() -> None:
    count = int(sys.argv[1]) if sys.argv[1:] else HEALTHY_YEARS
    with process_pool(core_count()) as pool:
        years = list(pool.map(healthy_year, range(count)))
    alarms = Counter(episode.fault for year in years for episode in year.episodes)
    report("healthy instrument-years", count, least=HEALTHY_YEARS)
    report("messages", sum(year.messages for year in years))
    report("false alarms an instrument-year", alarms.total() / count, most=0.05)
    for fault, raised in alarms.items():
        report(f"false alarms of {fault}", raised)
    report("share of days with a needless correction", sum(year.corrected_days for year in years) / (365 * count))
    report(f"false creep warnings in {52 * count} weekly looks", sum(year.creep_warnings for year in years))
    report("steps of the pointing that did not happen", sum(year.events for year in years))


if __name__ == "__main__":
    main()
