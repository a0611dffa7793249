"""Fills a database in format 0001. It runs only inside a checkout of that release: see `released.py`."""

import sys
from datetime import UTC, date, datetime

from aureole.settings import load_settings
from processors.messages import Site
from streams.codec import Received
from streams.errors import BadInput
from streams.monitor import Monitor
from streams.simulator.network import Station, simulate
from streams.store import writes
from streams.store.database import Store
from streams.store.records import Maintenance

START = date(2025, 3, 1)
NORTH, SOUTH = Site("North", 30.0, 10.0, 100.0), Site("Томск", 40.0, 85.0, 100.0)


def received(station, first_day, days, kinds=("cross",)):
    messages = simulate([station], START, first_day + days, kinds=kinds)
    return [Received("sample", one) for one in messages if (one.solar_day - START).days >= first_day]


with Store(sys.argv[1]) as store:
    monitor = Monitor(store, load_settings(retrieval={"enabled": True}), publishes=True)
    loose, repaired = Station("loose", SOUTH, "robot", 2), Station("repaired", NORTH, "quadrant", 3, 11)
    gone, full = Station("gone", Site("East", 20.0, 40.0, 0.0), "robot"), Station("full", Site("West", 25.0, 0.0, 0.0))
    every_kind = ("almucantar", "principal_plane", "cross", "matrix", "direct_sun")
    writes.record_maintenance(store, Maintenance("repaired", datetime(2025, 3, 12, tzinfo=UTC), "Cleaned <b>it</b>"))
    refused = [BadInput("old/a.alm:9", "not a number", "radiance"), BadInput("aureole.crosses[0]@7", "not valid JSON")]
    histories = [received(loose, 0, 20), received(repaired, 0, 20), received(gone, 0, 8)]
    monitor.digest([*histories, received(full, 17, 3, every_kind), refused], print)
    writes.prune(store, date(2025, 3, 11))  # all of "gone", with its open faults

    # What a stop leaves undone: a day to diagnose, and one that a replay holds.
    monitor.ingest(received(loose, 20, 1))
    monitor.ingest(received(repaired, 20, 1), replayed=True)
    writes.mark_published(store, list(writes.unpublished(store, 100_000))[:-40:2])
