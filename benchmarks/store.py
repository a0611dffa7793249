"""The store's space, its reading speed, and live data beside very large days and backlogs.

`python -m benchmarks.store [--postgresql]`
"""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from msgspec.structs import replace
from sqlalchemy import text

from benchmarks.common import report
from processors.messages import Message
from streams.codec import Batch, Received, encode
from streams.monitor.large_days import REST_PER_RESULT_S
from streams.monitor.monitor import Monitor
from streams.settings import Settings
from streams.simulator.network import plan_network, simulate
from streams.store import pending, queries
from streams.store.database import Store
from streams.store.records import read_result
from streams.store.space import size_bytes

_TODAY = date(2025, 6, 1)
_BATCH = 1000
_LARGE_DAY = 20_000
_DAYLIGHT_S = 8 * 3600


def batches(messages: Sequence[Message]) -> Iterator[Batch]:
    for start in range(0, len(messages), _BATCH):
        yield [Received("benchmark", message) for message in messages[start : start + _BATCH]]


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def size_at_rest(store: Store) -> int:
    with store.reading() as connection:
        tidying = "PRAGMA wal_checkpoint(TRUNCATE)" if store.is_sqlite else "VACUUM"  # as autovacuum would
        connection.execution_options(isolation_level="AUTOCOMMIT").exec_driver_sql(tidying)
    return size_bytes(store)


def space_and_reading(monitor: Monitor) -> None:
    """The growth in a second fortnight, so that neither the empty tables nor the dictionaries count."""
    messages = list(simulate(plan_network(12, 28, seed=1), _TODAY, 28))
    sizes, half = [], len(messages) // 2
    for part in (messages[:half], messages[half:]):
        for batch in batches(part):
            monitor.digest([batch], print)
        sizes.append(size_at_rest(monitor.store))
    report("bytes that a message adds to the database", (sizes[1] - sizes[0]) / (len(messages) - half), most=1200)

    plain = [{"json": encode(result).decode()} for result in queries.results(monitor.store)]
    with monitor.store.writing(patient=True) as connection:
        connection.execute(text("CREATE TABLE plain (json TEXT)"))
        connection.execute(text("INSERT INTO plain VALUES (:json)"), plain)

    def read_plain() -> int:
        with monitor.store.reading() as connection:
            return sum(1 for json in connection.scalars(text("SELECT json FROM plain")) if read_result(json))

    packed_s = min(timed(lambda: sum(1 for _ in queries.results(monitor.store))) for _ in range(3))
    report("µs to read a result", 1e6 * packed_s / len(plain))
    report(
        "that, over reading it from a table of nothing but its JSON",
        packed_s / min(timed(read_plain) for _ in range(3)),
    )


def large_day(monitor: Monitor) -> None:
    [station] = plan_network(1, 1, seed=1)
    usual = list(simulate([station], _TODAY, 1, kinds=["direct_sun"]))
    noon = usual[len(usual) // 2]
    steps = range(-_LARGE_DAY // 2, _LARGE_DAY // 2)
    readings = [replace(noon, time=noon.time + timedelta(seconds=step * _DAYLIGHT_S / _LARGE_DAY)) for step in steps]
    monitor.digest(batches(readings[:-2]), print)
    monitor.digest(batches(readings[-2:-1]), print)

    writes_s, writing = [], monitor.store.writing

    @contextmanager
    def timed_writing(**options: bool) -> Iterator[object]:
        start = time.perf_counter()
        with writing(**options) as connection:
            yield connection
        writes_s.append(time.perf_counter() - start)

    monitor.store.writing = timed_writing  # type: ignore[assignment,method-assign]
    review_s = timed(lambda: monitor.digest(batches(readings[-1:]), print))
    report(f"ms that one more message on a day of {_LARGE_DAY:,} holds the database, at most", 1000 * max(writes_s))
    report("seconds for that day's review and diagnosis", review_s)
    report("share of a core that such a day takes live", review_s / (_LARGE_DAY * REST_PER_RESULT_S), most=0.1)


def today_beside_a_late_year(monitor: Monitor) -> None:
    """As `run` drives it: a batch of the late year, a message of today, and one slice of work."""
    stations = plan_network(2, 365, seed=1)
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
        for part in (space_and_reading, large_day, today_beside_a_late_year):
            with Store(server.new_database() if server else str(Path(folder, f"{part.__name__}.db"))) as store:
                part(Monitor(store, Settings()))


if __name__ == "__main__":
    main()
