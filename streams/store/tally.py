"""Counts of verdicts and reasons."""

from collections import Counter
from collections.abc import Sequence
from operator import attrgetter

from msgspec import Struct
from msgspec.structs import astuple

from processors.kinds import KINDS
from processors.results import Result

Counts = dict[str, dict[str, int]]

_code = attrgetter("code")


class Tally(Struct, gc=False):
    verdicts: Counts = {}  # by kind, then verdict
    reasons: Counts = {}  # by kind, then code; a result counts once for each of its codes
    rejections: Counts = {}  # by kind, then the code of the reason that decided

    @classmethod
    def of(cls, results: Sequence[Result]) -> "Tally":
        tally = cls()
        for (kind, verdict), count in Counter([(result.kind, result.verdict) for result in results]).items():
            _add(tally.verdicts, kind, verdict, count)
        codes = [
            (result.kind, code)
            for result in results
            if result.reasons
            for code in dict.fromkeys(map(_code, result.reasons))
        ]
        for (kind, code), count in Counter(codes).items():
            _add(tally.reasons, kind, code, count)
        rejected = [result for result in results if result.verdict == "rejected" and result.reasons]
        for (kind, code), count in Counter([(result.kind, result.reasons[0].code) for result in rejected]).items():
            _add(tally.rejections, kind, code, count)
        return tally

    def add(self, other: "Tally", times: int = 1) -> None:
        for mine, theirs in zip(astuple(self), astuple(other), strict=True):
            for kind, counts in theirs.items():
                for name, count in counts.items():
                    _add(mine, kind, name, times * count)

    def count(self, verdict: str | None = None) -> int:
        """The measurements, or only those with one verdict. Housekeeping is none."""
        measured = (counts for kind, counts in self.verdicts.items() if measures(kind))
        return sum(n for counts in measured for name, n in counts.items() if verdict in (None, name))


def measures(kind: str) -> bool:
    """False for housekeeping. A stored kind may be one that this version does not list."""
    return kind not in KINDS or KINDS[kind].measures


def _add(counts: Counts, kind: str, name: str, amount: int) -> None:
    own = counts.setdefault(kind, {})
    own[name] = own.get(name, 0) + amount
    if not own[name]:
        del own[name]
    if not own:
        del counts[kind]
