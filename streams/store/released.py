"""Moves the rows of the first format into the compact one, and gives their space back.

Each transaction writes some rows anew and deletes the old ones. So the work can be killed at any moment, and any
number of processes can share it. Messages, results and checkpoints keep their JSON to the byte.
"""

import logging
from collections.abc import Callable, Sequence
from typing import Any

from sqlalchemy import (
    Boolean,
    Connection,
    Date,
    TableClause,
    column,
    delete,
    func,
    insert,
    inspect,
    select,
    table,
    text,
)
from sqlalchemy import tuple_ as row_of

from streams.errors import AureoleError, BadInput
from streams.store import dead_letters, packing, space, tables
from streams.store.database import Store, take_turn, upsert
from streams.store.days import COMPARED_KIND
from streams.store.upgrading import LAST_TO_GO, MIGRATION_LOCK

_ROWS_AT_ONCE = 2000
_RULES_VERSION = "1"  # the only one that wrote this format
# The new tables take under a fifth of the old. SQLite holds them twice more while it shrinks its file.
_SPACE_NEEDED = 0.4
_SPARE_BYTES = 20_000_000

_LOG = logging.getLogger(__name__)


def _table(name: str, plain: str, **typed: Any) -> TableClause:
    return table(name, *map(column, plain.split()), *(column(name, kind) for name, kind in typed.items()))


_MEASUREMENTS = _table(
    LAST_TO_GO,
    "key instrument kind time_us wavelength_nm site verdict sent_us revision result first_result message",
    day=Date,
    awaits_retrieval=Boolean,
)
_DAYS = _table(
    "released_days",
    "instrument site first_us last_us gap_days diagnosed_by tally levels state",
    day=Date,
    simulated=Boolean,
    pruned=Boolean,
)
_DEAD_LETTERS = _table("released_dead_letters", "digest refused_us origin field problem")


def require_space(store: Store) -> None:
    """Raises before anything is changed."""
    needed = round(_SPACE_NEEDED * space.size_bytes(store)) + _SPARE_BYTES
    free = store.free_bytes()
    if free is None:
        _LOG.warning("The migration needs up to %s on the server's disk, which cannot be seen from here.", _mb(needed))
    elif free < needed:
        raise AureoleError(
            f"migrating {store.name} needs {_mb(needed)} of free space, and its disk has {_mb(free)}: free some"
        )


def move_rows(store: Store, advance: Callable[[float], None]) -> None:
    """`advance` gets the share done."""
    with store.writing(patient=True) as connection:
        if not _has_turn(connection):
            return
        total = sum(connection.scalar(select(func.count()).select_from(old)) or 0 for old, _, _ in _MOVES)
    moved = 0
    for old, key, write in _MOVES:
        after: Sequence[Any] = ()
        while rows := _move_some(store, old, key, write, after):
            after = [getattr(rows[-1], name) for name in key]
            moved += len(rows)
            advance(moved / (total + 1))
    space.shrink_file(store)
    with store.writing(patient=True) as connection:
        if _has_turn(connection):
            for old, _, _ in _MOVES:
                connection.execute(text(f"DROP TABLE {old.name}"))
    advance(1.0)


def _has_turn(connection: Connection) -> bool:
    """Waits for it. False if another process has ended the migration meanwhile."""
    take_turn(connection, MIGRATION_LOCK)
    return LAST_TO_GO in inspect(connection).get_table_names()


def _move_some(
    store: Store,
    old: TableClause,
    key: Sequence[str],
    write: Callable[[Connection, Sequence[Any]], None],
    after: Sequence[Any],
) -> Sequence[Any]:
    """Returns the rows moved. Starting `after` a key spares PostgreSQL the walk over the rows already deleted."""
    columns = [old.c[name] for name in key]
    unmoved = [row_of(*columns) > tuple(after)] if after else []
    with store.writing(patient=True) as connection:
        if not _has_turn(connection):
            return ()
        rows = connection.execute(select(old).where(*unmoved).order_by(*columns).limit(_ROWS_AT_ONCE)).all()
        if rows:
            write(connection, rows)
            last = tuple(getattr(rows[-1], name) for name in key)
            connection.execute(delete(old).where(*unmoved, row_of(*columns) <= last))
    return rows


def _write_measurements(connection: Connection, rows: Sequence[Any]) -> None:
    firsts = [(row.first_result or row.result).encode() for row in rows]
    judgements = [(row.kind, row.message.encode(), first) for row, first in zip(rows, firsts, strict=True)]
    packed = packing.pack_judgements(connection, judgements, _RULES_VERSION)
    kept = ("instrument", "kind", "time_us", "wavelength_nm", "site", "day", "verdict", "revision", "awaits_retrieval")
    new = [
        {name: getattr(row, name) for name in kept}
        | {"arrived_us": row.sent_us, "conflicting": False, "dictionary": dictionary, "judgement": judgement}
        | {"amendment": packing.pack_amendment(first, row.result.encode())}
        for row, first, (dictionary, judgement) in zip(rows, firsts, packed, strict=True)
    ]
    connection.execute(insert(tables.measurements), new)


def _write_days(connection: Connection, rows: Sequence[Any]) -> None:
    new = []
    for row in rows:
        values = row._asdict()
        values["checkpoint"] = packing.pack_checkpoint(values.pop("state").encode())
        values["last_measured_day"], values["last_measured_us"] = row.day, row.last_us
        values["has_direct_sun"] = f'"{COMPARED_KIND}":' in row.tally
        new.append(values)
    connection.execute(insert(tables.days), new)


def _write_dead_letters(connection: Connection, rows: Sequence[Any]) -> None:
    new = [dead_letters.as_row(BadInput(row.origin, row.problem, row.field), row.refused_us) for row in rows]
    for row in new:  # two paths to one file make one letter
        upsert(connection, tables.dead_letters, [row], never_lowering="refused_us")


_MOVES = (
    (_MEASUREMENTS, ("key",), _write_measurements),
    (_DAYS, ("instrument", "day"), _write_days),
    (_DEAD_LETTERS, ("digest",), _write_dead_letters),
)


def _mb(size_bytes: int) -> str:
    return f"{size_bytes / 1e6:,.0f} MB"
