"""Reviews and diagnoses an instrument's pending days, each from the checkpoint of the day before.

A changed day makes the next one pending, until a checkpoint comes out as it was. So the cost of a
message does not grow with the history, and no order of arrival changes the outcome.

All of this only reads, so it keeps no writer waiting. `changes.py` stores what it finds.
"""

from collections.abc import Callable, Sequence
from datetime import date

from sqlalchemy import Connection

from processors import pipeline
from processors.health.diagnosis import advance
from processors.health.model import DayOutcome
from processors.health.state import HealthState
from processors.results import Result
from processors.rules import Rules
from streams.errors import BadInput
from streams.intake.judging import crash
from streams.monitor.adoption import diagnosed_by
from streams.monitor.changes import Changes
from streams.monitor.day_rows import described, differs_for_next_day, differs_for_silence, place_of
from streams.monitor.large_days import LargeDays
from streams.monitor.neighbourhood import Neighbourhood
from streams.monitor.stretch import ReviewedDay, Stretches
from streams.monitor.summary import summarise
from streams.store import days, locks, pending
from streams.store.days import COMPARED_KIND, DayRow
from streams.store.logbook import visits_in_effect
from streams.store.packing import UNREADABLE
from streams.store.records import read_tally
from streams.store.tally import Tally

_SHORT_BACKLOG_DAYS = 10
_LAST_DAYS = 2  # all that a live day, or any day after it, needs to know of the stored ones


class Diagnosis:
    """One slice of work on one instrument."""

    def __init__(self, connection: Connection, instrument: str, large_days: LargeDays, since: date = date.min) -> None:
        """Pending days before `since` are left for later, unless they are so few that the order is worth keeping."""
        self._connection, self._instrument, self._large_days = connection, instrument, large_days
        # The marks are read before all that they stand for, so a change that slips in between leaves its own.
        self._changes = Changes(instrument, locks.peek(connection, instrument))
        self._marks = pending.marks_of(connection, instrument, date.min)
        if self._marks and (since - self._marks[0].day).days > _SHORT_BACKLOG_DAYS:
            self._marks = pending.marks_of(connection, instrument, since)
        self._last_stored = days.up_to(connection, instrument, date.max, _LAST_DAYS)  # newest first
        self._visits = visits_in_effect(connection, [instrument])
        self._waiting = {mark.day for mark in self._marks}
        self._to_review = {mark.day for mark in self._marks if mark.needs_review}
        self._stretches = Stretches(connection, instrument, large_days, self._to_review)
        self._stretch: dict[date, ReviewedDay] = {}  # what is left of the one in hand
        has_unread_marks = len(self._marks) == pending.MARKS_AT_ONCE
        self._horizon = self._marks[-1].day if has_unread_marks else date.max
        self._neighbourhood = Neighbourhood(connection, instrument, len(self._waiting))
        self._gained = Tally()
        self._reached_last_day = False

    def run(self, rules: Rules, has_time: Callable[[], bool]) -> Changes | None:
        """Does at least one day. None if none is pending."""
        if not self._marks:
            return None
        marked, changes = set(self._waiting), self._changes
        while self._waiting and (day := min(self._waiting)) <= self._horizon:
            self._waiting.remove(day)
            self._diagnose(day, rules)
            if not (self._stretch or has_time()):
                break
        changes.done_marks = [mark.id for mark in self._marks if mark.day not in self._waiting]
        changes.new_marks += [(self._instrument, day) for day in sorted(self._waiting - marked)]
        # Open faults come from the last day alone, so old ones that a backfill passes through page nobody.
        is_up_to_date = self._reached_last_day and not self._waiting
        last = self._latest_up_to(date.max)
        summarise(self._connection, changes, last, self._gained, self._visits, rules, is_up_to_date=is_up_to_date)
        return changes

    def _diagnose(self, day: date, rules: Rules) -> None:
        changes = self._changes
        following = days.following(self._connection, self._instrument, day) if self._has_stored_after(day) else None
        self._reached_last_day |= following is None
        if changes.lock.is_pruned(day):
            return
        old, previous = self._this_and_previous(day)
        state = self._state_after(previous)
        if state is None:
            self._waiting.add(day)
            return
        new = changes.rows[day] = self._new_row(day, state, previous, rules)

        for row, times in ((old, -1), (new, 1)):
            if row:
                self._gained.add(read_tally(row.tally), times)
                if row.has_direct_sun and day in self._to_review:
                    changes.sun_changed.add((day, row.place))
        if differs_for_silence(old, new):
            changes.new_marks.append((pending.NETWORK, day))
        # A pending day in between passes the change on by itself.
        if following and differs_for_next_day(old, new) and following <= min(self._waiting, default=following):
            self._waiting.add(following)

    def _new_row(self, day: date, state: HealthState, previous: DayRow | None, rules: Rules) -> DayRow | None:
        """None if the day has no results left."""
        changes = self._changes
        changes.closed[day] = []
        reviewed = self._reviewed(day, rules)
        stored, results = reviewed.stored, reviewed.results
        changes.complaints += reviewed.unreadable
        changes.amendments += reviewed.amendments
        if not stored:
            return None

        place, tally = place_of(self._connection, stored[-1]), Tally.of(results)
        neighbours = {}
        if COMPARED_KIND in tally.verdicts:
            changes.neighbours[day] = self._neighbourhood.neighbours(day, place)
            neighbours = {name: self._results_of(name, day) for name in changes.neighbours[day]}
        try:
            state, outcome = advance(state, results, [visit.time for visit in self._visits], rules, neighbours)
        except Exception as error:
            outcome = DayOutcome({}, [])
            changes.complaints.append(crash(f"diagnosis of {self._instrument} on {day}", error))
        changes.closed[day] = outcome.closed_episodes
        stamp = diagnosed_by(self._instrument, rules)
        return described(day, stored, place, tally, previous, outcome.levels, state, stamp)

    def _reviewed(self, day: date, rules: Rules) -> ReviewedDay:
        """A stretch is at most as long as what is done already, so that a short slice stays short."""
        if day not in self._stretch:
            # A day that has become pending in the middle of a stretch comes alone.
            later = [] if self._stretch else sorted(one for one in self._waiting if day < one <= self._horizon)
            self._stretch |= self._stretches.first_of([day, *later[: len(self._changes.rows)]], rules)
        return self._stretch.pop(day)

    def _results_of(self, neighbour: str, day: date) -> Sequence[Result]:
        stored, _ = self._large_days.read(self._connection, neighbour, day)
        return sorted((one.result for one in stored), key=pipeline.chronological)

    def _state_after(self, previous: DayRow | None) -> HealthState | None:
        """None if its checkpoint is damaged and will be made again first."""
        if previous is None:
            return HealthState()
        try:
            return previous.state() or HealthState()
        except UNREADABLE as error:
            is_lost = previous.pruned or previous.day in self._changes.rows
            outcome = "the diagnosis starts afresh after it" if is_lost else "it is made again from the measurements"
            origin = f"checkpoint of {self._instrument} on {previous.day}"
            self._changes.complaints.append(BadInput(origin, f"it cannot be read, so {outcome}: {error}"))
            if is_lost:
                return HealthState()
            self._waiting.add(previous.day)
            return None

    def _has_stored_after(self, day: date) -> bool:
        return bool(self._last_stored) and self._last_stored[0].day > day

    def _this_and_previous(self, day: date) -> tuple[DayRow | None, DayRow | None]:
        rows = self._rows_up_to(day, 2)
        this = rows.pop(0) if rows and rows[0].day == day else None
        return this, rows[0] if rows else None

    def _latest_up_to(self, day: date) -> DayRow | None:
        return next(iter(self._rows_up_to(day, 1)), None)

    def _rows_up_to(self, day: date, count: int) -> list[DayRow]:
        """The latest days as they will be once this slice is stored, newest first."""
        changed = {one: row for one, row in self._changes.rows.items() if one <= day}
        emptied = sum(row is None for row in changed.values())
        stored = self._last_stored
        if self._has_stored_after(day) or count + emptied > _LAST_DAYS:
            stored = days.up_to(self._connection, self._instrument, day, count + emptied)
        rows = {row.day: row for row in stored} | changed
        return [row for one in sorted(rows, reverse=True) if (row := rows[one])][:count]
