"""Folds an instrument's pending days into its health, from the checkpoint of the day before.

A changed day makes the next one pending, until a checkpoint comes out as it was. So the cost of a
message does not grow with the history, and no order of arrival changes the outcome.
"""

from collections.abc import Callable, Sequence
from datetime import date
from typing import Any

from sqlalchemy import Connection, bindparam, delete, func, or_, select

from processors.health.fold import HealthState, advance, status
from processors.health.model import DayOutcome, Episode
from processors.health.silence import after_removal
from processors.results import Result
from processors.rules import RULES_VERSION, RuleBook, Rules
from streams.errors import BadInput
from streams.intake.judging import crash
from streams.monitor.review import review_stored_day
from streams.store.database import in_parts, upsert
from streams.store.episodes import replace_episodes
from streams.store.queries import maintenance_within
from streams.store.records import (
    Instrument,
    Notice,
    as_json,
    digest,
    from_us,
    read_checkpoint,
    read_instrument,
    read_message,
    read_tally,
    to_us,
)
from streams.store.tables import days, episodes, instruments, measurements, pending
from streams.store.tally import Tally
from streams.store.writes import NETWORK, mark_pending

_own = days.c.instrument == bindparam("instrument")
_UP_TO = select(days).where(_own, days.c.day <= bindparam("day")).order_by(days.c.day.desc()).limit(2)
_AFTER = select(days.c.day, days.c.pruned).where(_own, days.c.day > bindparam("day")).order_by(days.c.day).limit(1)
_MARKS = select(pending.c.id, pending.c.day).where(pending.c.instrument == bindparam("instrument"), ~pending.c.held)
_SUMMARY = select(instruments.c.summary).where(instruments.c.instrument == bindparam("instrument"))
_MESSAGE = (
    select(measurements.c.message)
    .where(measurements.c.instrument == bindparam("instrument"), measurements.c.time_us == bindparam("time_us"))
    .order_by(measurements.c.key)
    .limit(1)
)
_SPAN = ("site", "first_us", "last_us", "gap_days", "tally")
_MARKS_AT_ONCE = 1000


def diagnosed_by(rules: Rules) -> str:
    return f"{RULES_VERSION}/{digest(as_json(rules.health))}"


def mark_outdated(connection: Connection, book: RuleBook) -> None:
    """Have each instrument diagnosed afresh whose limits or rules have changed since its last day."""
    last = (days.c.instrument == instruments.c.instrument) & (days.c.day == instruments.c.last_day)
    for name, by in connection.execute(select(days.c.instrument, days.c.diagnosed_by).join(instruments, last)).all():
        if by != diagnosed_by(book.of(name)):
            first = connection.scalar(select(func.min(days.c.day)).where(days.c.instrument == name, ~days.c.pruned))
            mark_pending(connection, [(name, first), (NETWORK, first)] if first else [])


class Diagnosis:
    """One slice of work on one instrument, inside a transaction that has claimed it."""

    def __init__(self, connection: Connection, instrument: str, rules: Rules) -> None:
        self._connection, self._instrument, self._rules = connection, instrument, rules
        self._visits = maintenance_within(connection, [instrument])
        self._gained = Tally()
        self._closed: dict[date, list[Episode]] = {}
        self._stale_network: set[date] = set()
        self._reached_last_day = False
        self.notices: list[Notice] = []
        self.crashes: list[BadInput] = []

    def run(self, has_time: Callable[[], bool]) -> None:
        # The marks are read before the results, so a measurement that slips in between leaves its own.
        marks = self._query(_MARKS.order_by(pending.c.day).limit(_MARKS_AT_ONCE)).all()
        marked = {mark.day for mark in marks}
        waiting = set(marked)
        horizon = marks[-1].day if len(marks) == _MARKS_AT_ONCE else date.max  # unread marks lie beyond
        while waiting and min(waiting) <= horizon:
            day = min(waiting)
            waiting.remove(day)
            if following := self._settle_day(day):
                waiting.add(following)
            if not has_time():
                break
        for ids in in_parts([mark.id for mark in marks if mark.day not in waiting]):
            self._connection.execute(delete(pending).where(pending.c.id.in_(ids)))
        mark_pending(self._connection, [(self._instrument, day) for day in waiting - marked])
        mark_pending(self._connection, [(NETWORK, day) for day in sorted(self._stale_network)])
        if self._closed:
            self._summarise()

    def _query(self, statement: Any, **values: object) -> Any:
        return self._connection.execute(statement, {"instrument": self._instrument, **values})

    def _settle_day(self, day: date) -> date | None:
        """Gives the next stored day, if that is now out of date."""
        results, notices = review_stored_day(self._connection, self._instrument, day, self._rules)
        self.notices += notices
        earlier = self._query(_UP_TO, day=day).all()
        old = earlier.pop(0)._asdict() if earlier and earlier[0].day == day else {}
        following = self._query(_AFTER, day=day).first()
        if old.get("pruned") or (following and following.pruned):
            return None

        self._closed[day] = []
        self._reached_last_day |= following is None
        new = self._fold(day, results, earlier[0] if earlier else None) if results else {}
        if new:
            upsert(self._connection, days, [new])
        else:
            self._query(delete(days).where(_own, days.c.day == day))
        if old:
            self._gained.add(read_tally(old["tally"]), -1)
        if any(old.get(name) != new.get(name) for name in _SPAN):
            self._stale_network.add(day)
        unchanged = all(old.get(name) == new.get(name) for name in ("state", "diagnosed_by"))
        return following.day if following and not unchanged else None

    def _fold(self, day: date, results: Sequence[Result], previous: Any) -> dict[str, Any]:
        state = read_checkpoint(previous.state) if previous else HealthState()
        try:
            state, outcome = advance(state, results, [visit.time for visit in self._visits], self._rules)
        except Exception as error:
            outcome = DayOutcome({}, [])
            self.crashes.append(crash(f"diagnosis of {self._instrument} on {day}", error))
        self._closed[day] = outcome.closed_episodes
        tally = Tally.of(results)
        self._gained.add(tally)
        return {
            "instrument": self._instrument,
            "day": day,
            "site": results[-1].site,
            "first_us": to_us(results[0].time),
            "last_us": to_us(results[-1].time),
            "gap_days": (day - previous.day).days if previous else 0,
            "simulated": results[-1].simulated,
            "pruned": False,
            "diagnosed_by": diagnosed_by(self._rules),
            "tally": as_json(tally),
            "levels": as_json(outcome.levels),
            "state": as_json(state),
        }

    def _summarise(self) -> None:
        """Open faults come from the last day alone, so old ones that a backfill passes through page nobody."""
        stored = self._query(_SUMMARY).scalar()
        summary = read_instrument(stored) if stored else None
        last = self._query(_UP_TO, day=date.max).first()
        found: list[tuple[Episode, date | None]] = [(one, day) for day, ones in self._closed.items() for one in ones]
        redone = [episodes.c.closing_day.in_(list(self._closed))]
        if self._reached_last_day:
            redone.append(episodes.c.closing_day.is_(None))
            summary = last and self._as_of(last, summary)
            found += [(one, None) for one in self._open_episodes(summary)]
        if summary:
            summary.tally.add(self._gained)
            row = {"instrument": self._instrument, "last_day": last.day, "summary": as_json(summary)}
            upsert(self._connection, instruments, [row])
        else:
            self._connection.execute(delete(instruments).where(instruments.c.instrument == self._instrument))
        own = (episodes.c.instrument == self._instrument) & (episodes.c.fault != "silent")
        self.notices += replace_episodes(self._connection, own & or_(*redone), found)

    def _as_of(self, last: Any, before: Instrument | None) -> Instrument:
        raw = self._query(_MESSAGE, time_us=last.last_us).scalar()
        assert raw or before  # only a pruned day lacks its messages, and it was summarised earlier
        return Instrument(
            instrument=self._instrument,
            site=before.site if before and not raw else read_message(raw).site,
            simulated=last.simulated,
            last_measured_at=from_us(last.last_us),
            tally=before.tally if before else Tally(),
            status=status(read_checkpoint(last.state), self._rules),
        )

    def _open_episodes(self, summary: Instrument | None) -> list[Episode]:
        if summary is None:
            return []
        removals = [visit.time for visit in self._visits if visit.removed]
        found = after_removal(summary.status.open_episodes, summary.last_measured_at, removals)
        summary.status.open_episodes = [one for one in found if one.cleared_at is None]
        return found
