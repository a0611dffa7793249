"""What an instrument's turn has changed, and how that is stored."""

import zlib
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

from sqlalchemy import Connection

from processors.calibration.history import DayRecord
from processors.correction import NO_CORRECTION, Correction
from processors.health.model import Episode
from processors.health.state import HealthState
from processors.kinds import KINDS
from processors.maintenance import Maintenance, ended_by, removal_after
from processors.messages import Site
from processors.rules import Rules
from streams import days as steps
from streams.codec import encode
from streams.days import Screened
from streams.errors import BadInput
from streams.monitor import revisions
from streams.monitor.stored_days import StoredDays
from streams.store import counters, days, locks, messages, outbox, pending, results
from streams.store.answers import Answers
from streams.store.days import DayRow
from streams.store.episodes import renew_diagnosed
from streams.store.locks import Lock
from streams.store.packing import UNREADABLE
from streams.store.postgres import take_turn
from streams.store.records import Instrument, Notice, as_json, from_us, next_revision, read_tally
from streams.store.tally import Tally
from streams.summaries import status_of

_seen_by_silence = attrgetter("place", "first_us", "last_us", "last_measured_day", "gap_days", "level", "tally")


class DiagnosedDay(NamedTuple):
    """It has no `row`, nor what follows, if it has no measurement left."""

    old: DayRow | None
    answers: Answers
    row: DayRow | None = None
    screened: Screened | None = None
    record: DayRecord | None = None


@dataclass
class Changes:
    """Many wait to be stored together, so it holds packed rows alone, and no message or result."""

    instrument: str
    lock: Lock  # as it was when the work began
    outdated: bool  # whether the work follows from other settings or a new version
    done_marks: list[int] = field(default_factory=list)
    new_marks: list[date] = field(default_factory=list)
    complaints: list[BadInput] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._rows: list[tuple[date, DayRow | None, DayRow | None]] = []  # each day, as it was and as it is
        self._results: list[dict[str, Any]] = []
        self._notices: list[Notice] = []
        self._merged: tuple[list[dict[str, Any]], list[int]] = ([], [])
        self._gained, self._counts = Tally(), Counter[str]()
        self._summary: Instrument | None = None
        self._last_day: date | None = None
        self._lasting: list[Episode] | None = None  # those that no day ends; None unless the last day was reached

    def deliver(
        self,
        connection: Connection,
        stored_days: StoredDays,
        diagnosed: Mapping[date, DiagnosedDay],
        correction_of: Callable[[date], Correction],
        last_day: date | None,
        rules: Rules,
    ) -> None:
        before = results.stored(connection, self.instrument, diagnosed)
        revision = next_revision(max([stored_days.revision, *(one.revision for one in before.values())]))
        publishes = outbox.is_emptied(connection)
        for day, (old, answers, row, screened, _) in sorted(diagnosed.items()):
            stored = before.get(day, results.Stored())
            old_lines = results.lines_of(connection, self.instrument, day) if publishes and day in before else []
            new = revisions.Revised(self.instrument, revision)
            if row and screened:
                new.measurements, correction = screened.measurements, correction_of(day)
                new.results = steps.deliver(screened, correction, rules, is_last_day=day == last_day)
                new.lines = list(map(encode, new.results))
                self._complete(row, new, correction)
                self._results.append(results.as_row(day, new.measurements, new.results, new.lines, revision))
            self._counts["stored"] += sum(one.different for one in new.measurements) - stored.copies
            self._counts["conflicts"] += sum(one.overruled is not None for one in new.measurements) - stored.conflicts
            if publishes:
                self._notices += new.notices(old_lines, answers, old, row, partial(stored_days.moved_from, day))
            if old:
                self._gained.add(read_tally(old.tally), -1)
            self._rows.append((day, old, row))
        self._merged = stored_days.merged()

    def _complete(self, row: DayRow, new: revisions.Revised, correction: Correction) -> None:
        tally = Tally.of(new.results)
        self._gained.add(tally)
        row.tally = as_json(tally)
        row.correction = row.published_correction = None if correction == NO_CORRECTION else as_json(correction)
        if compared_kinds := {tag for tag in tally.verdicts if KINDS[tag].calibrates}:
            compared = (line for line, one in zip(new.lines, new.results, strict=True) if one.kind in compared_kinds)
            row.compared = zlib.crc32(b"".join(compared))

    def summarise(
        self,
        connection: Connection,
        last: DayRow | None,
        visits: Sequence[Maintenance],
        rules: Rules,
        *,
        is_up_to_date: bool,
    ) -> None:
        """The instrument as of its `last` day. Until it `is_up_to_date`, only the counts change."""
        if last is None:
            self._lasting = []
            return
        before = days.summary(connection, self.instrument)
        summary = self._as_of(last, before, rules) if is_up_to_date or before is None else before
        summary.tally.add(self._gained)
        if is_up_to_date:
            self._lasting = summary.status.open_episodes
            if removal := removal_after(summary.last_measured_at, visits):
                self._lasting, summary.status.open_episodes = ended_by(removal, self._lasting), []
        elif before is None:
            summary.status.open_episodes = []
        self._summary, self._last_day = summary, last.day

    def _as_of(self, last: DayRow, before: Instrument | None, rules: Rules) -> Instrument:
        try:
            state = last.state() or HealthState()
        except UNREADABLE:  # a pruned day's, which nothing can make again
            state = HealthState(open_episodes=before.status.open_episodes if before else [])
        return Instrument(
            instrument=self.instrument,
            site=last.place,
            simulated=last.simulated,
            last_measured_at=from_us(last.last_measured_us or last.last_us),
            tally=before.tally if before else Tally(),
            status=status_of(self.instrument, state, rules, self.complaints.append),
        )

    def write(self, connection: Connection) -> None:
        name = self.instrument
        locks.renew(connection, name, self.lock.last_pruned_day)
        emptied = [day for day, _, row in self._rows if row is None]
        days.write(connection, name, [row for _, _, row in self._rows if row], emptied)
        results.write(connection, name, self._results, emptied)
        messages.write(connection, *self._merged)
        days.write_summary(connection, name, self._summary, self._last_day)
        fault_notices = renew_diagnosed(connection, name, self._lasting)
        outbox.post(connection, self._notices + fault_notices)
        pending.remove_marks(connection, self.done_marks)
        pending.mark_pending(connection, [(name, day) for day in self.new_marks], outdated=self.outdated)
        # A fault bears on silence too: the reports of an instrument whose clock is wrong do not count.
        for_silence = [day for day, old, row in self._rows if fault_notices or _differs_for_silence(old, row)]
        pending.mark_pending(connection, [(pending.NETWORK, day) for day in for_silence[:1]])

    @property
    def compared_places(self) -> set[tuple[date, Site]]:
        return {(day, row.place) for day, *both in self._rows for row in both if row and row.compared is not None}

    @property
    def counts(self) -> Counter[str]:
        return +self._counts


def store_changes(connection: Connection, found: Sequence[Changes]) -> list[BadInput]:
    """Returns the complaints. What another worker has overtaken is dropped, and its days stay pending."""
    held = locks.lock(connection, (one.instrument for one in found))
    current = [one for one in found if held[one.instrument] == one.lock]
    for one in current:
        one.write(connection)
    for one in current:
        if places := one.compared_places:
            take_turn(connection, "\0neighbours")  # or two that are stored at once would not see each other
            pending.mark_pending(
                connection, sorted(days.outdated_comparisons(connection, places)), outdated=one.outdated
            )
    counters.count(connection, (), **sum((one.counts for one in current), Counter[str]()))
    return [bad for one in current for bad in one.complaints]


def _differs_for_silence(old: DayRow | None, new: DayRow | None) -> bool:
    return old is None or new is None or _seen_by_silence(old) != _seen_by_silence(new)
