"""The figures in the summary of `check`: an instrument's typical ones, and the retrievals'."""

from collections import Counter, defaultdict
from itertools import accumulate

from processors.channels import nominal_nm
from processors.curves import Figure
from processors.kinds import KINDS
from processors.results import Result
from processors.retrieval.result import Retrieval
from streams.wording import lowered

_DECIMALS = 3  # values are counted as they are printed, so memory does not grow with their number


class TypicalFigures:
    """The median of each figure that the diagnosis watches, over the kept results of one kind."""

    def __init__(self) -> None:
        self._counts: dict[Figure, Counter[float]] = defaultdict(Counter)

    def add(self, result: Result) -> None:
        if result.verdict == "rejected":
            return
        for figure in KINDS[result.kind].figures:
            if figure.quantity and (value := figure.of(result)) is not None:
                self._counts[figure][round(value, _DECIMALS)] += 1

    def text(self) -> str:
        medians = ((figure, _median(counts)) for figure, counts in self._counts.items())
        return ", ".join(f"{lowered(figure.title)} {_with_unit(value, figure.unit)}" for figure, value in medians)


class Retrievals:
    def __init__(self) -> None:
        self._tried = 0
        self._albedo_sums: dict[int, float] = defaultdict(float)
        self._converged: Counter[int] = Counter()
        self._above_one: Counter[int] = Counter()
        self._on_faulty_channel = 0

    def add(self, wavelength_nm: float, retrieval: Retrieval) -> None:
        self._tried += retrieval.method is not None
        if not retrieval.converged or retrieval.ssa is None:
            return
        channel_nm = nominal_nm(wavelength_nm)
        self._converged[channel_nm] += 1
        self._albedo_sums[channel_nm] += retrieval.ssa
        if retrieval.ssa > 1:
            self._above_one[channel_nm] += 1
        self._on_faulty_channel += any(reason.code == "faulty_channel" for reason in retrieval.reasons)

    def text(self) -> str:
        if not self._tried:
            return ""
        sentences = [f"Retrievals: {self._converged.total():,} of {self._tried:,} converged."]
        if self._converged:
            means = [f"{self._albedo_sums[nm] / count:.3f} at {nm} nm" for nm, count in sorted(self._converged.items())]
            sentences.append(f"Mean single-scattering albedo: {', '.join(means)}.")
        if self._above_one:
            where = ", ".join(f"{count:,} at {nm} nm" for nm, count in sorted(self._above_one.items()))
            sentences.append(f"Warning: the means include albedos above 1, which no aerosol has: {where}.")
        if self._on_faulty_channel:
            sentences.append(f"Warning: {self._on_faulty_channel:,} rest on a channel whose optical depth is at fault.")
        return "\n".join(sentences)


def _median(counts: Counter[float]) -> float:
    values = sorted(counts)
    reached = accumulate(counts[value] for value in values)
    return next(value for value, count in zip(values, reached, strict=True) if 2 * count >= counts.total())


def _with_unit(value: float, unit: str) -> str:
    return f"{value:.1%}" if unit == "%" else f"{value + 0.0:g}{unit}"
