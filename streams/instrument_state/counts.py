"""What the counts of verdicts and reasons say: the yield, and why the rest was lost."""

from collections import Counter
from collections.abc import Iterable

from streams.store.tally import Counts, Tally, measures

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
    """Each reason's code and how many measurements gave it, the commonest first."""
    return _commonest_first(tally.reasons)


def commonest_rejection(tally: Tally) -> str | None:
    """The code of the reason that decided the most rejections."""
    return next((code for code, _ in _commonest_first(tally.rejections)), None)


def _commonest_first(by_kind: Counts) -> list[tuple[str, int]]:
    """Housekeeping is no measurement."""
    counts: Counter[str] = Counter()
    for kind, codes in by_kind.items():
        if measures(kind):
            counts.update(codes)
    return counts.most_common()
