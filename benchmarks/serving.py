"""What /metrics and the network page cost for 60 instruments, with some history and with ten times as much."""

import statistics
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from datetime import date, timedelta
from itertools import islice

from fastapi.testclient import TestClient
from msgspec.structs import replace
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.common import report
from dashboards.page.app import create_app
from processors.messages import Message
from streams.codec import Received
from streams.monitor.monitor import Monitor, scratch_monitor
from streams.settings import Settings
from streams.simulator.network import plan_network, simulate

TODAY = date(2025, 6, 1)
MODELS, COPIES, DAYS = 12, 5, 8


def fill(monitor: Monitor, days: int, names: int) -> None:
    """A dozen instruments, each with its own story, under so many names each. Each name has a site of its own."""
    messages = simulate(plan_network(MODELS, days, seed=0), TODAY - timedelta(days=days), days)
    copies = (Received("history", _copy(message, number)) for message in messages for number in range(names))
    monitor.digest(iter(lambda: list(islice(copies, 5000)), []), print)


def _copy(message: Message, number: int) -> Message:
    # About 3 km apart, so that they are not taken for neighbours.
    site = replace(message.site, name=f"{message.site.name} {number}", latitude=message.site.latitude + 0.03 * number)
    return replace(message, instrument=f"{message.instrument}-{number}", site=site)


def median_costs_s(clients: Sequence[TestClient], path: str) -> list[float]:
    """CPU time for each client. They ask in turn, so that noise falls on all."""
    costs_s: list[list[float]] = [[] for _ in clients]
    for _ in range(9):
        for client, own in zip(clients, costs_s, strict=True):
            start_s = time.process_time()
            client.get(path).raise_for_status()
            own.append(time.process_time() - start_s)
    return [statistics.median(own) for own in costs_s]


def main() -> None:
    with ExitStack() as stack:
        clients = []
        for days in (DAYS, 10 * DAYS):
            monitor = stack.enter_context(scratch_monitor(Settings()))
            fill(monitor, days, COPIES)
            clients.append(TestClient(create_app(monitor.store, monitor.settings)))
        for path in ("/metrics", "/"):
            short_s, long_s = median_costs_s(clients, path)
            report(f"ms for {path} with {DAYS} days of history", 1000 * short_s)
            report("the same with ten times the history, over that", long_s / short_s, most=1.5)
        families = text_string_to_metric_families(clients[1].get("/metrics").text)
        series = Counter(sample.labels.get("instrument") for family in families for sample in family.samples)
        report("series of the pipeline", series.pop(None))
        report("series of an instrument, on average", statistics.fmean(series.values()))
        report("series of an instrument, at most", max(series.values()))


if __name__ == "__main__":
    main()
