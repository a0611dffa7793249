"""A worker's resident memory along a backlog, on Linux. `--messages 1000000` is the full run."""

import re
import time
from pathlib import Path

from benchmarks.cluster import arguments, deployments, fill, traffic
from benchmarks.common import report


def resident_mb(pid: int) -> float:
    found = re.search(r"VmRSS:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())
    assert found, "the worker has ended"
    return int(found[1]) / 1024


def main() -> None:
    options = arguments(__doc__, messages=100_000)
    samples = []
    with deployments(options.postgresql) as deployment:
        site = deployment()
        fill(site, traffic(site.topics, options.messages))
        with site.started("worker") as worker:
            while (lag := site.lag()) != 0:
                if lag is not None:
                    samples.append((1 - lag / options.messages, resident_mb(worker.pid)))
                time.sleep(1)
        assert site.rows("measurements") == options.messages
    early, late = (max(mb for done, mb in samples if done < share) for share in (0.25, 1))
    report("messages", options.messages)
    report("peak over the first quarter, MB", early)
    report("peak over all, MB", late)
    report("all / first quarter", late / early, most=1.1)


if __name__ == "__main__":
    main()
