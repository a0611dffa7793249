"""Counts of verdicts and reasons."""

from collections.abc import Iterable

from msgspec import Struct

from processors.results import Result

Counts = dict[str, dict[str, int]]


class Tally(Struct, gc=False):
    verdicts: Counts = {}  # by kind, then verdict
    reasons: Counts = {}  # by kind, then code; a result counts once for each of its codes

    @classmethod
    def of(cls, results: Iterable[Result]) -> "Tally":
        tally = cls()
        for result in results:
            _add(tally.verdicts, result.kind, result.verdict, 1)
            for code in dict.fromkeys(reason.code for reason in result.reasons):
                _add(tally.reasons, result.kind, code, 1)
        return tally

    def add(self, other: "Tally", times: int = 1) -> None:
        for mine, theirs in ((self.verdicts, other.verdicts), (self.reasons, other.reasons)):
            for kind, counts in theirs.items():
                for name, count in counts.items():
                    _add(mine, kind, name, times * count)

    def count(self, verdict: str | None = None) -> int:
        """Results of all kinds, or only those with one verdict."""
        return sum(n for counts in self.verdicts.values() for name, n in counts.items() if verdict in (None, name))


def _add(counts: Counts, kind: str, name: str, amount: int) -> None:
    own = counts.setdefault(kind, {})
    own[name] = own.get(name, 0) + amount
    if not own[name]:
        del own[name]
    if not own:
        del counts[kind]
