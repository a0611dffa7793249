"""Deletes what is old, a little at a time, so that the workers get their turn."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time

from sqlalchemy import Connection, delete, func, select, text, update

from streams.store import locks, pending
from streams.store.database import Store
from streams.store.records import to_us
from streams.store.results import span_us
from streams.store.tables import days, dead_letters, instrument_locks, measurements

_DAYS_AT_ONCE = 10

_c = days.c


def prune(store: Store, before: date) -> int:
    """Delete the measurements of the days before a date, keeping their drift, counts and faults. Returns how many."""
    return sum(_prune_in_steps(store, before))


def expire_in_steps(store: Store, before: date) -> Iterator[int]:
    """As `prune`, and the checkpoints and dead letters go too. Yields the measurements deleted by each transaction."""
    yield from _prune_in_steps(store, before)
    with store.reading() as connection:
        pruned = connection.execute(select(instrument_locks).where(instrument_locks.c.last_pruned_day.is_not(None)))
        last_pruned_days = {row.instrument: row.last_pruned_day for row in pruned}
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
    connection.execute(update(days).where(*due, _c.day <= last).values(pruned=True))
    locks.renew(connection, instrument, last)
    c, until_us = measurements.c, span_us(last)[1]  # the time lets the index find the days
    old = delete(measurements).where(c.instrument == instrument, c.time_us < until_us, c.day <= last)
    return connection.execute(old).rowcount
