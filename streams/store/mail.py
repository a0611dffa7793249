"""What the notices keep in the store: which instruments are live, what was told, and what waits to be sent."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

import msgspec
from msgspec import Struct
from sqlalchemy import Connection, delete, func, insert, select, update

from streams.logbook.entries import SeenFault
from streams.store.database import Store, claim, upsert
from streams.store.logbook_tables import digests, live_instruments, mail_queue, replayed_until, told_faults
from streams.store.records import as_json, from_us, to_us


class ToldFault(Struct, frozen=True):
    """An open fault, as the notices last knew it."""

    seen: SeenFault
    status: str  # of its handling


Told = dict[str, list[ToldFault]]  # by instrument


class Letter(NamedTuple):
    """A mail or a chat message."""

    contact: str
    subject: str
    body: str


class QueuedLetter(NamedTuple):
    id: int
    letter: Letter
    queued_at: datetime
    attempts: int


_read_told = msgspec.json.Decoder(list[ToldFault]).decode
_LOCK = "\0notices"  # no instrument has this name
_queue = mail_queue.c


def live_since(store: Store) -> dict[str, datetime]:
    """When the monitor first saw each instrument up to date. Those of an archive are absent."""
    with store.reading() as connection:
        return {row.instrument: from_us(row.since_us) for row in connection.execute(select(live_instruments))}


def mark_live(store: Store, instruments: Sequence[str], now: datetime) -> None:
    if instruments:
        with store.writing() as connection:
            rows = [{"instrument": name, "since_us": to_us(now)} for name in sorted(instruments)]
            upsert(connection, live_instruments, rows)


def note_replayed(connection: Connection, latest: Mapping[str, datetime]) -> None:
    """Record each instrument's latest replayed measurement. Nobody is told of faults that change before it."""
    rows = [{"instrument": name, "time_us": to_us(time)} for name, time in sorted(latest.items())]
    upsert(connection, replayed_until, rows, never_lowering="time_us")


def replayed(store: Store) -> dict[str, datetime]:
    """Each instrument's latest replayed measurement."""
    with store.reading() as connection:
        return {row.instrument: from_us(row.time_us) for row in connection.execute(select(replayed_until))}


def told(store: Store) -> Told:
    with store.reading() as connection:
        return _told_within(connection)


def queue_news(store: Store, before: Told, after: Told, letters: Sequence[Letter], now: datetime) -> None:
    """Queue the letters and record what they tell, unless another process has told something since `before`."""
    with store.writing() as connection:
        if not claim(connection, _LOCK) or _told_within(connection) != before:
            return
        for name in before.keys() - after.keys():
            connection.execute(delete(told_faults).where(told_faults.c.instrument == name))
        changed = [name for name in after if after[name] != before.get(name)]
        upsert(connection, told_faults, [{"instrument": name, "faults": as_json(after[name])} for name in changed])
        _enqueue(connection, letters, now)


def last_digest_at(store: Store) -> datetime | None:
    with store.reading() as connection:
        return _last_digest_within(connection)


def queue_digest(store: Store, due_at: datetime, letters: Sequence[Letter], now: datetime) -> None:
    """Queue the digest for a time, unless another process has."""
    with store.writing() as connection:
        if not claim(connection, _LOCK):
            return
        last_at = _last_digest_within(connection)
        if last_at is None or last_at < due_at:
            connection.execute(delete(digests))
            connection.execute(insert(digests).values(due_us=to_us(due_at)))
            _enqueue(connection, letters, now)


def next_letters(store: Store, now: datetime) -> list[QueuedLetter]:
    """Each contact's oldest letter, if its time has come. So a recovery never overtakes its fault."""
    oldest = select(func.min(_queue.id)).group_by(_queue.contact)
    query = select(mail_queue).where(_queue.id.in_(oldest), _queue.next_attempt_us <= to_us(now)).order_by(_queue.id)
    with store.reading() as connection:
        rows = connection.execute(query).all()
    return [
        QueuedLetter(row.id, Letter(row.contact, row.subject, row.body), from_us(row.queued_us), row.attempts)
        for row in rows
    ]


def take(store: Store, queued: QueuedLetter, until: datetime) -> bool:
    """Whether this process may send the letter. No other will try before `until`."""
    unchanged = update(mail_queue).where(_queue.id == queued.id, _queue.attempts == queued.attempts)
    with store.writing() as connection:
        taken = connection.execute(unchanged.values(attempts=queued.attempts + 1, next_attempt_us=to_us(until)))
        return bool(taken.rowcount)


def postpone(store: Store, queued: QueuedLetter, until: datetime) -> None:
    with store.writing() as connection:
        connection.execute(update(mail_queue).where(_queue.id == queued.id).values(next_attempt_us=to_us(until)))


def remove(store: Store, queued: QueuedLetter) -> None:
    with store.writing() as connection:
        connection.execute(delete(mail_queue).where(_queue.id == queued.id))


def waiting_letters(store: Store) -> int:
    with store.reading() as connection:
        return connection.scalar(select(func.count()).select_from(mail_queue)) or 0


def _told_within(connection: Connection) -> Told:
    return {row.instrument: _read_told(row.faults) for row in connection.execute(select(told_faults))}


def _last_digest_within(connection: Connection) -> datetime | None:
    due_us = connection.scalar(select(func.max(digests.c.due_us)))
    return None if due_us is None else from_us(due_us)


def _enqueue(connection: Connection, letters: Sequence[Letter], now: datetime) -> None:
    fresh = {"queued_us": to_us(now), "attempts": 0, "next_attempt_us": to_us(now)}
    if letters:
        connection.execute(insert(mail_queue), [letter._asdict() | fresh for letter in letters])
