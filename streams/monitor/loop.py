"""Evaluates an instrument's pending days, each from the checkpoint of the day before.

A changed day makes the next one pending, until a checkpoint comes out as it was. A day whose correction has changed
becomes pending too. So the cost of a message does not grow with the history, and no order of arrival changes the
outcome. All of this only reads, so it keeps no writer waiting. `changes.py` stores what it finds.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from datetime import date, timedelta
from itertools import takewhile

from sqlalchemy import Connection

from processors.calibration.history import REACH, corrections
from processors.correction import NO_CORRECTION
from processors.health.model import DayOutcome
from processors.health.state import HealthState
from processors.identity import Identity
from processors.kinds import KINDS
from processors.rules import RuleBook
from streams import days as steps
from streams.codec import encode
from streams.days import Screened
from streams.errors import BadInput
from streams.monitor.changes import Changes, DiagnosedDay
from streams.monitor.stored_days import StoredDays
from streams.store import answers, days, locks, pending
from streams.store.answers import Answers
from streams.store.days import DayRow
from streams.store.logbook import visits_in_effect
from streams.store.packing import UNREADABLE, compress
from streams.store.records import as_json, read_tally, to_us
from streams.summaries import presence

_SHORT_BACKLOG_DAYS = 10
_MESSAGES_AT_ONCE = 1000
_FIRST_DAYS_AT_ONCE, _MOST_DAYS_AT_ONCE = 10, 100
_MOST_MESSAGES = 8000  # that wait in memory for their delivery
_DAY = timedelta(days=1)


class Turn:
    """One instrument's turn in the loop."""

    def __init__(
        self, connection: Connection, instrument: str, book: RuleBook, rules_digest: str, since: date = date.min
    ) -> None:
        """Pending days before `since` are left for later, unless they are so few that the order is worth keeping."""
        self._connection, self._instrument, self._book = connection, instrument, book
        self._rules_digest = rules_digest
        # The marks are read before all that they stand for, so a change that slips in between leaves its own.
        lock = locks.peek(connection, instrument)
        self._marks = pending.marks_of(connection, instrument, date.min)
        if self._marks and (since - self._marks[0].day).days > _SHORT_BACKLOG_DAYS:
            self._marks = pending.marks_of(connection, instrument, since)
        self._waiting = {mark.day for mark in self._marks}
        has_unread_marks = len(self._marks) == pending.MARKS_AT_ONCE
        self._horizon = self._marks[-1].day if has_unread_marks else date.max
        self._visits = visits_in_effect(connection, instrument)
        self._stored = StoredDays(connection, instrument, book.network.register)
        self._changes = Changes(instrument, lock, outdated=any(mark.outdated for mark in self._marks))
        self._diagnosed: dict[date, DiagnosedDay] = {}
        self._messages = 0
        self._reached_last_day = False

    def take(self, has_time: Callable[[], bool]) -> Changes | None:
        """Does at least one day. None if none is pending."""
        if not self._marks:
            return None
        marked = set(self._waiting)
        while self._waiting and min(self._waiting) <= self._horizon:
            self._diagnose_some(self._days_at_once(has_time()))
            if self._diagnosed and (self._messages >= _MOST_MESSAGES or not has_time()):
                break
        # Open faults come from the last day alone, so old ones that a backfill passes through page nobody.
        is_up_to_date = self._reached_last_day and not self._waiting
        unfinished = set(self._waiting)
        last = self._row_up_to(date.max)
        self._deliver(last.day if last else None)
        self._revisit_last_days(last)
        changes = self._changes
        changes.done_marks = [mark.id for mark in self._marks if mark.day not in unfinished]
        changes.new_marks = sorted(self._waiting - (marked & unfinished))
        rules = self._book.of(self._instrument)
        changes.summarise(self._connection, last, self._visits, rules, is_up_to_date=is_up_to_date)
        return changes

    def _diagnose_some(self, most: int) -> None:
        """The first waiting days, as far as no other stored day lies between them."""
        waiting = sorted(day for day in self._waiting if day <= self._horizon)[:most]
        stored = days.from_on(self._connection, self._instrument, waiting[0], len(waiting) + 1)
        passed_over = next((row.day for row in stored if row.day not in self._waiting), date.max)
        some = list(takewhile(lambda day: day < passed_over, waiting))
        following = next((row.day for row in stored if row.day > some[-1]), None)
        old = {row.day: row for row in stored if row.day <= some[-1]}
        unpruned = [day for day in some if not self._changes.lock.is_pruned(day)]
        if unpruned:
            previous = self._row_up_to(unpruned[0] - _DAY)
            if (state := self._state_after(previous)) is None:
                return
            seen_by_following = old[max(old)] if old else previous
            last = self._diagnose(unpruned, old, previous, state)
            if following and _as_the_next_day_sees(last) != _as_the_next_day_sees(seen_by_following):
                self._waiting.add(following)
        self._waiting.difference_update(some)
        self._reached_last_day |= following is None

    def _days_at_once(self, has_time: bool) -> int:
        """Judging repays its calls only on many messages. The first few days tell how many a day holds."""
        if not self._messages:
            return _FIRST_DAYS_AT_ONCE if has_time else 1
        return max(1, min(_MOST_DAYS_AT_ONCE, len(self._diagnosed) * _MESSAGES_AT_ONCE // self._messages))

    def _diagnose(
        self, some: Sequence[date], old: dict[date, DayRow], previous: DayRow | None, state: HealthState
    ) -> DayRow | None:
        """Gives the last row up to the last of these days."""
        complain = self._changes.complaints.append
        given = answers.of_marks(self._connection, [mark.id for mark in self._marks if some[0] <= mark.day <= some[-1]])
        gathered = self._stored.gathered(some, complain)
        screened = {one.day.date: one for one in steps.screen(gathered, self._book, complain, self._standing(given))}
        places = [(day, one.measurements[-1].message.site) for day, one in screened.items() if one.calibrates]
        compared = days.compared_at(self._connection, places)
        neighbours = {
            day: days.neighbours_among(compared.get(day, ()), self._instrument, place) for day, place in places
        }
        for day in some:
            if (one := screened.get(day)) is None:
                self._diagnosed[day] = DiagnosedDay(old.get(day), given.get(day, {}))
                continue
            beside = [self._stored.of_neighbour(name, day) for name in neighbours.get(day, ())]
            state, outcome = steps.diagnose(one, state, self._visits, filter(None, beside), self._book, complain)
            previous = _row(one, outcome, state, previous)
            previous.compared_with = as_json(neighbours[day]) if neighbours.get(day) else None
            self._diagnosed[day] = DiagnosedDay(old.get(day), given.get(day, {}), previous, one, outcome.record)
            self._messages += len(one.measurements)
        self._waiting.update(day for day in self._stored.days_left_behind(some) if day not in self._diagnosed)
        return previous

    def _standing(self, given: dict[date, Answers]) -> dict[Identity, bytes]:
        """The first verdicts that the present rules would give again."""
        only = (own[0] for day in given.values() for own in day.values() if len(own) == 1)
        return {one.identity: one.line for one in only if one.rules_digest == self._rules_digest}

    def _deliver(self, last_day: date | None) -> None:
        """Deliver the diagnosed days, and make those pending whose correction they have changed."""
        rules, diagnosed = self._book.of(self._instrument), sorted(self._diagnosed)
        if not diagnosed:
            return
        around = days.recorded(self._connection, self._instrument, diagnosed[0] - 2 * REACH, diagnosed[-1] + 2 * REACH)
        others = {day: one for day, one in around.items() if day not in self._diagnosed}
        own = {day: one.record for day, one in self._diagnosed.items() if one.record is not None}
        records = dict(sorted(({day: one.record for day, one in others.items()} | own).items()))
        # A day near one that still waits is looked at in that one's turn.
        waiting = sorted(self._waiting)
        touched = [day for day in others if _is_within_reach(day, diagnosed) and not _is_within_reach(day, waiting)]
        found = corrections(records, sorted([*own, *touched]), rules) if own or touched else {}
        self._waiting.update(day for day in touched if found[day] != others[day].correction and not others[day].pruned)
        self._changes.deliver(
            self._connection, self._stored, self._diagnosed, lambda day: found.get(day, NO_CORRECTION), last_day, rules
        )

    def _revisit_last_days(self, last: DayRow | None) -> None:
        """Only the last day's verdicts can be provisional, so a day that becomes or stops being it is taken again."""
        before = days.up_to(self._connection, self._instrument, date.max, 1)
        if last and before and before[0].day != last.day:
            for row in (before[0], last):
                needs_whole_day = any(
                    tag in KINDS and KINDS[tag].needs_whole_day for tag in read_tally(row.tally).verdicts
                )
                if needs_whole_day and row.day not in self._diagnosed and not row.pruned:
                    self._waiting.add(row.day)

    def _state_after(self, previous: DayRow | None) -> HealthState | None:
        """None if its checkpoint is damaged, and will be made again first."""
        if previous is None:
            return HealthState()
        try:
            return previous.state() or HealthState()
        except UNREADABLE as error:
            is_lost = previous.pruned or previous.day in self._diagnosed
            outcome = "the diagnosis starts afresh after it" if is_lost else "it is made again from the measurements"
            origin = f"checkpoint of {self._instrument} on {previous.day}"
            self._changes.complaints.append(BadInput(origin, f"it cannot be read, so {outcome}: {error}"))
            if is_lost:
                return HealthState()
            self._waiting.add(previous.day)
            return None

    def _row_up_to(self, day: date) -> DayRow | None:
        """The latest, as it will be once this turn is stored."""
        changed = {one: diagnosed.row for one, diagnosed in self._diagnosed.items() if one <= day}
        emptied = sum(row is None for row in changed.values())
        rows = {row.day: row for row in days.up_to(self._connection, self._instrument, day, emptied + 1)} | changed
        return next((row for one in sorted(rows, reverse=True) if (row := rows[one])), None)


def _row(screened: Screened, outcome: DayOutcome, state: HealthState, previous: DayRow | None) -> DayRow:
    """All of it that does not wait for the delivery."""
    today = presence(screened)
    measured_day, measured_us = (previous.last_measured_day, previous.last_measured_us) if previous else (None, None)
    return DayRow(
        instrument=today.instrument,
        day=today.day,
        site=today.site.name,
        latitude=today.site.latitude,
        longitude=today.site.longitude,
        elevation_m=today.site.elevation_m,
        first_us=to_us(today.first_at),
        last_us=to_us(today.last_at),
        last_measured_day=today.day if today.kinds else measured_day,
        last_measured_us=to_us(today.last_at) if today.kinds else measured_us,
        gap_days=(today.day - measured_day).days if today.kinds and measured_day else 0,
        level=today.level,
        simulated=today.simulated,
        levels=as_json(outcome.levels),
        closed=as_json(outcome.closed_episodes) if outcome.closed_episodes else None,
        record=None if outcome.record is None else as_json(outcome.record),
        checkpoint=compress(encode(state)),
    )


def _as_the_next_day_sees(row: DayRow | None) -> Iterable[object]:
    return (row.checkpoint, row.last_measured_day, row.last_measured_us) if row else ()


def _is_within_reach(day: date, others: Sequence[date]) -> bool:
    """Whether any of these, which are in order, can bear on its correction."""
    nearest = bisect_left(others, day - REACH)
    return nearest < len(others) and others[nearest] <= day + REACH
