"""How far a database has read each partition, with no gap, and which records were gone before it could."""

from collections.abc import Mapping
from pathlib import Path
from uuid import uuid4

from sqlalchemy import Connection, select

from streams.errors import BadInput
from streams.kafka.layout import source_of
from streams.kafka.reading import Extent
from streams.store import facts, tables
from streams.store.database import Store, insert_missing, upsert

_DATABASE_ID = "database_id"  # a name in `facts`
_EXPIRED = "these records expired before this database read them; send their files again, and keep records longer"


def database_id(store: Store) -> str:
    """Tells one database from another, and an SQLite file from its copy."""
    with store.writing() as connection:
        insert_missing(connection, tables.facts, [{"name": _DATABASE_ID, "value": uuid4().hex}])
        name = str(facts.read(connection, _DATABASE_ID))
    return f"{name}-{Path(store.name).stat().st_ino}" if store.is_sqlite else name


def read_offsets(store: Store) -> dict[str, int]:
    """By source, the offset up to which every record has been stored or refused."""
    with store.reading() as connection:
        return _read_offsets(connection)


def note_read(store: Store, read: Mapping[str, range]) -> bool:
    """Move each offset past the range that was read, unless that would leave a gap. Gives whether none would."""
    with store.writing() as connection:
        known = _read_offsets(connection)
        adjoining = {source: span.stop for source, span in read.items() if span.start <= known.get(source, 0)}
        moved = {source: offset for source, offset in adjoining.items() if offset > known.get(source, 0)}
        upsert(connection, tables.read_offsets, _rows(moved), never_lowering="next_offset")
    return len(adjoining) == len(read)


def expired_unread(read: Mapping[str, int], extent: Extent) -> list[BadInput]:
    """What lies between the database's offsets and the oldest records that the topics still hold."""
    return [
        BadInput(f"{one.topic}[{one.partition}]@{first}-{span.start - 1}", _EXPIRED)
        for one, span in extent.spans.items()
        if (first := read.get(source_of(extent.ids, *one), 0)) < span.start
    ]


def noted_as_expired(store: Store) -> list[BadInput]:
    """The gaps that stand among the dead letters."""
    letter = tables.dead_letters.c
    with store.reading() as connection:
        origins = connection.scalars(select(letter.origin).where(letter.problem == _EXPIRED, ~letter.cleared))
        return [BadInput(origin, _EXPIRED) for origin in sorted(origins)]


def move_into(store: Store, read: Mapping[str, int], extent: Extent) -> None:
    """Where an offset lies outside what its partition holds, go on with the oldest record.

    It lies beyond the end if the brokers have lost their latest records, whose offsets are then used again.
    """
    outside = {}
    for one, span in extent.spans.items():
        source = source_of(extent.ids, *one)
        if not span.start <= read.get(source, 0) <= span.stop:
            outside[source] = span.start
    with store.writing() as connection:
        upsert(connection, tables.read_offsets, _rows(outside))


def _read_offsets(connection: Connection) -> dict[str, int]:
    return {row.source: row.next_offset for row in connection.execute(select(tables.read_offsets))}


def _rows(offsets: Mapping[str, int]) -> list[dict[str, object]]:
    return [{"source": source, "next_offset": offset} for source, offset in sorted(offsets.items())]
