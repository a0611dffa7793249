"""The `tomsk` profile on a whole series: a scan is kept only if those of all four channels are."""

from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from processors.almucantar.result import AlmucantarResult
from processors.almucantar.settings import TomskSettings
from processors.results import Reason, Result
from processors.rules import Rules

_SAME_CHANNEL = 0.02  # a filter lies this near its nominal wavelength

Series = dict[float, tuple[int, AlmucantarResult]]  # by nominal wavelength: the place in the day, and the scan


def judges_series(rules: Rules) -> bool:
    return rules.almucantar.profile == "tomsk" and rules.almucantar.tomsk.series


def review_series(day: Sequence[Result], rules: Rules) -> list[Result]:
    """One instrument's results in time order, with the scans of each failed or incomplete series rejected."""
    revised = list(day)
    if not judges_series(rules):
        return revised
    needed = len(set(rules.almucantar.tomsk.series_nm))
    for series in _series(day, rules.almucantar.tomsk):
        passed = [(index, scan) for index, scan in series.values() if scan.verdict != "rejected"]
        if len(passed) < needed:
            code = "series_failed" if len(passed) < len(series) else "series_incomplete"
            for index, scan in passed:
                reasons = [Reason(code, float(len(passed)), float(needed)), *scan.reasons]
                revised[index] = replace(
                    scan,
                    verdict="rejected",
                    reasons=reasons,
                    corrected=None,
                    aureole_exponent=None,
                    flux_asymmetry=None,
                )
    return revised


def _series(day: Sequence[Result], limits: TomskSettings) -> Iterator[Series]:
    """A series ends when its time is up or a channel comes round again. Other channels belong to none."""
    series: Series = {}
    for index, scan in enumerate(day):
        channel = min(limits.series_nm, key=lambda nm: abs(nm - (scan.wavelength_nm or 0)))
        if not isinstance(scan, AlmucantarResult) or abs((scan.wavelength_nm or 0) / channel - 1) > _SAME_CHANNEL:
            continue
        began = min((other.time for _, other in series.values()), default=scan.time)
        if channel in series or (scan.time - began).total_seconds() > limits.series_s:
            yield series
            series = {}
        series[channel] = index, scan
    yield series
