"""A replay into an empty database, diagnosis included, at one size and at ten times that."""

import time

from benchmarks.cluster import arguments, deployments, fill, traffic
from benchmarks.common import report
from tests.support.deployment import Deployment


def replay_s(site: Deployment, size: int) -> float:
    """In this process alone, since the seconds of a start would flatter the ratio."""
    fill(site, traffic(site.topics, size))
    start = time.perf_counter()
    site.replay(print)
    elapsed_s = time.perf_counter() - start
    assert site.results() == size
    return elapsed_s


def main() -> None:
    options = arguments(__doc__, messages=30_000)
    with deployments(options.postgresql) as deployment:
        replay_s(deployment(), 500)  # loads the libraries
        small, large = (replay_s(deployment(), size) for size in (options.messages // 10, options.messages))
    report("replay, messages a second", options.messages / large)
    report("time at ten times the input / time", large / small, most=12)


if __name__ == "__main__":
    main()
