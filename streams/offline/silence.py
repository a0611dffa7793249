"""Silence among instruments whose days are all at hand."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import chain, pairwise
from operator import attrgetter

from processors.health.faults import clock
from processors.health.model import Episode
from processors.health.silence import NEIGHBOUR_WITHIN, Gap, Presence, Report, silence, silent_since
from processors.rules import RuleBook

_day = attrgetter("day")


def silences(days: Mapping[str, Sequence[Presence]], episodes: Sequence[Episode], book: RuleBook) -> Iterator[Episode]:
    """`days` holds each instrument's, in order. `episodes` tell whose clock is wrong."""
    network = _Network(days, [episode for episode in episodes if episode.fault == clock.FAULT.name])
    for instrument, own in days.items():
        rules = book.of(instrument)
        gaps = [*(Gap(last, then.day, then.first_at) for last, then in pairwise(own)), *map(Gap, own[-1:])]
        for gap in gaps:
            if (since := silent_since(gap, network, rules)) and (found := silence(gap, since, (), network, rules)):
                yield found


class _Network:
    def __init__(self, days: Mapping[str, Sequence[Presence]], wrong_clocks: Sequence[Episode]) -> None:
        self._days = days
        self._all = sorted(chain.from_iterable(days.values()), key=_day)
        reports = defaultdict(list)
        for previous, one in chain.from_iterable(map(pairwise, days.values())):
            if not any(_lasts_into(episode, one) for episode in wrong_clocks):
                reports[one.day].append(Report(one.instrument, previous.day, one.first_at))
        self._reports = sorted(reports.items())

    def reports_after(self, day: date) -> Sequence[tuple[date, Sequence[Report]]]:
        return self._reports[bisect_right(self._reports, day, key=lambda pair: pair[0]) :]

    def longest_step_days(self, instrument: str, since: date, until: date) -> int:
        own = self._days[instrument]
        steps = pairwise(own[max(bisect_left(own, since, key=_day) - 1, 0) : bisect_right(own, until, key=_day)])
        return max((later.day - earlier.day).days for earlier, later in steps)

    def others_near(self, gap: Gap) -> Iterator[Presence]:
        first = bisect_left(self._all, gap.last.day - NEIGHBOUR_WITHIN, key=_day)
        end = bisect_left(self._all, gap.next_day or date.max, key=_day)
        return (one for one in self._all[first:end] if one.instrument != gap.last.instrument)


def _lasts_into(episode: Episode, day: Presence) -> bool:
    has_begun = episode.instrument == day.instrument and episode.raised_at <= day.last_at
    return has_begun and (episode.cleared_at is None or episode.cleared_at > day.first_at)
