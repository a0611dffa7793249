"""What `check` tells a person: what was kept, by instrument, and why the rest was not."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from aureole.cli.terminal import table
from processors.almucantar.result import AlmucantarResult
from processors.kinds import declared, in_words
from processors.results import VERDICTS, Result

_LISTED_ROWS = 40
_LISTED_REASONS = 6
_TRACKED_ROWS = 5000  # beyond them only the totals grow, so memory stays flat


@dataclass(slots=True)
class _Counts:
    verdicts: Counter[str] = field(default_factory=Counter)
    rejections: Counter[str] = field(default_factory=Counter)

    def add(self, result: Result) -> None:
        self.verdicts[result.verdict] += 1
        if result.verdict == "rejected" and result.reasons:
            self.rejections[result.reasons[0].code] += 1

    def kept(self) -> float:
        return 1 - self.verdicts["rejected"] / self.verdicts.total()

    def cells(self) -> list[object]:
        leading = [in_words(code) for code, _ in self.rejections.most_common(1)]
        return [*(f"{self.verdicts[verdict]:,}" for verdict in VERDICTS), f"{self.kept():.0%}", "".join(leading)]


class Summary:
    def __init__(self) -> None:
        self._all = _Counts()
        self._rows: dict[tuple[str, str, str], _Counts] = {}
        self._untracked = False
        self._maskings: Counter[str] = Counter()
        self._skipped: Counter[tuple[str, str]] = Counter()
        self._retrievals: Counter[bool] = Counter()
        self._albedo_sums: dict[float, float] = defaultdict(float)
        self._albedo_counts: Counter[float] = Counter()
        self._simulated = 0

    def add(self, results: Iterable[Result]) -> None:
        for result in results:
            self._all.add(result)
            key = (result.instrument, result.site, result.kind)
            if key in self._rows:
                self._rows[key].add(result)
            elif len(self._rows) < _TRACKED_ROWS:
                self._rows.setdefault(key, _Counts()).add(result)
            else:
                self._untracked = True
            if result.verdict == "partial" and result.reasons:
                self._maskings[result.reasons[0].code] += 1
            for skipped in result.not_evaluated:
                self._skipped[skipped.check, skipped.code] += 1
            self._simulated += result.simulated
            if isinstance(result, AlmucantarResult) and result.retrieval:
                self._add_retrieval(result)

    def text(self, unread: int) -> str:
        total = self._all.verdicts.total()
        parts = [self._headline(total)] if total else ["No measurements were found."]
        if total:
            skipped = Counter({f"{check}: {in_words(code)}": n for (check, code), n in self._skipped.items()})
            parts += [
                self._instruments(),
                _ranking("Why measurements were rejected", _worded(self._all.rejections)),
                _ranking("Why measurements were kept only in part", _worded(self._maskings)),
                _ranking("Checks that could not run", skipped),
                self._retrieval_text(),
            ]
        if unread:
            parts.append(f"Input that could not be read, as listed on standard error: {unread:,}.")
        return "\n\n".join(part for part in parts if part)

    def _add_retrieval(self, result: AlmucantarResult) -> None:
        assert result.retrieval is not None
        if result.retrieval.ssa is not None:
            self._retrievals[result.retrieval.converged] += 1
        if result.retrieval.converged and result.retrieval.ssa is not None:
            channel_nm = round(result.wavelength_nm or 0, -1)
            self._albedo_sums[channel_nm] += result.retrieval.ssa
            self._albedo_counts[channel_nm] += 1
        if result.verdict != "rejected":
            for skipped in result.retrieval.not_evaluated:
                self._skipped[skipped.check, skipped.code] += 1

    def _headline(self, total: int) -> str:
        counts = ", ".join(f"{self._all.verdicts[verdict]:,} {verdict}" for verdict in VERDICTS)
        simulated = f" Simulated: {self._simulated:,}." if self._simulated else ""
        return f"{total:,} measurement{'s' * (total != 1)}: {counts}; {self._all.kept():.0%} kept.{simulated}"

    def _instruments(self) -> str:
        worst = sorted(self._rows.items(), key=lambda row: (row[1].kept(), row[0]))
        head = ["instrument", "site", "kind", *VERDICTS, "kept", "mostly rejected because"]
        text = table([head, *([*key, *counts.cells()] for key, counts in worst[:_LISTED_ROWS])], numeric=range(3, 7))
        if len(worst) > _LISTED_ROWS:
            among = f"the first {len(worst):,}" if self._untracked else f"{len(worst):,}"
            text += f"\nThese are the worst {_LISTED_ROWS} of {among} rows; --jsonl gives every result."
        return text

    def _retrieval_text(self) -> str:
        if not self._retrievals:
            return ""
        means = [f"{self._albedo_sums[nm] / n:.3f} at {nm:.0f} nm" for nm, n in sorted(self._albedo_counts.items())]
        counted = f"Retrievals: {self._retrievals[True]:,} of {self._retrievals.total():,} converged."
        return f"{counted} Mean single-scattering albedo: {', '.join(means)}." if means else counted


def _worded(codes: Counter[str]) -> Counter[str]:
    return Counter(
        {
            f"{in_words(code)} ({code}{', weather' * (declared(code).cause == 'weather')})": n
            for code, n in codes.items()
        }
    )


def _ranking(title: str, counts: Counter[str]) -> str:
    lines = [f"{count:>9,}  {words}" for words, count in counts.most_common(_LISTED_REASONS)]
    return "\n".join([f"{title}:", *lines]) if lines else ""
