"""A monitor that is fed simulated days a few at a time, under a clock that the test sets."""

from datetime import UTC, datetime, time, timedelta
from functools import cache

import pytest
from msgspec.structs import replace

from processors.messages import Site
from streams.instrument_state import instrument_states
from streams.logbook.writing import Draft, record
from streams.monitor.monitor import Monitor
from streams.monitor.silence import watch_clock
from streams.settings import Settings
from streams.simulator.network import Station, simulate
from streams.store import queries
from tests.support.monitoring import START, batch

HARBOUR, FIELD = Site("Harbour", 10.0, 0.0, 10.0), Site("Field", 20.0, -5.0, 100.0)
# It points off the Sun on days 3 to 7.
BREAKS_DAY, REPAIRED_DAY, DAYS = 3, 8, 16
OFF_THE_SUN = Station("101", HARBOUR, "quadrant", BREAKS_DAY, REPAIRED_DAY)
SOUND = Station("102", FIELD)


def midnight(day):
    return datetime.combine(START, time(), UTC) + timedelta(days=day)


@cache
def _crosses(station):
    return list(simulate([station], START, DAYS, kinds=["cross"]))


def crosses(station, first_day, end_day, later_by_days=0):
    chosen = [one for one in _crosses(station) if midnight(first_day) <= one.time < midnight(end_day)]
    if not later_by_days:
        return chosen
    return [_later(one, timedelta(days=later_by_days)) for one in chosen]


def _later(cross, delay):
    branches = [replace(branch, tracked_at=branch.tracked_at + delay) for branch in cross.branches]
    return replace(cross, time=cross.time + delay, branches=type(cross.branches)(branches))


class Story:
    def __init__(self, store, settings=None):
        self.store, self.settings, self.now = store, settings or Settings(), midnight(0)
        self.monitor = Monitor(store, self.settings)

    def feed(self, messages):
        self.monitor.digest([batch(messages)], pytest.fail)

    def live_through(self, end_day, *stations):
        """Feeds the days from now on, and sets the clock to the midnight after them."""
        first_day = (self.now - midnight(0)).days
        self.feed([one for station in stations for one in crosses(station, first_day, end_day)])
        self.now = midnight(end_day)

    def write(self, action, instrument="101", **fields):
        draft = Draft(**{"action": action, "author": "Anna", "instrument": instrument, **fields})
        entry = record(self.store, self.settings, draft, self.now)
        self.monitor.finish()
        return entry

    def watch_clock(self):
        watch_clock(self.store, self.settings, self.now)
        self.monitor.finish()

    def state(self, instrument="101"):
        return instrument_states(self.store, self.settings, queries.instruments(self.store, [instrument]), self.now)[0]
