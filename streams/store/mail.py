"""What the notices keep in the store: which instruments are live, what was told, and what waits to be sent."""

from collections.abc import Mapping, Sequence
from datetime import datetime

from sqlalchemy import Connection, select

from streams.store.database import Store, upsert
from streams.store.logbook_tables import live_instruments, replayed_until
from streams.store.records import from_us, to_us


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
