"""What the diagnosis of some days has found, and how that is stored."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from itertools import chain

from sqlalchemy import Connection

from processors.health.model import Episode
from processors.messages import Site
from streams.errors import BadInput
from streams.monitor.neighbourhood import MOST_NEIGHBOURS, Neighbourhood
from streams.store import days, locks, pending, results
from streams.store.database import take_turn
from streams.store.days import DayRow
from streams.store.episodes import episodes_ended_on, replace_diagnosed
from streams.store.locks import Lock
from streams.store.records import Instrument, Notice, to_us
from streams.store.results import Amendment


@dataclass
class Changes:
    instrument: str
    lock: Lock  # as it was when the work began
    done_marks: list[int] = field(default_factory=list)
    new_marks: list[tuple[str, date]] = field(default_factory=list)
    amendments: list[Amendment] = field(default_factory=list)
    rows: dict[date, DayRow | None] = field(default_factory=dict)  # None for a day that has lost its last result
    closed: dict[date, list[Episode]] = field(default_factory=dict)  # by the day that ended them
    lasting: list[Episode] | None = None  # those that no day ends; None unless the last day was reached
    summary: Instrument | None = None
    last_day: date | None = None
    neighbours: dict[date, list[str]] = field(default_factory=dict)  # those that each day was compared with
    sun_changed: set[tuple[date, Site]] = field(default_factory=set)  # where neighbours must look again
    complaints: list[BadInput] = field(default_factory=list)


def store_changes(connection: Connection, found: Sequence[Changes]) -> tuple[list[Notice], list[BadInput]]:
    """Returns the notices and complaints. What another worker has overtaken is dropped, and its days stay pending."""
    held = locks.lock(connection, (one.instrument for one in found))
    current = [one for one in found if _is_current(connection, one, held[one.instrument])]
    notices = [notice for one in current for notice in _store(connection, one)]
    if any(one.neighbours or one.sun_changed for one in current):
        take_turn(connection, "\0neighbours")  # or two that are stored at once would not see each other
        for one in current:
            pending.mark_pending(connection, _outdated_comparisons(connection, one))
    return notices, [bad for one in current for bad in one.complaints]


def _is_current(connection: Connection, changes: Changes, lock: Lock) -> bool:
    applicable = results.still_applicable(connection, changes.amendments)
    return lock == changes.lock and len(applicable) == len(changes.amendments)


def _store(connection: Connection, changes: Changes) -> list[Notice]:
    name = changes.instrument
    locks.renew(connection, name, changes.lock.last_pruned_day)
    notices = results.amend(connection, changes.amendments)
    emptied = [day for day, row in changes.rows.items() if row is None]
    days.write(connection, name, [row for row in changes.rows.values() if row], emptied)
    pending.remove_marks(connection, changes.done_marks)
    pending.mark_pending(connection, changes.new_marks)
    if changes.rows or changes.lasting is not None:
        days.write_summary(connection, name, changes.summary, changes.last_day)
        _revisit_reopened(connection, changes)
        fault_notices = replace_diagnosed(connection, name, changes.closed, changes.lasting)
        if fault_notices and changes.rows:  # an instrument whose clock is wrong is no witness of another's silence
            pending.mark_pending(connection, [(pending.NETWORK, min(changes.rows))])
        notices += fault_notices
    return notices


def _revisit_reopened(connection: Connection, changes: Changes) -> None:
    """Where these days no longer end an episode, a later day's end of it may have been passed over, and counts now."""
    found = chain(changes.lasting or (), *changes.closed.values())
    still_found = {(episode.fault, to_us(episode.raised_at)) for episode in found}
    if changes.closed and episodes_ended_on(connection, changes.instrument, changes.closed) - still_found:
        pending.mark_days_after(connection, changes.instrument, max(changes.closed))


def _outdated_comparisons(connection: Connection, changes: Changes) -> list[tuple[str, date]]:
    """The days of this instrument that have gained or lost a neighbour meanwhile, and those of its neighbours."""
    name, outdated = changes.instrument, set()
    first_others = cache(Neighbourhood(connection, name, len(changes.rows)).first_others)
    for day, compared_with in changes.neighbours.items():
        row = changes.rows[day]
        if row and first_others(day, row.place)[:MOST_NEIGHBOURS] != compared_with:
            outdated.add((name, day))
    for day, place in changes.sun_changed:
        first = first_others(day, place)
        # Those that come first by name serve as everyone's neighbours.
        serves_others = len(first) <= MOST_NEIGHBOURS or name < max(first)
        if first and serves_others:
            there = days.at_place(connection, day, place)
            outdated |= {(other, day) for other in there if other != name}
    return sorted(outdated)
