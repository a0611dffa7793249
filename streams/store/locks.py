"""One lock for each instrument. Whoever changes its days takes it first."""

import secrets
from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, select, update

from streams.store.database import in_parts, insert_missing
from streams.store.tables import instrument_locks

_c = instrument_locks.c
_AMONG = select(instrument_locks).where(_c.instrument.in_(bindparam("names", expanding=True))).order_by(_c.instrument)
_LOCKING = _AMONG.with_for_update()
_OWN = update(instrument_locks).where(_c.instrument == bindparam("name"))


class Lock(NamedTuple):
    generation: int = 0  # work that began under another generation rests on days that have changed
    last_pruned_day: date | None = None

    def is_pruned(self, day: date) -> bool:
        return self.last_pruned_day is not None and day <= self.last_pruned_day


def lock(connection: Connection, instruments: Iterable[str]) -> dict[str, Lock]:
    """Held until the transaction ends. All take them in one order, so that no two workers lock each other out."""
    names = sorted(set(instruments))
    known = {row.instrument for part in in_parts(names) for row in connection.execute(_AMONG, {"names": part})}
    insert_missing(
        connection, instrument_locks, [{"instrument": name, "generation": 0} for name in names if name not in known]
    )
    rows = (row for part in in_parts(names) for row in connection.execute(_LOCKING, {"names": part}))
    return {row.instrument: Lock(row.generation, row.last_pruned_day) for row in rows}


def last_pruned_days(connection: Connection) -> dict[str, date]:
    query = select(_c.instrument, _c.last_pruned_day).where(_c.last_pruned_day.is_not(None))
    return dict(connection.execute(query).all())


def peek(connection: Connection, instrument: str) -> Lock:
    """What `lock` would give, without taking it."""
    row = connection.execute(_AMONG, {"names": [instrument]}).first()
    return Lock(row.generation, row.last_pruned_day) if row else Lock()


def renew(connection: Connection, instrument: str, last_pruned_day: date | None) -> None:
    """Begin a new generation. It is random, so that none returns after a restore."""
    connection.execute(
        _OWN, {"name": instrument, "generation": secrets.randbits(62), "last_pruned_day": last_pruned_day}
    )
