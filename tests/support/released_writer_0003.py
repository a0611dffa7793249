"""Fills a database in format 0003. It runs only inside a checkout of that release: see `released.py`."""

import sys
from datetime import UTC, date, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from msgspec.structs import replace

from aureole.settings import load_settings
from processors.messages import Site
from streams.codec import Received
from streams.errors import BadInput
from streams.logbook.writing import Draft, record
from streams.monitor.monitor import Monitor
from streams.simulator.network import Station, simulate
from streams.store import outbox, pruning
from streams.store.database import Store
from streams.store.records import Arrival

START = date(2025, 3, 1)
NORTH, SOUTH = Site("North", 30.0, 10.0, 100.0), Site("Томск", 40.0, 85.0, 100.0)
SETTINGS = """
[health]
recovery_readings = 4
[instruments."full".retrieval]
enabled = true
[[register.sites]]
name = "West"
other_names = ["west_folder"]
latitude = 25.0
longitude = 0.001
[[register.deployments]]
instrument = "full"
site = "West"
filters = [{ read_as_nm = 870, wavelength_nm = 865 }]
[[register.sites]]
name = "Unnumbered"
other_names = ["exports"]
"""


def received(station, first_day, days, kinds=("cross",)):
    messages = simulate([station], START, first_day + days, kinds=kinds)
    return [Received("sample", one) for one in messages if (one.solar_day - START).days >= first_day]


with TemporaryDirectory() as folder, Store(sys.argv[1]) as store:
    Path(folder, "aureole.toml").write_text(SETTINGS)
    settings = load_settings(Path(folder, "aureole.toml"))
    monitor = Monitor(store, settings, publishes=True)
    monitor.adopt_settings()
    loose, repaired = Station("loose", SOUTH, "robot", 2), Station("repaired", NORTH, "quadrant", 3, 11)
    gone, dim = (
        Station("gone", Site("East", 20.0, 40.0, 0.0), "robot"),
        Station("dim", Site("Far", 10.0, 60.0, 0.0), "channel"),
    )
    full, unnumbered = (
        Station("full", Site("west_folder", 25.0, 0.0, 0.0)),
        Station("exports", Site("exports", 5.0, 5.0, 0.0)),
    )
    every_kind = ("almucantar", "principal_plane", "cross", "matrix", "direct_sun", "status")
    refused = [BadInput("old/a.alm:9", "not a number", "radiance"), BadInput("aureole.crosses[0]@7", "not valid JSON")]
    histories = [received(loose, 0, 20), received(repaired, 0, 20), received(gone, 0, 8), received(unnumbered, 18, 2)]
    monitor.digest(
        [*histories, received(dim, 0, 13, ["direct_sun"]), received(full, 17, 3, every_kind), refused], print
    )
    at = datetime(2025, 3, 12, tzinfo=UTC)
    record(
        store, settings, Draft(action="repair", author="Ada", instrument="repaired", time=at, text="Cleaned <b>it</b>")
    )
    corrected = replace(histories[1][-1].message, site=replace(NORTH, elevation_m=101.0))
    monitor.ingest([Received("topic", corrected)], arrivals=[Arrival("topic/0", 7, 2 * 10**15)])
    monitor.finish()
    pruning.prune(store, date(2025, 3, 11))  # all of "gone", with its open faults

    # What a stop leaves undone: a day to diagnose, and one that a replay holds.
    monitor.ingest(received(loose, 20, 1))
    outbox.mark_published(store, outbox.unpublished(store, 100_000).ids[:-3])
    monitor.ingest(received(repaired, 20, 1), replay="interrupted")
