"""The records to export, in blocks, with what only the records around each can tell: its series and its faults."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from itertools import compress, islice
from typing import Any, NamedTuple

from processors.health.model import Episode
from processors.identity import identity
from processors.register import Register
from processors.results import Result
from processors.scans.series import SeriesTracker


class Source(NamedTuple):
    records: Iterable[Any]  # each instrument's in order of time, unless one block takes them all
    episodes: Sequence[Episode] | None = None  # None where no diagnosis was made
    register: Register = Register()
    keeps: Callable[[Any], bool] | None = None  # the others are only there to tell the series
    caveat: str = ""  # what a reader of the export must know of its source
    block_size: int | None = 500  # few enough to stay in the processor's cache from one column to the next


class Block(NamedTuple):
    records: Sequence[Any]
    series: Sequence[datetime | None]  # for each scan, the time of the first in its series
    episodes: Sequence[Episode] | None  # those that may touch these records
    points: Sequence[Any] = ()  # the records' angles or channels, one record's after the other's


def blocks(source: Source, types: tuple[type, ...]) -> Iterator[Block]:
    """The records of these types."""
    own: Iterator[Any] = (record for record in source.records if isinstance(record, types))
    tracker = SeriesTracker()
    while records := list(islice(own, source.block_size)):
        series = _series(records, tracker)
        if source.keeps:
            kept = list(map(source.keeps, records))
            records, series = list(compress(records, kept)), list(compress(series, kept))
        if records:
            yield Block(records, series, source.episodes and _around(records, source.episodes))


def _series(records: Sequence[Any], tracker: SeriesTracker) -> list[datetime | None]:
    series: list[datetime | None] = [None] * len(records)
    scans = [place for place, record in enumerate(records) if getattr(record, "wavelength_nm", None)]
    for place in sorted(scans, key=lambda place: identity(records[place])):
        series[place] = tracker.start_of(records[place])
    return series


def _around(results: Sequence[Result], episodes: Sequence[Episode]) -> list[Episode]:
    """So that a result costs no more with twenty years of episodes behind it."""
    instruments, times = {result.instrument for result in results}, [result.time for result in results]
    first, last = min(times), max(times)
    return [
        episode
        for episode in episodes
        if episode.instrument in instruments
        and (episode.began_at or episode.raised_at) <= last
        and (episode.cleared_at or last) >= first
    ]
