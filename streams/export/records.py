"""A record to export, with what only the records around it can tell: its series, and the faults that touch it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any

from msgspec import Struct

from processors.health.marks import touching
from processors.health.model import Episode
from processors.pipeline import chronological
from processors.results import Result
from processors.scans.series import SeriesTracker


class Exported(Struct, frozen=True, gc=False):
    record: Any  # a result or an episode
    series: datetime | None = None  # the time of the first scan in its series
    faults: Sequence[Episode] | None = None  # None where no diagnosis was made


def in_context(results: Iterable[Result], episodes: Iterable[Episode] | None) -> Iterator[Exported]:
    """Each instrument's results must come in order of time."""
    episodes_of: dict[str, list[Episode]] = defaultdict(list)
    for episode in episodes or ():
        episodes_of[episode.instrument].append(episode)
    tracker = SeriesTracker()
    for result in results:
        has_one_channel = result.wavelength_nm is not None
        series = tracker.start_of(result) if has_one_channel else None
        own = episodes_of[result.instrument]
        faults = None if episodes is None else own and touching(own, result)
        yield Exported(result, series, faults)


def in_context_as_given(records: Iterable[Result | Episode], episodes: Iterable[Episode] | None) -> list[Exported]:
    """The same for records in any order, which they keep."""
    listed = list(records)
    results = {place: record for place, record in enumerate(listed) if isinstance(record, Result)}
    in_time = sorted(results, key=lambda place: chronological(results[place]))
    found = dict(zip(in_time, in_context((results[place] for place in in_time), episodes), strict=True))
    return [found.get(place) or Exported(record) for place, record in enumerate(listed)]
