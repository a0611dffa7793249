"""What one message costs, stored and diagnosed, with a month of history and with ten years."""

import statistics
import time
from contextlib import ExitStack
from datetime import date, timedelta
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import report
from streams.codec import Received
from streams.monitor.monitor import Monitor
from streams.settings import Settings
from streams.simulator.network import plan_network, simulate
from streams.store.database import Store

TODAY = date(2025, 6, 1)
STATIONS = plan_network(1, 30, seed=1)


def with_history(store: Store, days: int) -> Monitor:
    monitor = Monitor(store, Settings())
    messages = (Received("history", message) for message in simulate(STATIONS, TODAY - timedelta(days=days), days))
    monitor.digest(iter(lambda: list(islice(messages, 1000)), []), print)
    return monitor


def main() -> None:
    with TemporaryDirectory() as folder, ExitStack() as stack:
        stores = [stack.enter_context(Store(str(Path(folder, name)))) for name in ("month.db", "decade.db")]
        monitors = [with_history(store, days) for store, days in zip(stores, (30, 3653), strict=True)]
        costs_s: list[list[float]] = [[], []]
        for message in simulate(STATIONS, TODAY, 8):
            for monitor, own in zip(monitors, costs_s, strict=True):  # in turn, so that noise falls on both
                start = time.perf_counter()
                monitor.digest([[Received("today", message)]], print)
                own.append(time.perf_counter() - start)
        month_s, decade_s = map(statistics.fmean, costs_s)
        report("ms to store and diagnose a lone message, with a month of history", 1000 * month_s)
        report("the same with ten years, over that", decade_s / month_s, most=1.5)


if __name__ == "__main__":
    main()
