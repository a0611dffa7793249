"""Keeps the stored episodes of silence up to date: by the others' reports, and by the wall clock."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import UTC, date, datetime, time, timedelta

from sqlalchemy import Connection, select

from processors.health import silence
from processors.health.model import Episode
from processors.health.silence import Gap
from processors.rules import RuleBook
from streams.settings import Settings
from streams.store import facts, logbook, mail, outbox, pending
from streams.store import silence as stored
from streams.store.database import Store, claim
from streams.store.episodes import Found
from streams.store.logbook_tables import live_instruments
from streams.store.records import from_us, to_us
from streams.store.rules import stored_book

_SOLAR_DAY_LEAD = timedelta(hours=12)  # by which a solar day can begin before the same date in UTC


def watch_clock(store: Store, settings: Settings, now: datetime) -> None:
    """For a running monitor, now and then. An instrument that it finds due, or lately overdue, is live from then on.

    So an archive's instruments are never silent by the clock.
    """
    logbook.apply_due_entries(store, now)
    lately = now - timedelta(days=settings.alerts.recent_days)
    with store.reading() as connection:
        book, live = stored_book(connection) or settings.rules, _live_since(connection)
        others = [gap.last for gap in stored.open_gaps(connection) if gap.last.instrument not in live]
    due = [last.instrument for last in others if silence.due_at(last, book.of(last.instrument)) >= lately]
    mail.mark_live(store, due, now)
    with store.writing() as connection:
        facts.write(connection, facts.WATCHED_UNTIL, str(to_us(now)))
        pending.mark_pending(connection, [(pending.NETWORK, now.date())])
    update_silence(store, book)


def update_silence(store: Store, book: RuleBook) -> bool:
    """Look where days have changed, unless a backlog would pass for silence. False if it did not look."""
    with store.reading() as connection:  # holds the claim until the episodes are stored
        marks = pending.network_marks(connection) if claim(connection, pending.NETWORK) else []
        if not marks or pending.has_backlog(connection):
            return False
        since = marks[0].day
        found = find_silences(connection, book, since)
        with store.writing() as writing:
            if pending.are_pending(writing, marks):  # or another process has looked meanwhile, as SQLite allows
                pending.remove_marks(writing, [mark.id for mark in marks])
                outbox.post(writing, stored.replace_silences(writing, since, found))
    return True


def find_silences(connection: Connection, book: RuleBook, since: date) -> list[Found]:
    """The episodes that `replace_silences` takes, given that no day before `since` has changed."""
    look = _Look(connection, book, since)
    return [(episode, gap.next_day) for gap in look.gaps() for episode in look.episodes_of(gap)]


class _Look:
    def __init__(self, connection: Connection, book: RuleBook, since: date) -> None:
        self._connection, self._book, self._since = connection, book, since
        self._network = stored.StoredNetwork(connection)
        self._live_since = _live_since(connection)
        watched_until_us = facts.read(connection, facts.WATCHED_UNTIL)
        self._now = from_us(int(watched_until_us)) if watched_until_us else None
        self._before = defaultdict(list)
        for episode in stored.stored_silences(connection, since):
            self._before[episode.instrument].append(episode)
        self._removals = logbook.removals_in_effect(connection)

    def gaps(self) -> list[Gap]:
        least_days = min(map(silence.shortest_limit_days, self._book.all()))
        latest = max(stored.latest_day(self._connection) or self._since, self._now.date() if self._now else date.min)
        lagging = stored.open_gaps(self._connection, up_to=latest - timedelta(days=least_days - 1))
        return stored.ended_gaps(self._connection, self._since, least_days) + lagging

    def episodes_of(self, gap: Gap) -> Iterator[Episode]:
        name = gap.last.instrument
        rules, removals = self._book.of(name), self._removals[name]
        raised_at = self._raised_at(gap)
        if raised_at and (episode := silence.silence(gap, raised_at, removals, self._network, rules)):
            yield episode
        due_back = silence.due_back_at(gap, removals)
        if due_back and self._now and due_back <= self._now and (episode := silence.not_back(gap, due_back, rules)):
            yield episode

    def _raised_at(self, gap: Gap) -> datetime | None:
        """An episode keeps the time that it was raised at, whatever could have told of it sooner."""
        by_clock = self._by_the_clock(gap)
        known = next((one for one in self._before[gap.last.instrument] if one.began_at == gap.last.last_at), None)
        # The others' reports decide by earlier days alone, so what lies before `since` is not worked out again.
        settled_before = datetime.combine(self._since, time(), UTC) - _SOLAR_DAY_LEAD
        if known and (known.raised_at == by_clock or known.raised_at < settled_before):
            return known.raised_at
        if known is None and gap.next_day is None and self._since - gap.last.day > silence.LONGEST_WAIT:
            return by_clock
        return silence.silent_since(gap, self._network, self._book.of(gap.last.instrument)) or by_clock

    def _by_the_clock(self, gap: Gap) -> datetime | None:
        live_since = self._live_since.get(gap.last.instrument)
        if live_since is None or self._now is None or (gap.next_at and gap.next_at <= live_since):
            return None
        due_at = silence.due_at(gap.last, self._book.of(gap.last.instrument))
        return due_at if due_at <= self._now else None


def _live_since(connection: Connection) -> Mapping[str, datetime]:
    return {row.instrument: from_us(row.since_us) for row in connection.execute(select(live_instruments))}
