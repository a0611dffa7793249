"""From sending to the result's publication, which follows its storing, at 100 messages a second."""

import time
from collections.abc import Callable

import numpy as np

from benchmarks.cluster import arguments, await_caught_up, deployments, fill, first_sent_s, traffic
from benchmarks.common import report
from streams.kafka.sending import sending
from tests.support.deployment import Deployment, await_line

PER_SECOND = 100
REPLAYED = 20_000


def send_steadily(site: Deployment, size: int, label: str, lasts: Callable[[], bool] = lambda: True) -> range:
    """Gives the span of Unix milliseconds that it took."""
    with sending(site.kafka) as sender:
        records, start_s, sent = list(traffic(site.topics, size, label)), time.time(), 0
        while sent < size and lasts():
            due = int((time.time() - start_s) * PER_SECOND) + 1
            sender.deliver(records[sent:due])
            sent = due
            time.sleep(max(start_s + sent / PER_SECOND - time.time(), 0))
    return range(int(start_s * 1000), int(time.time() * 1000))


def main() -> None:
    options = arguments(__doc__, messages=3000)
    with deployments(options.postgresql) as deployment:
        live, archive = deployment(), deployment()
        fill(archive, traffic(archive.topics, REPLAYED))
        with live.started("worker") as worker:
            await_line(worker, "Working on")
            send_steadily(live, 200, "warming")
            await_caught_up(live)
            phases = {"alone": send_steadily(live, options.messages, "alone")}
            with archive.started("replay", "--database", live.database) as replay:
                phases["during a replay"] = send_steadily(live, 9000, "beside", lambda: replay.poll() is None)
                assert not replay.poll(), replay.log.read_text()
            await_caught_up(live)
        sent_s, published_s = first_sent_s(live, *live.topics.inputs), first_sent_s(live, live.topics.results)
    for name, span_ms in phases.items():
        latencies_s = [published_s[key] - sent for key, sent in sent_s.items() if round(sent * 1000) in span_ms]
        report(f"{name}: messages", len(latencies_s))
        report(f"{name}: median latency, s", float(np.median(latencies_s)))
        report(f"{name}: 99th percentile, s", float(np.percentile(latencies_s, 99)), most=1.0)


if __name__ == "__main__":
    main()
