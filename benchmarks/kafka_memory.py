"""A worker's resident memory over a million messages, on Linux."""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.cluster import arguments, deployments, fill, traffic
from benchmarks.common import report
from streams.store.counters import pipeline_counts
from streams.store.database import Store


def resident_mb(pid: int) -> float:
    found = re.search(r"VmRSS:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())
    assert found, "the worker has ended"
    return int(found[1]) / 1024


def main() -> None:
    options = arguments(__doc__, messages=1_000_000)
    samples = []
    with deployments(options.postgresql) as deployment:
        site = deployment()
        with Store(site.database) as store, site.started("worker") as worker, ThreadPoolExecutor(1) as thread:
            filling = thread.submit(fill, site, traffic(site.topics, options.messages))
            while (stored := pipeline_counts(store).stored) < options.messages:
                samples.append((stored / options.messages, resident_mb(worker.pid)))
                assert not (filling.done() and filling.exception()), filling.exception()
                time.sleep(2)
        assert site.results() == options.messages
    early, late = (max(mb for done, mb in samples if done < share) for share in (0.25, 1))
    report("messages", options.messages)
    report("peak over the first quarter, MB", early)
    report("peak over all, MB", late)
    report("all / first quarter", late / early, most=1.1)


if __name__ == "__main__":
    main()
