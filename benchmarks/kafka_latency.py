"""From sending to the result's publication, which follows its storing, at 100 messages a second."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from benchmarks.cluster import arguments, await_caught_up, deployments, fill, first_sent_s, traffic
from benchmarks.common import report
from streams.kafka.sending import sending
from tests.support.deployment import Deployment
from tests.support.processes import eventually

PER_SECOND = 100
COPIES = 20  # of the sample's instruments, which take turns


def send_steadily(site: Deployment, size: int, label: str, lasts: Callable[[], bool] = lambda: True) -> range:
    """Gives the span of Unix milliseconds that it took."""
    with sending(site.kafka) as sender:
        records, start_s, sent = list(traffic(site.topics, size, label, COPIES)), time.time(), 0
        while sent < size and lasts():
            due = int((time.time() - start_s) * PER_SECOND) + 1
            sender.deliver(records[sent:due])
            sent = due
            time.sleep(max(start_s + sent / PER_SECOND - time.time(), 0))
    return range(int(start_s * 1000), int(time.time() * 1000))


def report_latencies(site: Deployment, phases: dict[str, range]) -> None:
    sent_s, published_s = first_sent_s(site, *site.topics.inputs), first_sent_s(site, site.topics.results)
    for name, span_ms in phases.items():
        latencies_s = [published_s[key] - sent for key, sent in sent_s.items() if round(sent * 1000) in span_ms]
        report(f"{name}: messages", len(latencies_s))
        report(f"{name}: median latency, s", float(np.median(latencies_s)))
        report(f"{name}: 99th percentile, s", float(np.percentile(latencies_s, 99)), most=1.0)


@contextmanager
def warm_worker(site: Deployment, *flags: str) -> Iterator[None]:
    """It has loaded its libraries when the block begins, and published every result when the block ends."""
    fill(site, traffic(site.topics, 500, "warming"))
    with site.started("worker", *flags) as worker:
        await_caught_up(site, worker)
        yield
        await_caught_up(site, worker)
        sent = first_sent_s(site, *site.topics.inputs).keys()
        eventually(lambda: sent <= first_sent_s(site, site.topics.results).keys(), "every result", seconds=600)


def main() -> None:
    options = arguments(__doc__, messages=2000)
    with deployments(options.postgresql) as deployment:
        live, archive = deployment(), deployment()
        fill(archive, traffic(archive.topics, 10 * options.messages))
        with warm_worker(live):
            phases = {"alone": send_steadily(live, options.messages, "alone")}
            with archive.started("replay", "--database", live.database) as replay:
                longest = 3 * options.messages
                phases["during a replay"] = send_steadily(live, longest, "beside", lambda: replay.poll() is None)
                assert not replay.poll(), replay.log.read_text()
        report_latencies(live, phases)

        with warm_worker(site := deployment(), "--retrieve"):
            phases = {"with retrievals": send_steadily(site, options.messages, "retrieving")}
        report_latencies(site, phases)
        results = site.published(site.topics.results).values()
        report("retrievals meanwhile", sum(bool(result.get("retrieval")) for result in results), least=1)


if __name__ == "__main__":
    main()
