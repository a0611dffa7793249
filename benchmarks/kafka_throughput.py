"""A worker on a backlog, against a Faust agent that only forwards it, and the bytes that a message leaves behind."""

import resource
import sys
import time

from benchmarks.cluster import (
    arguments,
    await_caught_up,
    database_bytes,
    deployments,
    fill,
    first_sent_s,
    topic_bytes,
    traffic,
)
from benchmarks.common import report
from tests.support.deployment import Deployment
from tests.support.processes import running


def published_span_s(site: Deployment, size: int) -> tuple[float, float]:
    """The Unix times at which the first measurement and 99% of all had reached the results topic.

    The few that may be repeats get their result only when their day is evaluated.
    """
    published_s = sorted(first_sent_s(site, site.topics.results).values())
    assert len(published_s) == size
    return published_s[0], published_s[size * 99 // 100]


def forward(site: Deployment, size: int) -> float:
    """Messages a second."""
    fill(site, traffic(site.topics, size))
    command = [sys.executable, "-m", "benchmarks.kafka_forwarder", site.settings]
    with running(command, site.folder / "forwarder.log") as agent:
        await_caught_up(site, agent)
    first_s, last_s = published_span_s(site, size)
    return size / (last_s - first_s)


def work(site: Deployment, size: int) -> tuple[float, float]:
    """Messages a second until all are stored and published, and until all are evaluated too."""
    fill(site, traffic(site.topics, size))
    with site.started("worker") as worker:
        await_caught_up(site, worker)
        while site.rows("pending", "outbox"):
            time.sleep(0.25)
        rested_s = time.time()
    first_s, last_s = published_span_s(site, size)
    return size / (last_s - first_s), size / (rested_s - first_s)


def children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    options = arguments(__doc__, messages=30_000)
    size = options.messages
    with deployments(options.postgresql) as deployment:
        forward(deployment(), size // 3)  # warms the broker up
        forwarded = forward(deployment(), size)
        before_s = children_cpu_s()
        stored, settled = work(site := deployment(), size)
        report("forwarding agent, messages a second", forwarded)
        report("worker, stored and published a second", stored)
        report("worker, also evaluated a second", settled)
        report("worker with all that / forwarding agent", settled / forwarded, least=0.4)
        report("worker, CPU ms a message for all that", 1000 * (children_cpu_s() - before_s) / size)
        report("a message as JSON, bytes", sum(len(one.value or b"") for one in traffic(site.topics, size)) / size)
        report("database, bytes a message", database_bytes(site) / size)
        report("input topics, bytes a message", topic_bytes(site, *site.topics.inputs) / size)
        report("results topic, bytes a message", topic_bytes(site, site.topics.results) / size)


if __name__ == "__main__":
    main()
