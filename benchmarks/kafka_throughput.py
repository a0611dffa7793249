"""A worker on a backlog, against a Faust agent that only forwards it, and the bytes that a message leaves behind."""

import resource
import time
from collections.abc import Sequence
from pathlib import Path

from aiokafka import ConsumerRecord
from sqlalchemy import text

from benchmarks.cluster import arguments, await_caught_up, deployments, fill, first_sent_s, traffic
from benchmarks.common import report
from streams.kafka.publishing import Publisher
from streams.kafka.records import Outgoing
from streams.store.database import Store
from tests.support.deployment import Deployment

# The worker's own command, agent, batches, producer and acknowledgements, around a handler that does no work.
FORWARDING = """
from benchmarks.kafka_throughput import Forwarder
from streams.kafka import worker
worker.Worker = lambda monitor, *_: Forwarder(worker.Topics.of(monitor.settings.kafka).results)
"""


class Forwarder:
    def __init__(self, topic: str) -> None:
        self._topic = topic

    async def handle(self, records: Sequence[ConsumerRecord], publisher: Publisher) -> None:
        await publisher.publish([Outgoing(self._topic, one.key, one.value) for one in records])

    async def accompany(self, publisher: Publisher) -> None:
        pass


def drain(site: Deployment, size: int, patch: str = "") -> tuple[float, float]:
    """Messages a second, from the first on the results topic to the last, and to when all is diagnosed."""
    fill(site, traffic(site.topics, size))
    with site.started("worker", patch=patch):
        await_caught_up(site)
        while site.rows("pending", "outbox"):
            time.sleep(1)
        rested_s = time.time()
    published_s = first_sent_s(site, site.topics.results).values()
    assert len(published_s) == size
    return size / (max(published_s) - min(published_s)), size / (rested_s - min(published_s))


def database_bytes(site: Deployment) -> int:
    with Store(site.database) as store, store.reading() as connection:
        if connection.dialect.name == "sqlite":
            return int(
                connection.scalar(text("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"))
            )
        return int(connection.scalar(text("SELECT pg_database_size(current_database())")))


def topic_bytes(site: Deployment, *topics: str) -> int:
    log = Path(site.folder.parent, "log")
    return sum(segment.stat().st_size for topic in topics for segment in log.glob(f"{topic}-*/*.log"))


def children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    options = arguments(__doc__, messages=30_000)
    size = options.messages
    with deployments(options.postgresql) as deployment:
        drain(deployment(), size // 3, FORWARDING)  # warms the broker up
        forwarded, _ = drain(deployment(), size, FORWARDING)
        before_s = children_cpu_s()
        stored, settled = drain(site := deployment(), size)
        report("forwarding agent, messages a second", forwarded)
        report("worker, stored and published a second", stored)
        report("worker / forwarding agent", stored / forwarded, least=0.4)
        report("worker, also reviewed and diagnosed a second", settled)
        report("worker, CPU ms a message for all that", 1000 * (children_cpu_s() - before_s) / size)
        report("database, bytes a message", database_bytes(site) / size)
        report("input topics, bytes a message", topic_bytes(site, *site.topics.inputs) / size)
        report("results topic, bytes a message", topic_bytes(site, site.topics.results) / size)


if __name__ == "__main__":
    main()
