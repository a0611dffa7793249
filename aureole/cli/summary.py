"""What `check` tells a person: what was kept, by instrument, and why the rest was not."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from aureole.cli.summary_figures import Retrievals, TypicalFigures
from aureole.cli.terminal import table
from processors.kinds import KINDS, declared, in_words
from processors.results import VERDICTS, Result
from processors.retrieval.result import Retrieval

_LISTED_ROWS = 40
_LISTED_REASONS = 6
_TRACKED_ROWS = 5000  # beyond them only the totals grow, so memory stays flat


@dataclass(slots=True)
class _Counts:
    verdicts: Counter[str] = field(default_factory=Counter)
    rejections: Counter[str] = field(default_factory=Counter)
    figures: TypicalFigures = field(default_factory=TypicalFigures)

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
        self._retrievals = Retrievals()
        self._housekeeping = 0
        self._notes: Counter[str] = Counter()
        self._simulated = 0

    def add(self, results: Iterable[Result]) -> None:
        for result in results:
            self._add_to_row(result)
            beside_the_verdict = result.reasons if result.verdict == "clear" else result.reasons[1:]
            self._notes.update(reason.code for reason in beside_the_verdict if declared(reason.code).effect == "notes")
            if not KINDS[result.kind].measures:
                self._housekeeping += 1
                continue
            self._all.add(result)
            if result.verdict == "partial" and result.reasons:
                self._maskings[result.reasons[0].code] += 1
            for skipped in result.not_evaluated:
                self._skipped[skipped.check, skipped.code] += 1
            self._simulated += result.simulated
            if retrieval := getattr(result, "retrieval", None):
                self._add_retrieval(result, retrieval)

    def text(self, unread: int) -> str:
        total = self._all.verdicts.total()
        parts = [self._headline(total)] if total else ["No measurements were found."]
        if self._housekeeping:
            parts[0] += f" Housekeeping records: {self._housekeeping:,}."
        if self._rows:
            skipped = Counter({f"{check}: {in_words(code)}": n for (check, code), n in self._skipped.items()})
            parts += [
                self._instruments(),
                self._figures(),
                _ranking("Why measurements were rejected", _worded(self._all.rejections)),
                _ranking("Why measurements were kept only in part", _worded(self._maskings)),
                _ranking("Also noted", _worded(self._notes)),
                _ranking("Checks that could not run", skipped),
                self._retrievals.text(),
            ]
        if unread:
            parts.append(f"Input that could not be read, as listed on standard error: {unread:,}.")
        return "\n\n".join(part for part in parts if part)

    def _add_to_row(self, result: Result) -> None:
        key = (result.instrument, result.site, result.kind)
        if key not in self._rows:
            if len(self._rows) == _TRACKED_ROWS:
                self._untracked = True
                return
            self._rows[key] = _Counts()
        self._rows[key].add(result)
        self._rows[key].figures.add(result)

    def _add_retrieval(self, result: Result, retrieval: Retrieval) -> None:
        self._retrievals.add(result.wavelength_nm or 0.0, retrieval)
        if result.verdict != "rejected":
            for skipped in retrieval.not_evaluated:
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

    def _figures(self) -> str:
        rows = [[*key, text] for key, counts in sorted(self._rows.items()) if (text := counts.figures.text())]
        if not rows:
            return ""
        text = table([["instrument", "site", "kind", "medians of what was kept"], *rows[:_LISTED_ROWS]])
        return text + f"\nThese are the first {_LISTED_ROWS} rows." * (len(rows) > _LISTED_ROWS)


def _worded(codes: Counter[str]) -> Counter[str]:
    return Counter({f"{in_words(code)} ({code}, {declared(code).cause})": n for code, n in codes.items()})


def _ranking(title: str, counts: Counter[str]) -> str:
    lines = [f"{count:>9,}  {words}" for words, count in counts.most_common(_LISTED_REASONS)]
    return "\n".join([f"{title}:", *lines]) if lines else ""
