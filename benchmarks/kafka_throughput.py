"""A worker on a backlog, against a Faust agent that only forwards it, and the bytes that a message leaves behind."""

import resource
import sys
import time
from argparse import ArgumentParser
from collections.abc import Callable, Sequence

from benchmarks.cluster import (
    await_caught_up,
    database_bytes,
    deployments,
    first_sent_s,
    send,
    simulated_network,
    topic_bytes,
)
from benchmarks.common import report
from processors.messages import Message
from streams.codec import encode
from tests.support.deployment import Deployment
from tests.support.processes import running

_DAYS = 10


def published_span_s(site: Deployment, size: int) -> tuple[float, float]:
    """The Unix times at which the first measurement and 99% of all had reached the results topic.

    The few that may be repeats get their result only when their day is evaluated.
    """
    published_s = sorted(first_sent_s(site, site.topics.results).values())
    assert len(published_s) == size
    return published_s[0], published_s[size * 99 // 100]


def forward(site: Deployment, messages: Sequence[Message]) -> float:
    """Messages a second."""
    size = send(site, messages)
    command = [sys.executable, "-m", "benchmarks.kafka_forwarder", site.settings]
    with running(command, site.folder / "forwarder.log") as agent:
        await_caught_up(site, agent)
    first_s, last_s = published_span_s(site, size)
    return size / (last_s - first_s)


def work(site: Deployment, messages: Sequence[Message]) -> tuple[float, float]:
    """Messages a second until all are stored and published, and until all are evaluated too."""
    size = send(site, messages)
    with site.started("worker") as worker:
        await_caught_up(site, worker)
        while site.rows("pending", "outbox"):
            time.sleep(0.1)
        rested_s = time.time()
    first_s, last_s = published_span_s(site, size)
    return size / (last_s - first_s), size / (rested_s - first_s)


def children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def compare(deployment: Callable[[], Deployment], routine: str, messages: Sequence[Message]) -> None:
    size = len(messages)
    forward(deployment(), messages[: size // 3])  # warms the broker up
    forwarded = forward(deployment(), messages)
    before_s = children_cpu_s()
    stored, settled = work(site := deployment(), messages)
    report(f"{routine}: forwarding agent, messages a second", forwarded)
    report(f"{routine}: worker, stored and published a second", stored)
    report(f"{routine}: worker, also evaluated a second", settled)
    report(f"{routine}: worker with all that / forwarding agent", settled / forwarded, least=0.4)
    report(f"{routine}: worker, CPU ms a message for all that", 1000 * (children_cpu_s() - before_s) / size)
    report(f"{routine}: a message as JSON, bytes", sum(len(encode(one)) for one in messages) / size)
    report(f"{routine}: database, bytes a message", database_bytes(site) / size)
    report(f"{routine}: input topics, bytes a message", topic_bytes(site, *site.topics.inputs) / size)
    report(f"{routine}: results topic, bytes a message", topic_bytes(site, site.topics.results) / size)


def main() -> None:
    """Much of the work is done once for each day, so a message costs more where a day has few."""
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--instruments", type=int, default=24, help="with the full routine; four times as many without")
    parser.add_argument("--postgresql", action="store_true", help="instead of SQLite")
    options = parser.parse_args()
    with deployments(options.postgresql) as deployment:
        compare(deployment, "300 a day", list(simulated_network(options.instruments, _DAYS, full_routine=True)))
        compare(deployment, "30 a day", list(simulated_network(4 * options.instruments, _DAYS, full_routine=False)))


if __name__ == "__main__":
    main()
