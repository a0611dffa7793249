"""How long input waits when one of three brokers hangs or is killed, or a worker hangs inside a transaction.

Two workers on PostgreSQL, with Aureole's and Kafka's default timeouts.
"""

import time
from argparse import ArgumentParser
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from threading import Event

from benchmarks.cluster import first_sent_s, key_of_record, traffic
from benchmarks.common import report
from streams.kafka.sending import sending
from tests.support.deployment import Deployment, network
from tests.support.kafka import kafka_cluster
from tests.support.kafka_chaos import Chaos
from tests.support.monitoring import write_jsonl
from tests.support.postgres import postgres_server

PER_SECOND = 10
COPIES = 10  # of the sample's instruments, so that every partition has traffic
LASTS_S = 40.0  # longer than the goal, so that the end of a hang cannot be what resumes the work
GOAL_S = 30.0


@contextmanager
def steady_input(site: Deployment, label: str) -> Iterator[dict[object, float]]:
    """Yields the Unix time at which each measurement was ready to be sent, which a stalled sender does not delay."""
    ready_s: dict[object, float] = {}
    ending = Event()

    def send() -> None:
        records, start_s = traffic(site.topics, 10**6, label, COPIES), time.time()
        with sending(site.kafka) as sender:
            while not ending.wait(1 / PER_SECOND):
                due = [next(records) for _ in range(int((time.time() - start_s) * PER_SECOND) - len(ready_s))]
                for record in due:
                    ready_s[key_of_record(record)] = start_s + len(ready_s) / PER_SECOND
                sender.deliver(due)

    with ThreadPoolExecutor(1) as thread:
        sent = thread.submit(send)
        try:
            yield ready_s
        finally:
            ending.set()
    sent.result()


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=1)
    rounds = parser.parse_args().rounds
    with kafka_cluster() as cluster, postgres_server() as postgres, ExitStack() as stack:
        site = Deployment(cluster.settings(partitions=6), postgres.new_database(), cluster.folder)
        file = write_jsonl(cluster.folder / "some.jsonl", network(1))
        site.aureole("send", file)
        chaos = Chaos(site, cluster, postgres, stack)
        chaos.add_a_worker()
        chaos.add_a_worker()
        site.await_rest()
        # Each broker in turn, so the group's coordinator and the cluster's controller are among them.
        failures = {f"broker {node} hangs": partial(chaos.frozen_broker, one) for node, one in cluster.brokers.items()}
        failures |= {"a broker is killed": chaos.killed_broker, "a worker hangs": chaos.frozen_worker}
        for place, (name, failure) in enumerate(list(failures.items()) * rounds):
            with steady_input(site, f"case{place}x") as ready_s:
                time.sleep(3)
                with failure():
                    began_s = time.monotonic()
                    site.aureole("send", file)
                    sent_s = time.monotonic() - began_s
                    time.sleep(max(LASTS_S - sent_s, 0))
            site.await_rest()
            published_s = first_sent_s(site, site.topics.results)
            longest_s = max(published_s[key] - ready for key, ready in ready_s.items())
            report(f"{name}: longest wait for a result, s", longest_s, most=GOAL_S)
            report(f"{name}: a `send` that starts then, s", sent_s)


if __name__ == "__main__":
    main()
