"""What the counts of verdicts and reasons say: the yield, and why the rest was lost."""

from collections import Counter
from collections.abc import Iterable

from processors.kinds import declared
from streams.store.tally import Tally, measures

MOSTLY_KEPT = 0.5


def summed(tallies: Iterable[Tally]) -> Tally:
    total = Tally()
    for tally in tallies:
        total.add(tally)
    return total


def kept_share(tally: Tally) -> float | None:
    """The yield: the share of measurements that are clear or partial. None where there are none."""
    return 1 - tally.count("rejected") / tally.count() if tally.count() else None


def leading_reasons(tally: Tally) -> list[tuple[str, int]]:
    """Each reason's code and how many measurements gave it, the commonest first. Housekeeping is no measurement."""
    counts: Counter[str] = Counter()
    for kind, reasons in tally.reasons.items():
        if measures(kind):
            counts.update(reasons)
    return counts.most_common()


def commonest_rejection(tally: Tally) -> str | None:
    """The code of the first of the leading reasons that rejects a measurement."""
    rejecting = (code for code, _ in leading_reasons(tally) if declared(code).effect == "rejects")
    return next(rejecting, None) if tally.count("rejected") else None
