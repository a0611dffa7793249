"""A series: one scan in each channel, made one after the other."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import TypeVar

from processors.channels import nominal_nm
from processors.results import Result

Scan = TypeVar("Scan", bound=Result)

LONGEST_SERIES_S = 900.0  # from the first scan to the last; a Cimel takes under 90 s a channel, for up to nine
LONGEST_PAUSE_S = 480.0  # between two scans, which leaves room for a few lost ones


@dataclass
class _Series:
    began: datetime
    latest: datetime
    channels_nm: set[int] = field(default_factory=set)

    def takes(self, time: datetime, channel_nm: int) -> bool:
        in_time = 0 <= (time - self.began).total_seconds() <= LONGEST_SERIES_S
        follows = (time - self.latest).total_seconds() <= LONGEST_PAUSE_S
        return in_time and follows and channel_nm not in self.channels_nm


class SeriesTracker:
    """Names the series of each scan. Instruments and kinds may be mixed, but each must come in order of time."""

    def __init__(self) -> None:
        self._open: dict[tuple[str, str], _Series] = {}

    def start_of(self, scan: Result) -> datetime:
        """The time of the first scan in this one's series, which ends when a channel comes round again."""
        key, channel_nm = (scan.instrument, scan.kind), nominal_nm(scan.wavelength_nm or 0.0)
        series = self._open.get(key)
        if series is None or not series.takes(scan.time, channel_nm):
            series = self._open[key] = _Series(scan.time, scan.time)
        series.latest = scan.time
        series.channels_nm.add(channel_nm)
        return series.began


def in_series(scans: Iterable[Scan]) -> list[list[Scan]]:
    """Scans in order of time, as their series."""
    tracker = SeriesTracker()
    found: dict[tuple[str, str, datetime], list[Scan]] = defaultdict(list)
    for scan in scans:
        found[scan.instrument, scan.kind, tracker.start_of(scan)].append(scan)
    return list(found.values())
