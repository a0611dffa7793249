"""Finds the gaps that changed days can affect, and tells which are silence. It only reads."""

from collections.abc import Iterator, Mapping
from datetime import UTC, date, datetime, time, timedelta

from sqlalchemy import Connection

from processors.health.model import Episode
from processors.health.silence import LONGEST_WAIT, Gap, Reports, is_end_of_download, silence, silent_since
from processors.rules import RuleBook, Rules
from streams.store import silence as stored
from streams.store.episodes import Found
from streams.store.logbook import visits_in_effect

_SOLAR_DAY_LEAD = timedelta(hours=12)  # by which a solar day can begin before the same date in UTC


class _Network:
    """The network's reports, read only as far as they are needed and once for all gaps."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._following: dict[date, tuple[date, list[Reports]] | None] = {}

    def after(self, day: date) -> Iterator[tuple[date, list[Reports]]]:
        while True:
            if day not in self._following:
                self._following[day] = stored.next_reports(self._connection, day)
            if (following := self._following[day]) is None:
                return
            yield following
            day = following[0]


def find_silences(connection: Connection, book: RuleBook, since: date) -> list[Found]:
    """The episodes that `replace_silences` takes, given that no day before `since` has changed."""
    least_days = min(min(one.health.silent_after_days, one.health.direct_sun_silent_after_days) for one in book.all())
    gaps = stored.ended_gaps(connection, since, least_days) + stored.open_gaps(connection, least_days)
    before = {(one.instrument, one.began_at): one for one in stored.stored_silences(connection, since)}
    removals = [visit for visit in visits_in_effect(connection, ()) if visit.removed] if gaps else []
    network = _Network(connection)
    found: list[Found] = []
    for gap in gaps:
        rules = book.of(gap.instrument)
        known = before.get((gap.instrument, gap.last_at)) or _released(gap, before)
        if raised_at := _raised_at(gap, known, since, network, rules):
            removed_at = [visit.time for visit in removals if visit.instrument == gap.instrument]
            if episode := silence(gap, raised_at, removed_at, stored.stays_near(connection, gap), rules):
                found.append((episode, gap.next_day))
    return found


def _released(gap: Gap, before: Mapping[tuple[str, datetime | None], Episode]) -> Episode | None:
    """The first release stored no onset, so its episode is known by being raised within the gap."""
    episode = before.get((gap.instrument, None))
    is_within = episode and gap.last_at < episode.raised_at and (not gap.next_at or episode.raised_at < gap.next_at)
    return episode if is_within else None


def _raised_at(gap: Gap, before: Episode | None, since: date, network: _Network, rules: Rules) -> datetime | None:
    """When a gap became silence rests on earlier days alone, so what lies before `since` is not worked out again."""
    if before and before.raised_at < datetime.combine(since, time(), UTC) - _SOLAR_DAY_LEAD:
        return before.raised_at
    is_long_decided = gap.next_day is None and since - gap.last_day > LONGEST_WAIT and before is None
    if is_long_decided or is_end_of_download(gap, rules.health):
        return None
    return silent_since(gap, network.after(gap.last_day), rules.health)
