"""The notices that are stored but not yet on a topic."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import replace
from sqlalchemy import Connection, bindparam, delete, insert, select

from streams.store import facts
from streams.store.database import Store, claim, in_parts, upsert
from streams.store.packing import UNREADABLE, compress, decompress
from streams.store.records import Notice, next_revision
from streams.store.tables import counters, outbox

_NOTICES_AT_ONCE = 500
_LOCK = "\0outbox"  # no instrument has this name
_LAST_FAULT_REVISION = "last_fault_revision"
_OLDEST = select(outbox.c.id, outbox.c.size).order_by(outbox.c.id).limit(bindparam("limit"))
_ROWS = select(outbox).where(outbox.c.id.in_(bindparam("ids", expanding=True))).order_by(outbox.c.id)

_LOG = logging.getLogger(__name__)


class Queued(NamedTuple):
    ids: list[int]  # for `mark_published`
    notices: list[Notice]


def is_emptied(connection: Connection) -> bool:
    """Whether a worker or a replay has ever used the database. Until then, nothing is queued."""
    return facts.read(connection, facts.PUBLISHES) is not None


def post(connection: Connection, notices: Sequence[Notice]) -> None:
    """Queue notices in the transaction that caused them. A fault gets its revision here.

    They are compressed together, or a replay with no worker running would triple the database.
    """
    if not notices or not is_emptied(connection):
        return
    if any(notice.subject == "fault" for notice in notices):
        fault_revision = _next_fault_revision(connection)
        notices = [replace(notice, revision=notice.revision or fault_revision) for notice in notices]
    for part in in_parts(notices, _NOTICES_AT_ONCE):
        connection.execute(insert(outbox), {"size": len(part), "notices": compress(msgspec.msgpack.encode(part))})


def unpublished(store: Store, limit: int = _NOTICES_AT_ONCE) -> Queued:
    """The oldest queued notices: `limit` of them, and the rest of the last one's row."""
    ids, count = [], 0
    with store.reading() as connection:
        for row_id, size in connection.execute(_OLDEST, {"limit": limit}).all():
            if count < limit:
                ids.append(row_id)
                count += size
        rows = [row for part in in_parts(ids) for row in connection.execute(_ROWS, {"ids": part})]
    return Queued(ids, [notice for row in rows for notice in _notices_in(row)])


@contextmanager
def claimed(store: Store) -> Iterator[Queued]:
    """`unpublished`, but empty while another worker has them, or each would publish the same."""
    with store.reading() as connection:
        yield unpublished(store) if claim(connection, _LOCK) else Queued([], [])


def mark_published(store: Store, ids: Sequence[int]) -> None:
    with store.writing() as connection:
        for part in in_parts(ids):
            connection.execute(delete(outbox).where(outbox.c.id.in_(part)))


def _notices_in(row: Any) -> list[Notice]:
    try:
        return msgspec.msgpack.decode(decompress(row.notices), type=list[Notice])
    except UNREADABLE as error:  # it must not hold up those behind it
        _LOG.error("%d queued notices cannot be read; a replay into a new database publishes all: %s", row.size, error)
        return []


def _next_fault_revision(connection: Connection) -> int:
    """One series serves all faults, since a withdrawn episode leaves no row to count on."""
    row = {"name": _LAST_FAULT_REVISION, "value": 0}
    upsert(connection, counters, [row], adding="value")  # locks it
    last = connection.scalar(select(counters.c.value).where(counters.c.name == _LAST_FAULT_REVISION))
    revision = next_revision(int(last or 0))
    upsert(connection, counters, [row | {"value": revision}])
    return revision
