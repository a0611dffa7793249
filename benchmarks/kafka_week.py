"""A week of a simulated network through a real broker: sent, worked on, and replayed into an empty database.

Each instrument follows the full routine of about 300 messages a day. A year is this run times the ratio of their
instrument-days.
"""

import re
import time
from argparse import ArgumentParser
from pathlib import Path

from benchmarks.cluster import await_caught_up, database_bytes, deployments, send, simulated_network, topic_bytes
from benchmarks.common import AUREOLE, measure, report
from tests.support.deployment import Deployment
from tests.support.processes import eventually

YEAR_OF_600 = 600 * 365  # instrument-days
GB = 1e9


def peak_mb(pid: int) -> float:
    found = re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())
    assert found, "the worker has ended"
    return int(found[1]) / 1024


def work(site: Deployment, messages: int) -> None:
    """Until all is stored, evaluated and published."""
    start = time.perf_counter()
    with site.started("worker") as worker:
        eventually(lambda: site.handled() >= messages / 4, "the first quarter", seconds=36_000)
        early_mb = peak_mb(worker.pid)
        await_caught_up(site, worker)
        site.await_rest(seconds=36_000)
        report("one worker, stored, evaluated and published a second", messages / (time.perf_counter() - start))
        report("its peak memory, MB", peak_mb(worker.pid))
        report("that / its peak over the first quarter", peak_mb(worker.pid) / early_mb, most=1.1)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--instruments", type=int, default=60)
    parser.add_argument("--days", type=int, default=7)
    parser.add_argument("--postgresql", action="store_true", help="instead of SQLite")
    options = parser.parse_args()
    with deployments(options.postgresql) as deployment:
        site, rebuilt = deployment(), deployment()
        messages = send(site, simulated_network(options.instruments, options.days, full_routine=True))
        to_year = YEAR_OF_600 / (options.instruments * options.days)
        report("messages", messages)
        report("messages an instrument a day", messages / options.instruments / options.days)

        work(site, messages)
        assert site.results() == messages
        report("database, bytes a message", database_bytes(site) / messages)
        report("a year of 600: database, GB", database_bytes(site) * to_year / GB, most=80)
        report("a year of 600: input topics, GB a copy", topic_bytes(site, *site.topics.inputs) * to_year / GB)
        report("a month of 600: results topic, GB a copy", topic_bytes(site, site.topics.results) * to_year / 12 / GB)

        cost = measure([*AUREOLE, "replay", "--settings", site.settings, "--database", rebuilt.database])
        assert rebuilt.results() == messages
        report("replay, messages a second", messages / cost.wall_s)
        report("a year of 600: replay, hours", cost.wall_s * to_year / 3600, most=4)
        report("database after a replay with no worker, bytes a message", database_bytes(rebuilt) / messages)


if __name__ == "__main__":
    main()
