"""How soon each simulated fault is named and cleared: `python -m benchmarks.fault_delays [CASES]`."""

import math
import sys
from collections.abc import Collection
from datetime import datetime, timedelta
from statistics import median
from typing import NamedTuple

from benchmarks.common import report
from benchmarks.false_alarms import ALL_KINDS, START, diagnosed_days, rules_with
from streams.pool import core_count, process_pool
from streams.simulator.network import Station, plan_network, simulate
from streams.simulator.stories import STORIES, Story
from streams.simulator.truth import truth_of

CASES = 12  # of each story, one in each of the simulator's regions
ONSET_DAY, REPAIR_DAY, DAYS = 10, 26, 36
# Silence takes a network to tell.
FAULTY_STORIES = [story for story in STORIES if story not in ("healthy", "overcast", "silent")]


class Delays(NamedTuple):
    named_days: float  # from when the fault became evident
    cleared_days: float  # from its repair, which nobody recorded
    onset_error_days: float
    others: list[str]  # the other faults that were raised


def delays(case: tuple[Story, int], kinds: Collection[str] = ALL_KINDS) -> Delays:
    """For a story and a seed, from an instrument that sends these kinds."""
    story, seed = case
    site = plan_network(seed + 1, DAYS, seed)[-1].site
    station = Station(str(seed), site, story, ONSET_DAY, REPAIR_DAY, aerosol_swing=0.1)
    start, rules = START + timedelta(days=30 * seed), rules_with(retrieval=story == "sky_calibration")
    days = list(diagnosed_days(simulate([station], start, DAYS, seed, kinds), rules))
    episodes = [episode for _, _, outcome in days for episode in outcome.closed_episodes] + days[-1][1].open_episodes

    truth = truth_of(station, start, DAYS, seed)
    since_onset = [one for one in episodes if _days(truth.began_at, one.raised_at) >= 0]
    right = next((one for one in since_onset if one.fault == truth.fault), None)
    others = [one.fault for one in episodes if one is not right]
    if right is None:
        return Delays(math.inf, math.inf, math.inf, others)
    cleared_days = _days(truth.repaired_at, right.cleared_at)
    return Delays(
        named_days=_days(truth.evident_at, right.raised_at),
        cleared_days=cleared_days if cleared_days >= 0 else math.inf,
        onset_error_days=abs(_days(truth.began_at, right.began_at)),
        others=others,
    )


def _days(since: datetime | None, until: datetime | None) -> float:
    return (until - since) / timedelta(days=1) if since and until else math.inf


def main() -> None:
    count = int(sys.argv[1]) if sys.argv[1:] else CASES
    with process_pool(core_count()) as pool:
        for story in FAULTY_STORIES:
            found = list(pool.map(delays, [(story, seed) for seed in range(count)]))
            report(f"{story}: days to name, median", median(one.named_days for one in found))
            report(f"{story}: days to name, worst", max(one.named_days for one in found))
            report(f"{story}: days to clear, median", median(one.cleared_days for one in found))
            report(f"{story}: error of the onset in days, median", median(one.onset_error_days for one in found))
            report(f"{story}: other episodes in {count} cases", sum(len(one.others) for one in found))


if __name__ == "__main__":
    main()
