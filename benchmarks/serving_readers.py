"""600 instruments: what the network page costs with ten times the logbook, and `serve`'s memory under 40 readers.

`python -m benchmarks.serving_readers DATABASE` keeps the filled database there, and uses it again.
"""

import re
import shutil
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory

import requests
from fastapi.testclient import TestClient

from benchmarks.common import AUREOLE, report
from benchmarks.serving import TODAY, fill, median_costs_s
from dashboards.page.addresses import link
from dashboards.page.app import create_app
from streams.logbook.entries import Entry
from streams.monitor.monitor import Monitor
from streams.settings import Settings
from streams.store import logbook, queries
from streams.store.database import Store
from tests.support.processes import free_port

COPIES, DAYS, ENTRIES_EACH = 50, 4, 10
READERS, READING_S, REFRESH_S = 40, 45, 3
# What an instrument's logbook repeats: an action and its further fields.
USUAL_ENTRIES = (
    ("note", {}),
    ("repair", {}),
    ("acknowledge", {"fault": "robot"}),
    ("assign", {"fault": "robot", "assignee": "Anna"}),
    ("note", {}),
)


def write_logbook(store: Store, entries_each: int) -> None:
    now = datetime.now(UTC)
    entries = []
    for one in queries.instruments(store):
        for weeks, (action, fields) in enumerate(islice(cycle(USUAL_ENTRIES), entries_each), 2):
            when = datetime(TODAY.year, TODAY.month, TODAY.day, tzinfo=UTC) - timedelta(weeks=weeks)
            common = {"instrument": one.instrument, "author": "Ben", "text": "Cleaned the windows. " * 5}
            entries.append(
                Entry(id=f"{len(entries):012x}", action=action, time=when, written_at=when, **common, **fields)
            )
    logbook.append(store, entries, now)


def compare_logbooks(short: Path, long: Path) -> None:
    with Store(str(short)) as with_short, Store(str(long)) as with_long:
        write_logbook(with_short, ENTRIES_EACH)
        write_logbook(with_long, 10 * ENTRIES_EACH)
        clients = [TestClient(create_app(store, Settings())) for store in (with_short, with_long)]
        short_s, long_s = median_costs_s(clients, "/")
    report(f"ms for the network page with {ENTRIES_EACH} entries an instrument", 1000 * short_s)
    report("the same with ten times the logbook, over that", long_s / short_s, most=1.5)


def addresses(database: Path) -> list[str]:
    """One for each reader: half watch the network, and the others an instrument, a day, the map or the like."""
    with Store(str(database)) as store:
        names = [one.instrument for one in queries.instruments(store)][::37]
    own = [link(view, instrument=name) for view, name in zip(cycle(["instrument", "day"]), names[:14])]
    others = ["map", "calendar", "logbook", "api/v1/instruments?limit=1000", "metrics", "metrics"]
    return ["./"] * (READERS - len(own) - len(others)) + own + others


def keep_reading(url: str) -> list[float]:
    """Asks again and again, as the page's script does. Gives each answer's wait."""
    waits_s, end_s = [], time.monotonic() + READING_S
    while time.monotonic() < end_s:
        start_s = time.monotonic()
        requests.get(url, timeout=300).raise_for_status()
        waits_s.append(time.monotonic() - start_s)
        time.sleep(REFRESH_S)
    return waits_s


def read_together(database: Path) -> None:
    """No broker runs at the address given, so `/metrics` also waits for one in vain."""
    command = [*AUREOLE, "serve", "--database", str(database), "--port", "0", "--brokers", f"127.0.0.1:{free_port()}"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            url = next(found[1] for line in server.stderr if (found := re.search(r"Serving .* (http://\S+)", line)))
            with ThreadPoolExecutor(READERS) as readers:
                waits_s = list(readers.map(keep_reading, [url + address for address in addresses(database)]))
            requests.get(f"{url}static/land.png", timeout=300).raise_for_status()
            peak_kb = int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{server.pid}/status").read_text())[1])
        finally:
            server.terminate()
    report(f"MB at the peak of `serve` under {READERS} readers", peak_kb / 1024, most=300)
    report("s that a reader waits, at the median", statistics.median(wait for own in waits_s for wait in own))


def main() -> None:
    with TemporaryDirectory() as folder:
        filled = Path(sys.argv[1]) if sys.argv[1:] else Path(folder, "filled.db")
        if not filled.exists():
            with Store(str(filled), durable=False) as store:
                fill(Monitor(store, Settings()), DAYS, COPIES)
        short, long = (Path(shutil.copy(filled, Path(folder, name))) for name in ("short.db", "long.db"))
        compare_logbooks(short, long)
        read_together(long)


if __name__ == "__main__":
    main()
