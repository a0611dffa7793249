"""The store's space, and what a live message costs beside a long history or a backlog.

`python -m benchmarks.store [--postgresql]`
"""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from datetime import UTC, date, datetime, timedelta
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import report
from processors.messages import Message
from streams.codec import Batch, Received
from streams.monitor.monitor import Monitor
from streams.settings import Settings
from streams.simulator.network import plan_network, simulate
from streams.store import pending, queries
from streams.store.database import Store
from streams.store.upgrading import size_bytes

_TODAY = date(2025, 6, 1)
_BATCH = 1000


def batches(messages: Sequence[Message]) -> Iterator[Batch]:
    for start in range(0, len(messages), _BATCH):
        yield [Received("benchmark", message) for message in messages[start : start + _BATCH]]


def size_at_rest(store: Store) -> int:
    with store.reading() as connection:
        tidying = "PRAGMA wal_checkpoint(TRUNCATE)" if store.is_sqlite else "VACUUM"  # as autovacuum would
        connection.execution_options(isolation_level="AUTOCOMMIT").exec_driver_sql(tidying)
    return size_bytes(store)


def space(new_monitor: Callable[[], Monitor]) -> None:
    """The growth in a second fortnight, so that the empty tables do not count."""
    monitor, messages = new_monitor(), list(simulate(plan_network(12, 28, seed=1), _TODAY, 28))
    sizes, half = [], len(messages) // 2
    for part in (messages[:half], messages[half:]):
        for batch in batches(part):
            monitor.digest([batch], print)
        sizes.append(size_at_rest(monitor.store))
    report("bytes that a message adds to the database", (sizes[1] - sizes[0]) / (len(messages) - half), most=1200)


def long_history(new_monitor: Callable[[], Monitor]) -> None:
    stations, monitors = plan_network(1, 30, seed=1), [new_monitor(), new_monitor()]
    for monitor, days in zip(monitors, (90, 3653), strict=True):
        monitor.digest(batches(list(simulate(stations, _TODAY - timedelta(days=days), days))), print)
    costs_s = [0.0, 0.0]
    for message in (today := list(simulate(stations, _TODAY, 5))):
        for index, monitor in enumerate(monitors):  # in turn, so that noise falls on both
            start = time.process_time()
            monitor.digest([[Received("today", message)]], print)
            costs_s[index] += time.process_time() - start
    report("ms to store and evaluate a lone message, with three months of history", 1000 * costs_s[0] / len(today))
    report("the same with ten years, over that", costs_s[1] / costs_s[0], most=1.5)


def today_beside_a_late_year(new_monitor: Callable[[], Monitor]) -> None:
    """As `run` drives it: a batch of the late year, a message of today, and the work that it takes."""
    monitor, stations = new_monitor(), plan_network(2, 365, seed=1)
    late = list(simulate(stations, _TODAY - timedelta(days=366), 365))
    monitor.digest(batches(list(simulate(stations, _TODAY - timedelta(days=1), 1))), print)
    waits_s = []
    for batch, message in zip(batches(late), simulate(stations[:1], _TODAY, 3, kinds=["direct_sun"]), strict=False):
        start = time.perf_counter()
        monitor.ingest([*batch, Received("today", message)])
        while last_measured_at(monitor, message.instrument) < message.time:
            monitor.work()
        waits_s.append(time.perf_counter() - start)
    report("days of the late year that still wait", pending.waiting_days(monitor.store))
    report("seconds until a message of today is diagnosed beside it, at most", max(waits_s), most=5)


def last_measured_at(monitor: Monitor, instrument: str) -> datetime:
    known = queries.instruments(monitor.store, [instrument], with_sky_map=False)
    return known[0].last_measured_at if known else datetime.min.replace(tzinfo=UTC)


def main() -> None:
    with ExitStack() as stack:
        folder = stack.enter_context(TemporaryDirectory())
        server = None
        if "--postgresql" in sys.argv:
            from tests.support.postgres import postgres_server

            server = stack.enter_context(postgres_server())
        numbers = count()

        def new_monitor() -> Monitor:
            database = server.new_database() if server else str(Path(folder, f"{next(numbers)}.db"))
            return Monitor(stack.enter_context(Store(database)), Settings())

        for part in (space, long_history, today_beside_a_late_year):
            part(new_monitor)


if __name__ == "__main__":
    main()
