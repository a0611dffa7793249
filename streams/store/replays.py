"""What workers and replays keep in the store: how far they have read, and what a rebuild takes back."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from uuid import uuid4

from sqlalchemy import Connection, delete, func, select

from streams.store import facts, outbox, tables
from streams.store.database import Store, insert_missing, upsert
from streams.store.records import from_us, to_us, withdrawal

EpisodeKey = tuple[str, str, datetime]  # instrument, fault, and when it was raised

_DATABASE_ID = "database_id"  # a name in `facts`


def database_id(store: Store) -> str:
    """Tells one database from another, and an SQLite file from its copy."""
    with store.writing() as connection:
        insert_missing(connection, tables.facts, [{"name": _DATABASE_ID, "value": uuid4().hex}])
        name = str(facts.read(connection, _DATABASE_ID))
    return f"{name}-{Path(store.name).stat().st_ino}" if store.is_sqlite else name


def read_offsets(store: Store) -> dict[str, int]:
    """By source, the offset up to which every record has been stored, refused or reported as expired."""
    with store.reading() as connection:
        return _read_offsets(connection)


def note_read(store: Store, read: Mapping[str, range]) -> bool:
    """Move each offset past the range that was read, unless that would leave a gap. Gives whether none would."""
    with store.writing() as connection:
        known = _read_offsets(connection)
        adjoining = {source: span.stop for source, span in read.items() if span.start <= known.get(source, 0)}
        moved = {source: offset for source, offset in adjoining.items() if offset > known.get(source, 0)}
        upsert(connection, tables.read_offsets, _offset_rows(moved), never_lowering="next_offset")
    return len(adjoining) == len(read)


def set_read_offsets(store: Store, offsets: Mapping[str, int]) -> None:
    with store.writing() as connection:
        upsert(connection, tables.read_offsets, _offset_rows(offsets))


def _read_offsets(connection: Connection) -> dict[str, int]:
    return {row.source: row.next_offset for row in connection.execute(select(tables.read_offsets))}


def _offset_rows(offsets: Mapping[str, int]) -> list[dict[str, object]]:
    return [{"source": source, "next_offset": offset} for source, offset in sorted(offsets.items())]


def origins_refused_for(store: Store, problem: str) -> list[str]:
    letter = tables.dead_letters.c
    with store.reading() as connection:
        return sorted(connection.scalars(select(letter.origin).where(letter.problem == problem, ~letter.cleared)))


def checkpoint(store: Store, key: str) -> str | None:
    with store.reading() as connection:
        state: str | None = connection.scalar(select(tables.replays.c.state).where(tables.replays.c.key == key))
    return state


def save_checkpoint(store: Store, key: str, state: str) -> None:
    with store.writing() as connection:
        upsert(connection, tables.replays, [{"key": key, "state": state}])


def forget_checkpoint(store: Store, key: str | None) -> None:
    """That of one replay, or with None those of all."""
    chosen = [] if key is None else [tables.replays.c.key == key]
    with store.writing() as connection:
        connection.execute(delete(tables.replays).where(*chosen))


def last_mark(store: Store) -> int:
    """The number of the newest mark of a pending day; 0 if there is none."""
    with store.reading() as connection:
        return connection.scalar(select(func.max(tables.pending.c.id))) or 0


def marks_up_to(store: Store, number: int) -> int:
    """How many of the marks up to that one are still pending."""
    with store.reading() as connection:
        return connection.scalar(select(func.count()).where(tables.pending.c.id <= number)) or 0


def withdraw_unknown(store: Store, published: Mapping[EpisodeKey, bytes]) -> int:
    """Queue a withdrawal of each published episode that is not stored, and give their number.

    One that is older than its instrument's stored history stays, since nothing here can speak against it.
    """
    episode, day = tables.episodes.c, tables.days.c
    with store.writing() as connection:
        rows = connection.execute(select(episode.instrument, episode.fault, episode.raised_us))
        stored = {(row.instrument, row.fault, from_us(row.raised_us)) for row in rows}
        beginnings = connection.execute(select(day.instrument, func.min(day.first_us)).group_by(day.instrument))
        first_us = dict(beginnings.all())
        notices = [
            withdrawal("fault", instrument, body)
            for (instrument, fault, raised_at), body in published.items()
            if (instrument, fault, raised_at) not in stored
            and instrument in first_us
            and to_us(raised_at) >= first_us[instrument]
        ]
        outbox.post(connection, notices)
    return len(notices)
