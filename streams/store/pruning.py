"""Deletes what is old, a little at a time, so that the workers get their turn."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta

from sqlalchemy import Connection, delete, func, select, text, update

from streams.store import locks, pending
from streams.store.database import Store
from streams.store.messages import names_of
from streams.store.records import read_tally, to_us
from streams.store.tables import aliases, days, dead_letters, messages, results

_DAYS_AT_ONCE = 100
_BEFORE_SOLAR_DAY = timedelta(hours=13)  # the earliest that a measurement can bear on it, from its midnight in UTC

_c = days.c


def prune(store: Store, before: date) -> int:
    """Delete the measurements of the days before a date, keeping their drift, counts and faults. Returns how many."""
    return sum(_prune_in_steps(store, before))


def expire_in_steps(store: Store, before: date) -> Iterator[int]:
    """As `prune`, and the checkpoints and dead letters go too. Yields the measurements deleted by each transaction."""
    yield from _prune_in_steps(store, before)
    with store.reading() as connection:
        last_pruned_days = locks.last_pruned_days(connection)
    for name, last_pruned_day in last_pruned_days.items():
        # The last pruned day keeps its checkpoint: the days after it are diagnosed from there.
        expired = (_c.instrument == name, _c.day < min(before, last_pruned_day), _c.checkpoint.is_not(None))
        with store.reading() as connection:
            has_expired = connection.scalar(select(_c.day).where(*expired).order_by(_c.day.desc()).limit(1))
        if has_expired:
            with store.writing() as connection:
                locks.lock(connection, [name])
                connection.execute(update(days).where(*expired).values(checkpoint=None))
        yield 0
    with store.writing() as connection:
        before_us = to_us(datetime.combine(before, time(), UTC))
        connection.execute(delete(dead_letters).where(dead_letters.c.refused_us < before_us))


def _prune_in_steps(store: Store, before: date) -> Iterator[int]:
    with store.reading() as connection:
        names = connection.scalars(select(_c.instrument).where(text("NOT pruned"), _c.day < before).distinct()).all()
    for name in names:
        deleted: int | None = 0
        while deleted is not None:
            with store.writing() as connection:
                deleted = _prune_some_days(connection, name, before)
            yield deleted or 0


def _prune_some_days(connection: Connection, instrument: str, before: date) -> int | None:
    """Returns the number of measurements deleted, or None if no day is left to prune."""
    locks.lock(connection, [instrument])
    # A day that is not yet diagnosed keeps its measurements, and so do those after it.
    end = min(before, pending.first_undiagnosed_day(connection, instrument) or before)
    due = (_c.instrument == instrument, text("NOT pruned"), _c.day < end)
    next_days = select(_c.day).where(*due).order_by(_c.day).limit(_DAYS_AT_ONCE).subquery()
    last = connection.scalar(select(func.max(next_days.c.day)))
    if last is None:
        return None
    tallies = connection.scalars(select(_c.tally).where(*due, _c.day <= last)).all()
    connection.execute(update(days).where(*due, _c.day <= last).values(pruned=True))
    locks.renew(connection, instrument, last)
    connection.execute(delete(results).where(results.c.instrument == instrument, results.c.day <= last))
    for read_as in names_of(connection, instrument):
        _delete_messages(connection, read_as, last + timedelta(days=1))
    return sum(
        count for tally in tallies for counts in read_tally(tally).verdicts.values() for count in counts.values()
    )


def _delete_messages(connection: Connection, read_as: str, before: date) -> None:
    """Those that no day from `before` on needs, nor any earlier one that another instrument has yet to prune."""
    for name in (read_as, *connection.scalars(select(aliases.c.instrument).where(aliases.c.read_as == read_as))):
        unpruned = connection.scalar(select(func.min(_c.day)).where(_c.instrument == name, text("NOT pruned")))
        before = min(before, unpruned or before, pending.first_undiagnosed_day(connection, name) or before)
    needed_from_us = to_us(datetime.combine(before, time(), UTC) - _BEFORE_SOLAR_DAY)
    c = messages.c
    connection.execute(delete(messages).where(c.read_as == read_as, c.utc_date < before, c.last_us < needed_from_us))
