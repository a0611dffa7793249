"""The `tomsk` profile on a whole series: a scan is kept only if those of all four channels are."""

from collections.abc import Iterator, Sequence

from processors.almucantar.result import AlmucantarResult
from processors.almucantar.settings import TomskSettings
from processors.channels import matching_channel
from processors.results import Reason

_Places = dict[float, int]  # a series: each channel's place among the day's scans


def review_series(scans: Sequence[AlmucantarResult], limits: TomskSettings) -> list[AlmucantarResult]:
    """A day's scans in order of time, with those of each failed or incomplete series rejected."""
    revised = list(scans)
    needed = len(set(limits.series_nm))
    for series in _series(scans, limits):
        passed = [place for place in series.values() if scans[place].verdict != "rejected"]
        if len(passed) < needed:
            code = "series_failed" if len(passed) < len(series) else "series_incomplete"
            for place in passed:
                revised[place] = scans[place].rejected(Reason(code, float(len(passed)), float(needed)))
    return revised


def _series(scans: Sequence[AlmucantarResult], limits: TomskSettings) -> Iterator[_Places]:
    """A series ends when its time is up or a channel comes round again. Other channels belong to none."""
    series: _Places = {}
    for place, scan in enumerate(scans):
        channel_nm = matching_channel(scan.wavelength_nm or 0.0, limits.series_nm)
        if channel_nm is None:
            continue
        began = scans[min(series.values(), default=place)].time
        if channel_nm in series or (scan.time - began).total_seconds() > limits.series_s:
            yield series
            series = {}
        series[channel_nm] = place
    yield series
